"""An array of scipy's laws, in which each entry has the safeguards of a single one."""

import math
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.errors import LostFunctionError
from rvcore._base.storage import StoredFunction
from rvcore._base.types import Flags, Floats, Indices
from rvcore._fit.entries.batch import Entries
from rvcore._fit.tolerance import FLOOR
from rvcore._interop.from_scipy import standard_law
from rvcore._interop.scipy_members import Members
from rvcore._laws.varying.block import Block
from rvcore._laws.varying.full_fits import FullFits
from rvcore._laws.varying.per_entry import PerEntry

# Beyond the reach of any draw, a log mass an octave above this is a formula come back to life.
_REVIVED = -30


def _members(raw: Any) -> Members:
    members = raw.function if isinstance(raw, StoredFunction) else raw
    if not isinstance(members, Members):
        raise LostFunctionError
    return members


class _ScipyFits(FullFits):
    def _fit(self, entries: Entries, entry: int) -> Any:
        values = tuple(arg[entry].item() for arg in entries.args)
        return standard_law(_members(entries.function.raw).member(values), self.tol)


class _ScipyBlock(Block):
    @cached
    def vouched(self) -> Flags:
        """scipy's mass is known to be 1, which shows whether any was missed."""
        return self.batch.vouched & (abs(self.batch.log_total) <= self.entries.tolerance)

    @cached
    def _reach(self) -> list[Floats]:
        every = np.arange(len(self.vouched))
        return [self._quick_quantile(every, np.full(len(every), t)) for t in (FLOOR, -FLOOR)]

    def log_height(self, entry: Indices, x: Floats) -> Floats:
        found = super().log_height(entry, x)
        beyond = np.fmax(self._reach[0][entry] - x, x - self._reach[1][entry])
        found[found + np.log(beyond) > _REVIVED] = math.nan
        name = "logpmf" if self.full.integer else "logpdf"
        return self._completed(found, entry, x, lambda law, at: getattr(law, name)(at))


class ScipyEntries(PerEntry, tag="scipy_entries"):
    """Its function is `Members`. It is not fitted afresh when it is truncated, since such a fit
    would have no known mass to be checked against."""

    block_kind, full_kind = _ScipyBlock, _ScipyFits
    effort = "checked"

    @property
    def exact(self) -> bool:  # type: ignore[override]
        return not self.lost and _members(self.function.raw).quick

    @property
    def unscanned(self) -> str:
        return "a function of scipy's"

    def describe(self) -> str:
        return "from_scipy(...)"
