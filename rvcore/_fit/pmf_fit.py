"""Fits a pmf: integers one by one where that is affordable, and smooth blocks of them elsewhere.

A block is a piece whose density has the integral pmf(k) over each (k - 1, k].
"""

import math
from typing import NamedTuple

import numpy as np

from rvcore._base.errors import AccuracyError
from rvcore._base.types import Array, Flags, Floats
from rvcore._core import fit as core
from rvcore._fit.checked_density import CheckedDensity
from rvcore._fit.density_fit import DensityFitter, fit_surveyed, log_if_out_of_range
from rvcore._fit.far_tails import NO_FAR_TAILS, far_tail_errors, find_far_tails, with_far_tails
from rvcore._fit.fitter import SINGLE_ROUNDING
from rvcore._fit.refine import Refined, blank_pieces
from rvcore._fit.survey import Survey
from rvcore._fit.sweep import RUN, Sweep
from rvcore._fit.tolerance import FLOOR
from rvcore._formula.function import Function

# Mass that spans this many integers is listed whole, in 8 MB an array. Of more, only this many on
# each side of the median are sure to be.
_LISTED = 1 << 20
_MIDDLE = 1 << 16
# Runs for 8 million integers, which bounds the memory that a rough pmf can take.
_MOST_PIECES = 1 << 15
# Floats hold every integer up to here.
_EXACT = 2.0**53
# Every integer this near the origin is probed, at less than the cost of a first survey.
_NEAR = 2048
# Further out, exact arithmetic gets 32 probes an octave, as floats do. It stops where the log of
# the pmf is this far below its peak, so that their ratio underflows.
_OCTAVE = np.linspace(1, 2, 33)
_FADED = 750


class _PmfValues(CheckedDensity):
    """Zero below the support, which starts one after the first piece does."""

    cell = 1.0

    def __init__(self, function: Function, log: bool, low: float) -> None:
        super().__init__(function, log)
        self.low = low
        self.far_tails: Floats = NO_FAR_TAILS

    def __call__(self, x: Floats) -> Floats:
        values = np.full(x.shape, -math.inf if self.log else 0.0)
        inside = x >= self.low
        values[inside] = with_far_tails(super().__call__, self.log, self.far_tails, x[inside])
        return values


class _IntegerSurvey(Survey):
    def probe(self, x: Floats) -> int:
        return super().probe(np.rint(x) + 0.0)


def _integers_in(pieces: Array) -> tuple[Floats, Array]:
    """Every integer in the pieces, and the piece of each."""
    counts = (pieces["high"] - pieces["low"]).astype(np.intp)
    owner = np.arange(len(pieces)).repeat(counts)
    return pieces["high"][owner] - (counts.cumsum()[owner] - 1 - np.arange(len(owner))), owner


def is_listed(pieces: Array) -> Flags:
    low, high = pieces["low"], pieces["high"]
    return np.asarray((high - low <= RUN) & (low >= -_EXACT) & (high <= _EXACT))


class _PmfFitter(DensityFitter):
    mode = core.LATTICE
    most_pieces = _MOST_PIECES

    def __init__(self, survey: Survey, floor: float, rough_edges: Floats) -> None:
        super().__init__(survey, floor)
        self._median, self._rough_edges = survey.median, rough_edges
        self.most_pieces += 2 * len(rough_edges)

    def weights(self, k: Floats) -> Floats:
        return np.asarray(self.density.weigh(self.density(k)[None], np.ones(1))[0])

    def fit(self, low: Floats, high: Floats) -> Array:
        pieces = blank_pieces(low, high)
        listed = is_listed(pieces)
        if not listed.all():
            pieces[~listed] = super().fit(low[~listed], high[~listed])
        if listed.any():
            k, owner = _integers_in(pieces[listed])
            pieces["mass"][listed] = np.bincount(owner, self.weights(k))
            pieces["width"] = high - low
        return pieces

    def required_edges(self, start: float, stop: float) -> Floats:
        if stop - start > _LISTED:
            start, stop = max(start, self._median - _MIDDLE), min(stop, self._median + _MIDDLE)
        return np.append(np.arange(start, stop, RUN), self._rough_edges)

    def snap(self, x: Floats) -> Floats:
        return np.asarray(np.rint(x))

    def least_step(self, pieces: Array) -> Floats:
        return np.maximum(super().least_step(pieces), 1)

    def is_final(self, pieces: Array) -> Flags:
        return (
            super().is_final(pieces)
            | is_listed(pieces)
            | (pieces["width"] <= self.least_step(pieces))
        )

    def may_be_noise(self, pieces: Array) -> Flags:
        """A pmf can be as rough as it likes, and is then listed."""
        return np.asarray(pieces["error"] < SINGLE_ROUNDING * pieces["mass"])


