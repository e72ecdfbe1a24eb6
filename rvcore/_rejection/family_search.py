"""Minimises the bound over the parameters of a family of proposals."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from rvcore._base.errors import EnvelopeError
from rvcore._base.types import Floats
from rvcore._rejection.loop import RejectionLoop
from rvcore._rejection.problem import Problem

# The cost is a maximum, so it has ridges on which one run of the simplex method can stall.
_RESTARTS = 3
# Points tried for each parameter. 2^k - 1 Halton points are evenly spaced on the first axis. The
# second count serves if no bound was finite; the survey only learns the members' support.
_TRIES = 15, 127
_SURVEY_TRIES = 3
# An end of a range is often no valid parameter, such as a scale of 0, so shares stay this far in.
_INSET = 1e-12
_DECADE = 10
# The simplex stops when its shares and its log bounds agree to well within the bound's margin, or
# at a budget for each parameter, since every evaluation is a whole search for a supremum.
_SHARE_TOLERANCE = 1e-6
_COST_TOLERANCE = 1e-8
_MOST_EVALUATIONS = 150
# A restart is this much smaller. One that gains less than the search's own noise is the last.
_SHRINK = 4
_LEAST_GAIN = 1e-7


def solve_over_family(
    family: Callable[..., Any],
    search: Floats,
    as_proposal: Callable[[Any], Any],
    pose: Callable[[list[Any]], Problem],
    certify: bool | None,
) -> RejectionLoop:
    """The loop under the member that has the least bound.

    `as_proposal` checks what `family` returns. `pose` makes the problem from members all over the
    range, which may decide its support.
    """
    failures: list[ValueError] = []

    def member(theta: Floats) -> Any:
        try:
            proposal = family(*theta.tolist())
        except ValueError as error:
            failures.append(error)
            return None
        return as_proposal(proposal)

    members = [m for theta in _spread_of(search) if (m := member(theta)) is not None]
    if not members:
        raise failures[0]
    problem = pose(members)

    def log_bound(theta: Floats) -> float:
        with suppress(EnvelopeError):
            if (proposal := member(theta)) is not None:
                return problem.log_bound(proposal)
        return math.inf

    best = _minimise(log_bound, search)
    if best is None:
        raise EnvelopeError(
            f"f / g is unbounded for every proposal tried in search={search.tolist()}. Widen "
            "the search, or use a family with heavier tails."
        )
    loop = problem.solve(member(best), None, certify)
    findings = loop.findings._replace(parameters=tuple(best.tolist()))
    return RejectionLoop(loop.target, loop.envelope, findings)


def _parameters(search: Floats, shares: Floats) -> Floats:
    """A range that spans decades on one side of zero is searched by ratios."""
    low, high = search.T
    shares = np.clip(shares, _INSET, 1 - _INSET)
    by_ratio = (low > 0) & (high > _DECADE * low)
    return np.asarray(np.where(by_ratio, low * (high / low) ** shares, low + (high - low) * shares))


def _first_tries(search: Floats, count: int) -> Floats:
    from scipy.stats import qmc

    shares = qmc.Halton(len(search), scramble=False).random(count * len(search) + 1)[1:]
    return np.asarray(shares)


def _minimise(log_bound: Callable[[Floats], float], search: Floats) -> Floats | None:
    """The best parameters found, or None if the bound was infinite for all that were tried."""
    from scipy.optimize import minimize

    def cost(shares: Floats) -> float:
        return log_bound(_parameters(search, shares))

    for count in _TRIES:
        tries = _first_tries(search, count)
        costs = np.array([cost(shares) for shares in tries])
        if costs.min() < math.inf:
            break
    else:
        return None
    best, least, step = tries[costs.argmin()], costs.min(), 0.5 / count ** (1 / len(search))
    for _ in range(_RESTARTS):
        simplex = np.vstack([best, best + np.diag(np.where(best < 0.5, step, -step))])
        options = {
            "initial_simplex": simplex,
            "xatol": _SHARE_TOLERANCE,
            "fatol": _COST_TOLERANCE,
            "maxfev": _MOST_EVALUATIONS * len(search),
        }
        result = minimize(
            cost, best, method="Nelder-Mead", bounds=[(0, 1)] * len(search), options=options
        )  # type: ignore[call-overload]
        gain = least - result.fun
        best, least, step = result.x, result.fun, step / _SHRINK
        if len(search) == 1 or gain < _LEAST_GAIN:
            break
    return _parameters(search, best)


def _spread_of(search: Floats) -> list[Floats]:
    """Parameters from all over the range, its corners included."""
    corners = [
        np.zeros(len(search)),
        np.ones(len(search)),
        *np.eye(len(search)),
        *(1 - np.eye(len(search))),
    ]
    return [
        _parameters(search, shares) for shares in [*_first_tries(search, _SURVEY_TRIES), *corners]
    ]
