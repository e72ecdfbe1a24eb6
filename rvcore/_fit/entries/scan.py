"""Looks for mass that a quick fit has missed, by interval arithmetic."""

from typing import NamedTuple

import numpy as np

from rvcore._base.types import Flags, Floats, Indices
from rvcore._fit.entries.batch import Entries


class Cells(NamedTuple):
    """The stretches that were fitted. Those of an entry are adjacent, in order, and touch. What lies
    between them and the ends of the support was taken to have no mass that a draw can reach."""

    entry: Indices
    low: Floats
    high: Floats
    # The log of the function at the ends of each cell, and the highest that was seen in it.
    left: Floats
    right: Floats
    top: Floats


class Scan(NamedTuple):
    # The entries that need no full fit on account of the scan.
    passed: Flags
    # What kept the function from being scanned, if anything did.
    obstacle: str | None


def scan_entries(entries: Entries, cells: Cells, log_total: Floats) -> Scan:
    return Scan(np.ones(len(log_total), bool), "parameters that vary")