class PmfFit(NamedTuple):
    refined: Refined
    values: Floats
    """Each listed integer of positive mass and the last one of each block, in order."""
    weights: Floats
    log_total: tuple[float, float]
    scanned: bool
    """Whether no mass can have been missed: every integer was seen, or the pmf has one mode."""
    far_tails: Floats


def fit_pmf(
    function: Function,
    log: bool,
    support: tuple[float, float],
    places: Floats,
    tolerance: float,
    floor: float = FLOOR,
    unimodal: bool = False,
) -> PmfFit:
    """Fit the pmf on the integers of `support`, probing at and around `places`.

    A pmf that is known to be `unimodal` is spared the listing of its whole support.
    """
    low, high = support
    with np.errstate(all="ignore"):
        density = _PmfValues(function, log, low)
        origin = min(max(0, low), high)
        survey = _IntegerSurvey(density, low - 1, high)
        survey.probe(origin + np.arange(-_NEAR, _NEAR + 1, dtype=float))
        if function.needs_integers:
            _keep_to_small_integers(survey, origin, places)
        elif not unimodal:
            density.far_tails = find_far_tails(function, log, low, high)
        whole = survey.high - survey.low <= _LISTED
        if whole and not unimodal:
            survey.probe(np.arange(survey.low, survey.high + 1))
        survey.search(np.empty(0), (places[:, None] + np.arange(-1, 2)).ravel())
        if logged := log_if_out_of_range(survey):
            return fit_pmf(logged, True, support, places, tolerance, floor)
        sweep = Sweep(survey, floor * tolerance)
        if not (whole or unimodal):
            sweep.run(origin)
        survey.conclude()
        fitter = _PmfFitter(survey, floor, sweep.edges)
        refined = sweep.admitted(fit_surveyed(survey, fitter, np.empty(0), tolerance))
        pieces = refined.pieces
        total = core.accumulate(pieces)
        if not 0 < total < math.inf:
            raise AccuracyError(f"{function.name} has a peak that floats cannot resolve")
        listed = is_listed(pieces)
        blocks = pieces[~listed & (pieces["mass"] / total > 0)]
        k = _integers_in(pieces[listed & (pieces["mass"] > 0)])[0]
        values, weights = np.append(k, blocks["high"]), np.append(fitter.weights(k), blocks["mass"])
    order = values.argsort(kind="stable")
    order = order[weights[order] > 0]
    log_total = density.log_of_mass(total)
    absolute, relative = np.add(
        refined.unestimated, far_tail_errors(density.far_tails, sum(log_total), floor)
    )
    refined = refined._replace(unestimated=(float(absolute), float(relative)))
    scanned = unimodal or (
        (whole or sweep.complete) and (survey.low, survey.high) == (low - 1, high)
    )
    return PmfFit(refined, values[order], weights[order], log_total, scanned, density.far_tails)


def _keep_to_small_integers(survey: Survey, origin: float, places: Floats) -> None:
    """Exact arithmetic never overflows: factorial(10**15) would simply not return. So go outwards
    by doubling, and stop where the mass has run out."""
    for way in -1, 1:
        reach = float(_NEAR)
        asked = (way * (places - origin)).max(initial=0)
        while survey.low < origin + way * reach < survey.high and reach < _EXACT:
            outer = way * (survey.x - origin) > reach / 2
            peak = survey.logs.max()
            faded = survey.logs[outer].max(initial=-math.inf) < peak - _FADED
            failed = peak == -math.inf and survey.density.bad_count > 0
            if (faded or failed) and reach > 2 * asked:
                break
            survey.probe(origin + way * reach * _OCTAVE)
            reach *= 2
        else:
            continue
        survey.low, survey.high = (
            (origin - reach, survey.high) if way < 0 else (survey.low, origin + reach)
        )
