"""One density or pmf to fit, with the repairs that its earlier fits have called for."""

import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from rvcore._base.errors import DensityError
from rvcore._base.types import Flags, Floats
from rvcore._core import fit as core
from rvcore._engine import elementary
from rvcore._fit.bridge import Bridge
from rvcore._fit.budgets import takes_arrays
from rvcore._formula.function import Function
from rvcore._formula.knots import knots_of

NO_POINTS = np.empty(0)


class FitProblem:
    """`aim(**options)` gives the aim of a fit. `cell` is the length that a point stands for."""

    def __init__(
        self,
        function: Function,
        log: bool,
        support: tuple[float, float],
        aim: Callable[..., core.Aim],
        points: Floats = NO_POINTS,
        places: Floats = NO_POINTS,
        cell: float = 0.0,
    ) -> None:
        self.function, self.log, (self.low, self.high) = function, log, support
        self.aim, self.points, self.places, self.cell = aim, points, places, cell
        if function.tape is None:
            self.places = np.append(places, knots_of(function.raw))
        # For each end: the power of the distance that its mass is known to follow, and the place
        # past which the function is known to have left the floats.
        self.powers, self.gives_out = [math.nan] * 2, [math.nan] * 2
        self.bridges: list[Bridge] = []
        # Where digits are lost with no bridge over them, and the log of the mass in doubt.
        self.unbridged: list[tuple[float, float]] = []
        # The places that have been examined for lost digits.
        self.examined: set[float] = set()

    def fit(self, wide: bool) -> core.Fit:
        patches = [bridge.patch() for bridge in self.bridges]
        aim = self.aim(wide=wide, patches=np.array(patches) if patches else None)

        def values(x: Floats) -> Floats:
            found = self.function(x)
            if not takes_arrays(self.function):
                aim.closer_looks = 0
            return found

        given = self.function.parameters, self.points, self.places, self.powers, self.gives_out
        return core.fit_law(aim, values, self.low, self.high, *given)

    def logs(self, x: Floats) -> Floats:
        """The log density as a fit sees it: bridged, and with bad values read as zero."""
        logs, inside = np.full(x.shape, -math.inf), (x >= self.low) & (x <= self.high)
        if self.log or self.function.tape:
            logs[inside] = (self.function if self.log else self.function.log_values)(x[inside])
        else:
            logs[inside] = elementary.log(self.function(x[inside]))
        for bridge in self.bridges:
            covered = bridge.covers(x)
            logs[covered] = bridge.logs(x[covered])
        return np.where(logs < math.inf, logs, -math.inf)

    def bridged(self, x: Floats) -> Flags:
        covered = np.zeros(x.shape, bool)
        for bridge in self.bridges:
            covered |= bridge.covers(x)
        return covered


def refuse_value(function: Function, log: bool, x: Any, value: float) -> NoReturn:
    """For a negative, NaN or infinite value that matters."""
    if math.isnan(value):
        function.raise_own_error(x)
    advice = "Correct the formula, or give a support on which it holds."
    if not math.isfinite(value) and not log and function.tape is None:
        advice += " If it overflows, give its log instead."
    raise DensityError(f"{function.name} is {value} at x = {np.asarray(x).tolist()!r}. {advice}")
