"""The density that a rejection sampler draws from."""

import math
from typing import Any, NoReturn

import numpy as np

from rvcore._base.arrays import is_mass
from rvcore._base.errors import DensityError
from rvcore._base.storage import Storable
from rvcore._base.types import Floats
from rvcore._callables.function import Function
from rvcore._fit.checked_density import CheckedDensity


class Target(Storable, tag="target"):
    """Zero outside [low, high], which are floats, or vectors in several dimensions.

    A NaN or an infinity is read as zero outside `body`, where the set-up found that it hides no
    mass, and so is a negative value above `rounding`.
    """

    fields = ("function", "log", "low", "high", "body", "rounding")

    def __init__(
        self,
        function: Function,
        log: bool,
        low: Any,
        high: Any,
        body: tuple[float, float] = (-math.inf, math.inf),
        rounding: float = 0.0,
    ) -> None:
        self.function, self.log, self.low, self.high = function, log, low, high
        self.body, self.rounding = body, rounding
        self.event = function.point_shape

    def __call__(self, x: Floats) -> Floats:
        """The function's own values. It is not called outside the support."""
        if x.size and not self.event and self.low <= x.min() and x.max() <= self.high:
            return self.function(x)
        inside = (x >= self.low) & (x <= self.high)
        inside = inside.all(axis=-1) if self.event else inside
        if inside.all():
            return self.function(x)
        values = np.full(inside.shape, -math.inf if self.log else 0.0)
        values[inside] = self.function(x[inside])
        return values

    def logs(self, x: Floats) -> Floats:
        """log f, and -inf wherever it is not a valid value."""
        values = self(x)
        logs = values if self.log else np.log(values)
        return np.where(logs < math.inf, logs, -math.inf)

    def checked_logs(self, x: Floats) -> Floats:
        """log f at a list of points, where a bad value must be harmless."""
        values = self.cleaned(x, self(x))
        return values if self.log else np.log(values)

    def cleaned(self, x: Floats, values: Floats) -> Floats:
        bad = ~is_mass(values, self.log)
        if not bad.any():
            return values
        harmless = (values < 0) & (values >= -self.rounding)
        if not self.event:
            harmless |= ~np.isfinite(values) & ((x <= self.body[0]) | (x >= self.body[1]))
        if (bad & ~harmless).any():
            self.refuse(x[bad & ~harmless][0], values[bad & ~harmless][0])
        return np.where(bad, -math.inf if self.log else 0, values)

    def refuse(self, x: Any, value: float) -> NoReturn:
        CheckedDensity(self.function, self.log).refuse(x, value)

    def refuse_as_empty(self, tried: int) -> NoReturn:
        raise DensityError(
            f"no mass found: {self.function.name} is zero at all {tried} points tried. Give a "
            "narrower support, or `points` near the mass."
        )
