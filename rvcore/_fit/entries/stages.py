"""Fits the body of each density at once, and its far tails only if they are asked for."""

import threading

import numpy as np

from rvcore._base.types import Floats, Indices
from rvcore._core.fit import PanelLaws
from rvcore._fit.entries.batch import Batch, Entries
from rvcore._fit.entries.densities import fit_densities

# Fitting to this tail takes under half the work, and leaves 1 draw in 512 to a second fit.
BODY = 2.0**-10


def fit_in_stages(entries: Entries) -> Batch:
    """Unless there is no scan: then only the nodes in the far tails can find what hides there."""
    if entries.scan and not entries.function.obstacle:
        return Staged(entries)
    return fit_densities(entries)


class Staged(Batch):
    """The tail alone decides which fit answers, so no answer depends on what was asked before."""

    def __init__(self, entries: Entries) -> None:
        self._entries = entries
        self._body = body = fit_densities(entries._replace(deepest=BODY))
        self.vouched, self.log_total, self.obstacle = body.vouched, body.log_total, body.obstacle
        self._whole, self._pending = PanelLaws(len(entries.low)), body.vouched.copy()
        self._fitting = threading.RLock()

    def _whole_laws(self, entry: Indices) -> PanelLaws:
        with self._fitting:
            if len(new := np.unique(entry[self._pending[entry]])):
                self._whole.adopt(new, fit_densities(self._entries.subset(new)).laws)
                self._pending[new] = False
        return self._whole

    def reach(self) -> Floats:
        return self._body.laws.reach()

    def quantile(self, entry: Indices, t: Floats) -> Floats:
        x = self._body.quantile(entry, t)
        if len(far := np.isnan(x).nonzero()[0]):
            entry, t = entry[far], t[far]
            whole = self._whole_laws(entry).quantile(entry, t)
            # The two fits differ within the tolerance, and quantiles must not step back.
            upper = (t < 0) != (abs(t) > 0.5)
            seam = self._body.quantile(entry, np.where(upper, -BODY, BODY))
            x[far] = np.where(np.where(upper, whole < seam, whole > seam), seam, whole)
        return x

    def tail(self, entry: Indices, x: Floats, upper: bool) -> Floats:
        tail = self._body.tail(entry, x, upper)
        if len(far := (np.isnan(tail) & ~np.isnan(x)).nonzero()[0]):
            entry = entry[far]
            tail[far] = np.minimum(self._whole_laws(entry).tail(entry, x[far], upper), BODY)
        return tail

    def moments(self) -> tuple[Floats, Floats]:
        return self._whole_laws(np.arange(len(self.vouched))).moments()
