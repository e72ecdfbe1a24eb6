"""Fits a pmf: integers one by one where that is affordable, and smooth blocks of them elsewhere.

A block is a piece whose density has the integral pmf(k) over each (k - 1, k].
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rvcore._base.types import Array, Floats
from rvcore._core import fit as core
from rvcore._fit.bridge import Bridge
from rvcore._fit.budgets import Effort, aim_for, needs_few_probes
from rvcore._fit.density_fit import mended_fit
from rvcore._fit.far_tails import NO_FAR_TAILS, far_tail_errors, find_far_tails
from rvcore._fit.problem import FitProblem
from rvcore._fit.refined import Refined
from rvcore._fit.tolerance import FLOOR
from rvcore._formula.function import Function

# A piece this short is listed integer by integer: a polynomial needs 32 of them, and would save
# little on a few times that.
_RUN = 256
# Mass that spans this many integers is listed whole, in 8 MB an array.
_LISTED = 1 << 20
# Floats hold every integer up to here.
_EXACT = 2.0**53
# A black box is first called this near the origin, where even exact arithmetic is quick.
_NEAR = 2048
_FIRST_STEPS = np.unique(np.append(np.arange(-_NEAR, _NEAR + 1, 64.0), np.arange(-32.0, 33)))
# Further out, exact arithmetic gets 32 probes an octave, as floats do. It stops where the log of
# the pmf is this far below its peak, so that their ratio underflows.
_OCTAVE = np.linspace(1, 2, 33)
_FADED = 750


class PmfFit(NamedTuple):
    refined: Refined
    values: Floats
    """Each listed integer of positive mass and the last one of each block, in order."""
    weights: Floats
    blocks: Array
    log_total: tuple[float, float]
    scanned: bool
    """Whether no mass can have been missed."""
    far_tails: Floats


def call_near_origin(function: Function, low: float, high: float) -> None:
    """Lets a black box show whether it takes arrays, and whether it needs Python's integers."""
    if function.vectorised is None:
        k = min(max(0, low), high) + _FIRST_STEPS
        function(k[(k >= low) & (k <= high)])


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

    A pmf that is known to be `unimodal` is spared the sweep.
    """
    call_near_origin(function, *support)
    effort: Effort = "unscanned" if unimodal else "thorough"
    lattice: dict[str, Any] = {"mode": core.LATTICE, "run": _RUN, "most_listed": _LISTED}
    aim = partial(aim_for, function, log, tolerance, floor, effort, **lattice)
    problem = FitProblem(function, log, support, aim, places=places, cell=1)
    far_tails = NO_FAR_TAILS
    with np.errstate(all="ignore"):
        if function.needs_integers:
            _keep_to_small_integers(problem, places)
        elif not unimodal and (function.tape is None or function.tape.may_cancel):
            far_tails = find_far_tails(function, log, *support)
        problem.bridges += map(Bridge.of_far_tail, far_tails)
        wide = not needs_few_probes(function, log, effort)
        refined, survey = mended_fit(problem, tolerance, floor, wide)
    values, weights, is_block = survey.fit.items()
    log_total = survey.log_of_mass(survey.findings["total"])
    errors = np.add(refined.unestimated, far_tail_errors(far_tails, sum(log_total), floor))
    refined = refined._replace(unestimated=(float(errors[0]), float(errors[1])))
    scanned = unimodal or (survey.complete and (problem.low, problem.high) == support)
    blocks = refined.pieces[is_block]
    return PmfFit(refined, values, weights, blocks, log_total, scanned, far_tails)


def _keep_to_small_integers(problem: FitProblem, places: Floats) -> None:
    """Exact arithmetic never overflows: factorial(10**15) would simply not return. So go outwards
    by doubling, and stop where the mass has run out."""
    origin = min(max(0, problem.low), problem.high)
    near = origin + np.arange(-_NEAR, _NEAR + 1.0)
    near = near[(near >= problem.low) & (near <= problem.high)]
    logs = problem.logs(near)
    peak = logs.max()
    failed = peak == -math.inf and np.isnan(problem.function(near[:: _NEAR // 8])).any()
    for way in -1, 1:
        reach, asked = float(_NEAR), (way * (places - origin)).max(initial=0)
        outer = logs[way * (near - origin) > reach / 2]
        while problem.low < origin + way * reach < problem.high and reach < _EXACT:
            if (failed or outer.max(initial=-math.inf) < peak - _FADED) and reach > 2 * asked:
                ends = origin + way * reach, (problem.high if way < 0 else problem.low)
                problem.low, problem.high = min(ends), max(ends)
                break
            outer = problem.logs(np.rint(origin + way * reach * _OCTAVE))
            peak, reach = max(peak, outer.max()), 2 * reach
