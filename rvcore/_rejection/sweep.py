"""Checks a fit in one dimension against fresh points, and covers what it has not resolved.

A fit may run out of pieces, as on 50,000 periods, or step over spikes. Such stretches get a coarse
ceiling, from the highest values seen nearby, and their mass is measured by sampling.
"""

import math
from typing import NamedTuple

import numpy as np

from rvcore._base.floats import LARGEST
from rvcore._base.types import Array, Flags, Floats
from rvcore._core.fit import POLYNOMIAL, POWER, density
from rvcore._fit.survey import Survey, sorted_inside
from rvcore._rejection.target import Target

# So many cells widen away from the median. A finite support gets as many again, evenly.
_CELLS = 2048
# Towards infinity they stop at this tail.
_TAIL = 1e-12
# Points in the first sweep, which is all that a sound fit needs, and in each later one.
_FIRST_POINTS, _LATER_POINTS = 1 << 16, 1 << 18
_MOST_SWEEPS = 16
# A value this far beyond both of the fit's points beside it is detail that the fit missed, unless
# it stands for under this share of the mass.
_SURPRISE = math.log(1.05)
_LEAST_SHARE = 1e-12
# In a fit that ran out, a piece whose error is above this share of its mass is unresolved.
_UNRESOLVED = 1e-3
# Added to a ceiling. Each sweep that uses half of it makes the cells look so many times as far.
_HEADROOM = math.log(1.25)
_WIDENING = 3
# Detail is known once its mass rests on so many points, which gives the total to about 1%. With
# under the second figure, spikes are hit so seldom that others have likely been missed.
_ENOUGH_HITS, _LEAST_HITS = 1e4, 100


class Ceilings(NamedTuple):
    edges: Floats
    logs: Floats
    """A bound on log f between each two edges, or -inf where the fit can be trusted."""

    def at(self, x: Floats) -> Floats:
        return np.pad(self.logs, 1, constant_values=-math.inf)[self.edges.searchsorted(x, "right")]


