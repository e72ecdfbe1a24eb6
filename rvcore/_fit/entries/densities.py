"""The direct fit: a few Chebyshev panels for each of many densities."""

import numpy as np

from rvcore._base.types import Floats, Indices
from rvcore._core.fit import PanelLaws
from rvcore._fit.entries.batch import Batch, Entries
from rvcore._fit.entries.scan import drop_suspects

# Under this log, a density that is not given in logs has begun to lose digits.
UNDERFLOW = float(np.log(np.finfo(float).tiny))


class DensityBatch(Batch):
    def __init__(self, entries: Entries, laws: PanelLaws, obstacle: str | None) -> None:
        self.low, self.high, self.laws, self.obstacle = entries.low, entries.high, laws, obstacle
        self.log_total = laws.log_totals()
        self.vouched = ~np.isnan(self.log_total)

    def quantile(self, entry: Indices, t: Floats) -> Floats:
        return self.laws.quantile(np.asarray(entry, np.intp), np.asarray(t, float))

    def tail(self, entry: Indices, x: Floats, upper: bool) -> Floats:
        tail = self.laws.tail(np.asarray(entry, np.intp), np.asarray(x, float), upper)
        vouched = self.vouched[entry]
        tail[vouched & (x <= self.low[entry])] = upper
        tail[vouched & (x >= self.high[entry])] = not upper
        return tail

    def moments(self) -> tuple[Floats, Floats]:
        return self.laws.moments()


def fit_densities(entries: Entries) -> DensityBatch:
    with np.errstate(all="ignore"):
        laws = _fit_panels(entries)
        obstacle = drop_suspects(entries, laws) if entries.scan else None
    return DensityBatch(entries, laws, obstacle)


def _fit_panels(entries: Entries) -> PanelLaws:
    laws = PanelLaws(len(entries.low))
    negative = np.zeros(len(entries.low), bool)

    def log_density(x: Floats, entry: Indices) -> Floats:
        values = entries.function.peek(x, tuple([arg[entry] for arg in entries.args]))
        if not entries.log:
            if (below_zero := values < 0).any():
                negative[entry[below_zero.any(axis=1)]] = True
            values = np.log(values)
        return np.ascontiguousarray(values)

    low, high = np.asarray(entries.low, float), np.asarray(entries.high, float)
    points = np.nan_to_num(
        np.array(entries.points, float, ndmin=2, order="C"), nan=np.inf, posinf=np.inf
    )
    points.sort()
    underflow = -np.inf if entries.log else UNDERFLOW
    laws.fit(log_density, low, high, points, entries.tolerance, entries.deepest, underflow)
    laws.drop(negative)
    return laws
