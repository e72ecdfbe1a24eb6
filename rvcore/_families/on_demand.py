"""Tables for single laws whose quantile is costly, fitted only once the draws would repay them.

A table gives the same bits as the kernel that serves until then.
"""

from typing import Any

import numpy as np

from rvcore._core.kernels import Guided, Kernel
from rvcore._core.tables import OnDemand, RowByRow
from rvcore._engine import drawing
from rvcore._laws.law import Law

# The share of the default tolerance that rows may take. The kernel behind them needs far less.
ROWS_TOLERANCE = 2e-11
# For an explicit inverse: a third of the accuracy that is claimed, as in a fitted table.
EXPLICIT_TOLERANCE = 3e-14
# The table has 450 rows, and a draw without it fits one.
_ROWS_PATIENCE = 400
# Listing a law's values costs about as much as this many draws without the list.
_COUNTS_PATIENCE = 4000
# Tails beyond this are left to the exact kernel, which then costs nothing on average.
_LAST_LISTED = 2.0**-16
# So are laws wider than this: their list would miss the cache.
_MOST_LISTED = 1 << 16
# And so are tails this close to a step of the cdf, which is many times the error of either side.
_GUARD = 1e-9
# Cells of the guide for each item. A cell that holds a band is slow, so few should.
_FINENESS = 32


def rows_on_demand(exact: Kernel, tolerance: float = ROWS_TOLERANCE) -> Kernel:
    slow = RowByRow(exact, tolerance)
    return OnDemand(slow, slow.all_rows, _ROWS_PATIENCE)


def counts_on_demand(exact: Kernel, kind: type[Law], parameters: tuple[Any, ...]) -> Kernel:
    # The law is made afresh, since a kernel that held its own law would be freed late.
    return OnDemand(exact, lambda: _listed(exact, kind(*parameters)), _COUNTS_PATIENCE)


def _listed(exact: Kernel, law: Law) -> Kernel:
    """A guide over the likely values, with a band around each step in which `exact` decides."""
    first, last = drawing.apply(exact, np.array([_LAST_LISTED, -_LAST_LISTED]))
    if not last < 2**53 or first > last:
        return exact
    k = np.arange(first - 1, min(last, first + _MOST_LISTED) + 1)
    with np.errstate(all="ignore"):
        below = law.tail(k, False)
    # The guide itself rounds, by a few ulps of 1 at most.
    guard = _GUARD * np.minimum(below, 1 - below) + 2.0**-46
    edges = np.column_stack([below - guard, below + guard]).ravel()[1:-1]
    weights = np.diff(np.maximum.accumulate(np.clip(edges, 0, 1)), prepend=0, append=1)
    if not np.isfinite(weights).all():
        return exact
    values = np.full(len(weights), np.nan)
    values[1::2] = k[1:]
    guided = Guided(weights, _FINENESS)
    guided.set_values(values, exact)
    return guided