class RatioSweep:
    """`x` and `logs` are the points of the fit. `rough` marks its unresolved pieces."""

    def __init__(
        self, target: Target, survey: Survey, pieces: Array, x: Floats, logs: Floats, ran_out: bool
    ) -> None:
        self.target, self.x = target, x
        self.logs = np.pad(logs, 1, constant_values=-math.inf)
        self.log_unit = sum(survey.log_of_mass(float(pieces["mass"].sum())))
        # What lies on either side of the pieces counts as two more, without mass.
        self.ends = np.append(pieces["low"], pieces["high"][-1])
        self.shares = np.pad(pieces["mass"] / pieces["mass"].sum(), 1)
        self.ordinary = np.pad(pieces["kind"] != POWER, 1, constant_values=True)
        self.rough = np.pad(ran_out & (pieces["error"] > _UNRESOLVED * pieces["mass"]), 1)
        if ran_out:
            self.rough[1 + _contradicted(survey, pieces, x, logs)] = True
        self.rough &= self.ordinary
        self.edges = _edges(survey, pieces)
        self.highest = np.full(len(self.edges) - 1, -math.inf)
        self.tops = np.full((len(self.highest), 3), math.nan)
        """In each cell, the highest point seen between its two neighbours."""
        self.sampled, self.count = np.zeros(len(self.shares)), 0
        self.detail_squared = 0.0
        self.reach, self.settled = 1, False
        # A fixed seed: the same arguments must give the same sampler.
        self.rng = np.random.default_rng(0)

    def run(self) -> bool:
        """Whether any detail was found that the fit does not resolve."""
        self._sweep(_FIRST_POINTS)
        if not (self.highest > -math.inf).any():
            return False
        for _ in range(_MOST_SWEEPS):
            self.settled = self._sweep(_LATER_POINTS)
            self.reach = min(self.reach * (1 if self.settled else _WIDENING), len(self.highest))
            if self.settled and self._hits() > _ENOUGH_HITS:
                break
        self.settled &= self._hits() > _LEAST_HITS
        self.reach *= 2
        return True

    def _hits(self) -> float:
        """The number of equal points that would measure the mass as well as those seen."""
        whole = self.count * math.exp(self.log_total() - self.log_unit)
        return whole**2 / self.detail_squared if self.detail_squared else math.inf

    def _sweep(self, points: int) -> bool:
        """Whether the ceilings held."""
        each = max(self.target.affordable(points) // len(self.highest), 1)
        widths = np.diff(self.edges)[:, None] / each
        x = self.edges[:-1, None] + widths * (
            np.arange(each) + self.rng.random((len(widths), each))
        )
        logs, piece = self.target.logs(x), self.ends.searchsorted(x, "right")
        weights = np.exp(logs - self.log_unit + np.log(widths))
        self.sampled += each * np.bincount(piece.ravel(), weights.ravel(), len(self.sampled))
        self.count += each

        after = self.x.searchsorted(x)
        beside = self.logs[after], self.logs[after + 1]
        counts: Flags = self.ordinary[piece] & ~self.target.is_blurred(x)
        above = counts & (logs > np.maximum(*beside) + _SURPRISE) & (weights > _LEAST_SHARE)
        below = counts & (logs < np.minimum(*beside) - _SURPRISE)
        self.rough[piece[above | below]] = True
        held = not (above & (logs > self.ceilings().logs[:, None] - _HEADROOM / 2)).any()
        detail = counts & self.rough[piece]
        self.detail_squared += float(((each * weights[detail]) ** 2).sum())

        logs = np.where(detail, logs, -math.inf)
        best = logs.argmax(axis=1) + each * np.arange(len(logs))
        higher = logs.take(best) > self.highest
        self.highest[higher] = logs.take(best[higher])
        self.tops[higher] = x.take(best[higher, None] + [-1, 0, 1], mode="clip")
        return held

    def ceilings(self) -> Ceilings:
        logs, covered = self.highest.copy(), 0
        while covered < self.reach:
            shift = min(covered + 1, self.reach - covered)
            logs[shift:] = np.maximum(logs[shift:], logs[:-shift])
            logs[:-shift] = np.maximum(logs[:-shift], logs[shift:])
            covered += shift
        return Ceilings(self.edges, logs + _HEADROOM)

    def log_total(self) -> float:
        shares = np.where(self.rough, self.sampled / self.count, self.shares)
        return self.log_unit + float(np.log(shares.sum()))


def _contradicted(survey: Survey, pieces: Array, x: Floats, logs: Floats) -> Array:
    """The pieces that lie well under a point inside them, whatever error they claim."""
    which = np.minimum(pieces["high"].searchsorted(x), len(pieces) - 1)
    inside = (x > pieces["low"][which]) & (x < pieces["high"][which])
    inside &= pieces["kind"][which] == POLYNOMIAL
    x, logs, which = x[inside], logs[inside], which[inside]
    fitted = np.log(density(pieces, which, x)) + sum(survey.log_of_mass(1.0))
    return np.asarray(which[logs > fitted + _SURPRISE])


def _edges(survey: Survey, pieces: Array) -> Floats:
    most = pieces["mass"] + pieces["error"]
    tails = np.minimum(most.cumsum(), most[::-1].cumsum()[::-1])
    body = pieces[
        (tails > _TAIL * pieces["mass"].sum()) & np.isfinite(pieces["high"] - pieces["low"])
    ]
    low = survey.low if survey.low > -math.inf else body["low"].min(initial=survey.median)
    high = survey.high if survey.high < math.inf else body["high"].max(initial=survey.median)
    low, high = max(low, -LARGEST / 4), min(high, LARGEST / 4)
    span = np.clip((np.array([low, high]) - survey.median) / survey.spread, -LARGEST, LARGEST)
    first, last = np.arcsinh(span)
    edges = [survey.median + survey.spread * np.sinh(np.linspace(first, last, _CELLS + 1))]
    if math.isfinite(survey.high - survey.low):
        edges.append(np.linspace(low, high, _CELLS + 1))
    return sorted_inside(np.concatenate([[low, high], *edges]), low, high)
