"""The pieces of a finished fit, and their errors."""

from typing import Any, NamedTuple, Self

import numpy as np

from rvcore._base.types import Array, Floats
from rvcore._core import fit as core

# 14 MB of pieces, from a million evaluations.
MOST_PIECES = 1 << 16


class Refined(NamedTuple):
    pieces: Array
    absolute: float
    relative: float
    out_of_budget: bool
    unestimated: tuple[float, float] = (0.0, 0.0)
    """More absolute and relative u-error than the pieces show. It is only reported."""
    noisy: bool = False
    """Whether noise, and not only the tolerance, limits the absolute error."""

    @classmethod
    def of(cls, fit: core.Fit) -> Self:
        found: dict[str, Any] = fit.findings
        errors = found["absolute"], found["relative"], found["out_of_budget"]
        more = found["more_absolute"], found["more_relative"]
        return cls(fit.pieces(), *errors, more, found["noisy"])


def blank_pieces(low: Floats, high: Floats) -> Array:
    pieces = np.zeros(len(low), core.PIECE)
    pieces["low"], pieces["high"] = low, high
    return pieces
