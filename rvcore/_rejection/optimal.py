"""Minimises the bound over the parameters of a family of proposals."""

import math
from collections.abc import Callable

import numpy as np

from rvcore._base.types import Floats

_RESTARTS = 3


def _parameters(search: Floats, shares: Floats) -> Floats:
    """A range that spans decades on one side of zero is searched by ratios."""
    low, high = search.T
    shares = np.clip(shares, 1e-12, 1 - 1e-12)
    by_ratio = (low > 0) & (high > 10 * low)
    return np.asarray(np.where(by_ratio, low * (high / low) ** shares, low + (high - low) * shares))


def first_tries(search: Floats, count: int) -> Floats:
    from scipy.stats import qmc

    shares = qmc.Halton(len(search), scramble=False).random(count * len(search) + 1)[1:]
    return np.asarray(shares)


def minimise(log_bound: Callable[[Floats], float], search: Floats) -> Floats | None:
    """The best parameters found, or None if the bound was infinite for all that were tried."""
    from scipy.optimize import minimize

    def cost(shares: Floats) -> float:
        return log_bound(_parameters(search, shares))

    for count in 15, 127:
        tries = first_tries(search, count)
        costs = np.array([cost(shares) for shares in tries])
        if costs.min() < math.inf:
            break
    else:
        return None
    best, least, step = tries[costs.argmin()], costs.min(), 0.5 / count ** (1 / len(search))
    # The cost is a maximum, so it has ridges on which one run of the simplex method can stall.
    for _ in range(_RESTARTS):
        simplex = np.vstack([best, best + np.diag(np.where(best < 0.5, step, -step))])
        options = {
            "initial_simplex": simplex,
            "xatol": 1e-6,
            "fatol": 1e-8,
            "maxfev": 150 * len(search),
        }
        result = minimize(
            cost, best, method="Nelder-Mead", bounds=[(0, 1)] * len(search), options=options
        )  # type: ignore[call-overload]
        gain = least - result.fun
        best, least, step = result.x, result.fun, step / 4
        if len(search) == 1 or gain < 1e-7:
            break
    return _parameters(search, best)


def spread_of(search: Floats) -> list[Floats]:
    """Parameters from all over the range, its corners included."""
    corners = [
        np.zeros(len(search)),
        np.ones(len(search)),
        *np.eye(len(search)),
        *(1 - np.eye(len(search))),
    ]
    return [_parameters(search, shares) for shares in [*first_tries(search, 3), *corners]]
