"""Fits many densities or pmfs that share a function, each as the fitter would fit it alone."""

import threading
from functools import lru_cache
from typing import Any

import numpy as np

from rvcore._base.types import Floats, Indices
from rvcore._core import fit as core
from rvcore._fit.budgets import aim_for, sweep_budget, takes_arrays
from rvcore._fit.entries.batch import Batch, Entries
from rvcore._fit.pmf_fit import call_near_origin
from rvcore._fit.problem import NO_POINTS
from rvcore._fit.tolerance import FLOOR
from rvcore._formula.function import Function
from rvcore._formula.knots import knots_of
from rvcore._formula.terms import sums_in

# Fitting to this tail takes under half the work, and leaves 1 draw in 512 to a second fit.
BODY = 2.0**-10
# A fit of the body leaves out this share of the error that it allows in its least tail.
_LEFT_OUT = 1 / 64
# An entry lists only pieces of up to this many integers, since thousands of entries are kept.
_RUN = 64
# The most entries that share the calls of a black box.
_GROUP = 256
# The most fits of far tails that are held at once, at a few kB each.
_TAILS_AT_ONCE = 1024


class FittedBatch(Batch):
    """An entry is not vouched for if its fit needs a repair, a warning or a refusal."""

    def __init__(self, entries: Entries, laws: core.FittedLaws, step: float = 0) -> None:
        self.low, self.high, self.laws, self._step = entries.low, entries.high, laws, step
        self.log_total, complete, self._reach, self.relative_errors = laws.summary()
        self.vouched = ~np.isnan(self.log_total)
        if complete[self.vouched].all():
            self.obstacle = None
        else:
            self.obstacle = (
                "more integers than can be listed" if step else entries.function.obstacle
            )

    def reach(self) -> Floats:
        return self._reach

    def quantile(self, entry: Indices, t: Floats) -> Floats:
        return self.laws.quantile(
            np.ascontiguousarray(entry, np.intp), np.ascontiguousarray(t, float)
        )

    def tail(self, entry: Indices, x: Floats, upper: bool) -> Floats:
        tail = self.laws.tail(
            np.ascontiguousarray(entry, np.intp), np.ascontiguousarray(x, float), upper
        )
        vouched, low = self.vouched[entry], self.low[entry]
        tail[vouched & (x < low if self._step else x <= low)] = upper
        tail[vouched & (x >= self.high[entry])] = not upper
        return tail

    def moments(self) -> tuple[Floats, Floats]:
        return self.laws.moments()


def _fitted(entries: Entries, **options: Any) -> core.FittedLaws:
    function, count = entries.function, len(entries.low)
    options["accepted"] = entries.accepted
    if function.tape is not None:
        options["has_terms"] = bool(sums_in(function.tape, entries.log))
    aim = aim_for(
        function, entries.log, entries.tolerance, entries.deepest, entries.effort, **options
    )

    @lru_cache(_GROUP)
    def alone(entry: int) -> Function:
        return function.bound(tuple(arg[entry] for arg in entries.args))

    def values(x: Floats, entry: Indices) -> Floats:
        """For a row of points each."""
        if together := function.vectorised is not False:
            found = function.peek(x, tuple([arg[entry] for arg in entries.args]))
        else:
            starts = np.flatnonzero(np.diff(entry, prepend=-1))
            runs = zip(entry[starts].tolist(), np.split(x, starts[1:]), strict=True)
            found = np.concatenate([alone(one)(points) for one, points in runs])
        # Until it has been called for one entry alone, it is not known to take no arrays at all.
        if (function.vectorised or not together) and not takes_arrays(
            function if together else alone(int(entry[0]))
        ):
            aim.closer_looks = 0
        return found

    places = NO_POINTS if function.tape else knots_of(function.raw)
    parameters = np.empty((count, len(entries.args)))
    for k, arg in enumerate(entries.args):
        parameters[:, k] = arg
    low, high = (np.ascontiguousarray(end, float) for end in (entries.low, entries.high))
    points = np.array(entries.points, float, order="C", ndmin=2)
    laws = core.FittedLaws(count)
    with np.errstate(all="ignore"):
        laws.fit(aim, values, core.Problems(low, high, parameters, points, places))
    return laws


def fit_densities(entries: Entries) -> FittedBatch:
    if entries.deepest <= FLOOR:
        return FittedBatch(entries, _fitted(entries))
    negligible = _LEFT_OUT * entries.tolerance * entries.deepest
    return FittedBatch(entries, _fitted(entries, negligible=negligible))


def fit_masses(entries: Entries) -> Batch:
    options: dict[str, Any] = {"mode": core.LATTICE, "run": _RUN}
    if entries.function.tape is None and len(entries.low):
        first = entries.function.bound(tuple(arg[0] for arg in entries.args))
        call_near_origin(first, entries.low[0], entries.high[0])
        if first.needs_integers:
            # Each must first be kept to small integers, as a single law is.
            return FittedBatch(entries, core.FittedLaws(len(entries.low)), 1)
        options |= sweep_budget(first, entries.effort)
    return FittedBatch(entries, _fitted(entries, **options), 1)


class Staged(Batch):
    """Fits the body of each density at once, and its far tails only if they are asked for.

    The tail alone decides which fit answers, so no answer depends on what was asked before.
    """

    def __init__(self, entries: Entries) -> None:
        self._entries = entries
        self._body = body = fit_densities(entries._replace(deepest=BODY))
        self.vouched, self.log_total, self.obstacle = body.vouched, body.log_total, body.obstacle
        self._whole, self._pending = core.FittedLaws(len(entries.low)), body.vouched.copy()
        self._fitting = threading.RLock()

    def _whole_laws(self, entry: Indices) -> core.FittedLaws:
        with self._fitting:
            if len(new := np.unique(entry[self._pending[entry]])):
                self._whole.adopt(new, fit_densities(self._entries.subset(new)).laws)
                self._pending[new] = False
        return self._whole

    def reach(self) -> Floats:
        return self._body.reach()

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

    def log_far_tail(self, entry: Indices, x: Floats, upper: bool) -> Floats:
        """It is the total mass beyond x, which a formula gives for the price of one body."""
        logs, asked = super().log_far_tail(entry, x, upper), np.flatnonzero(np.isfinite(x))
        if self._entries.function.tape is None:
            return logs
        for start in range(0, len(asked), _TAILS_AT_ONCE):
            some = asked[start : start + _TAILS_AT_ONCE]
            parts = self._entries.subset(entry[some])._replace(deepest=BODY)
            parts = parts._replace(low=x[some]) if upper else parts._replace(high=x[some])
            logs[some] = fit_densities(parts).log_total - self.log_total[entry[some]]
        return logs

    def moments(self) -> tuple[Floats, Floats]:
        return self._whole_laws(np.arange(len(self.vouched))).moments()
