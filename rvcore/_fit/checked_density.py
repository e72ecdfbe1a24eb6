"""A density as the set-up sees it: its bad values noted, and read as zero until they are judged."""

import math
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from rvcore._base.arrays import is_mass
from rvcore._base.errors import DensityError
from rvcore._base.types import Flags, Floats
from rvcore._core import fit as core
from rvcore._fit.bridge import Bridge
from rvcore._formula.function import Function

# Fitted masses total about 2**HEADROOM, so that the furthest tails are not denormal.
HEADROOM = 200


class CheckedDensity:
    """A user's density or log density, for the length of one set-up."""

    # The length that one point stands for: 1 on the integers.
    cell = 0.0

    def __init__(
        self, function: Function, log: bool, poles: Mapping[float, float] | None = None
    ) -> None:
        # For each pole whose exponent is known: the power of the distance that its mass follows.
        self.poles = poles or {}
        self.function = function
        self.log = log
        self.bad_count = 0
        self._bad: list[tuple[Floats, Floats]] = []
        self._log_peak: float | None = None
        self._shift = 0
        self.bridges: list[Bridge] = []
        # Where digits are lost with no bridge over them, and the log of the mass in doubt.
        self.unbridged: list[tuple[float, float]] = []
        # The places that have been examined for lost digits.
        self.examined: set[float] = set()

    def __call__(self, x: Floats) -> Floats:
        values = self.function(x)
        for bridge in self.bridges:
            self.mend(bridge, x, values)
        good = is_mass(values, self.log)
        if not good.all():
            self._bad.append((x[~good], values[~good]))
            self.bad_count += len(self._bad[-1][0])
            values[~good] = -math.inf if self.log else 0
        return values

    def unrounded(self, x: Floats) -> Floats:
        """Its values, with those that are only rounding as they came out."""
        if self.function.tape is None:
            return self.function(x)
        return self.function.tape.values([x, *self.function.parameters])

    def mend(self, bridge: Bridge, x: Floats, values: Floats) -> None:
        """Overwrite the values that the bridge covers."""
        covered = bridge.covers(x)
        logs = bridge.logs(x[covered])
        values[covered] = logs if self.log else np.exp(logs)

    def add_bridge(self, bridge: Bridge) -> None:
        self.bridges.append(bridge)
        x, values = self.bad_points()
        kept = ~bridge.covers(x)
        self._bad, self.bad_count = [(x[kept], values[kept])], int(kept.sum())

    def bridged(self, x: Floats) -> Flags:
        covered = np.zeros(x.shape, bool)
        for bridge in self.bridges:
            covered |= bridge.covers(x)
        return covered

    def logs(self, values: Floats) -> Floats:
        return values if self.log else np.log(values)

    def bad_points(self) -> tuple[Floats, Floats]:
        """Where the function was negative, NaN or infinite, by increasing x, and its values."""
        if not self._bad:
            return np.empty(0), np.empty(0)
        x, values = map(np.concatenate, zip(*self._bad, strict=True))
        order = x.argsort(kind="stable")
        return x[order], values[order]

    def set_unit(self, log_density: float, log_span: float) -> None:
        """Choose the unit of `weigh`, given that the total mass is about density times span."""
        self._log_peak = log_density if self.log else None
        log_mass = log_span if self.log else log_density + log_span
        self._shift = HEADROOM - round(log_mass / math.log(2))

    def weigh(self, values: Floats, spans: Floats) -> Floats:
        """The mass of each row of values over its span."""
        return core.weigh(values, spans, self._log_peak, self._shift)

    def weight_of(self, log_mass: float) -> float:
        return float(np.exp(log_mass - sum(self.log_of_mass(1.0))))

    def log_of_mass(self, weight: float) -> tuple[float, float]:
        """The log of a weight in the user's units, as two terms: the first may be huge."""
        mantissa, exponent = math.frexp(weight)
        return self._log_peak or 0.0, math.log(mantissa) + (exponent - self._shift) * math.log(2)

    def refuse(self, x: Any, value: float) -> NoReturn:
        if math.isnan(value):
            self.function.raise_own_error(x)
        advice = "Correct the formula, or give a support on which it holds."
        if not math.isfinite(value) and not self.log:
            advice += " If it overflows, give its log instead."
        raise DensityError(
            f"{self.function.name} is {value} at x = {np.asarray(x).tolist()!r}. {advice}"
        )
