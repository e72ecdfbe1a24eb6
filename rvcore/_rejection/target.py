"""The density that a rejection sampler draws from."""

import math
from typing import Any, NoReturn

import numpy as np

from rvcore._base.arrays import is_mass
from rvcore._base.errors import DensityError
from rvcore._base.storage import Storable
from rvcore._base.types import Flags, Floats
from rvcore._fit.checked_density import CheckedDensity
from rvcore._formula.function import Function

# A function that takes one point at a time gets this many times fewer in a search.
_SLOW_DIVISOR = 16
# Points at which the function is checked for change before each draw. One call serves them all.
_REMEMBERED = 12


class Target(Storable, tag="target"):
    """Zero outside [low, high], which are floats, or vectors in several dimensions.

    A NaN or an infinity is read as zero outside `body`, where the set-up found that it hides no
    mass, and so is a negative value above `rounding`. In the `blurred` stretches the formula has
    lost its digits, so no value there is a fault. Each is an anchor and its other end.
    """

    fields = ("function", "log", "low", "high", "body", "rounding", "blurred")

    def __init__(
        self,
        function: Function,
        log: bool,
        low: Any,
        high: Any,
        body: tuple[float, float] = (-math.inf, math.inf),
        rounding: float = 0.0,
        blurred: tuple[tuple[float, float], ...] = (),
    ) -> None:
        self.function, self.log, self.low, self.high = function, log, low, high
        self.body, self.rounding, self.blurred = body, rounding, blurred
        self.event = function.point_shape

    def affordable(self, count: int) -> int:
        return count if self.function.vectorised else count // _SLOW_DIVISOR

    def remember(self, x: Floats, weights: Floats) -> None:
        """Have the function record its values at points spread evenly through the weights."""
        below = weights.cumsum()
        if 0 < below[-1] < math.inf:
            shares = (np.arange(_REMEMBERED) + 0.5) / _REMEMBERED
            self.function.remember(x[below.searchsorted(below[-1] * shares)])

    def is_blurred(self, x: Floats) -> Flags:
        inside = np.zeros(x.shape[: x.ndim - len(self.event)], bool)
        for ends in self.blurred:
            inside |= (min(ends) <= x) & (x <= max(ends))
        return inside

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
        harmless = (values < 0) & (values >= -self.rounding) | self.is_blurred(x)
        if not self.event:
            harmless |= ~np.isfinite(values) & ((x <= self.body[0]) | (x >= self.body[1]))
        if (bad & ~harmless).any():
            self.refuse(x[bad & ~harmless][0], values[bad & ~harmless][0])
        return np.where(bad, -math.inf if self.log else 0, values)

    def unsettled(self, x: Any) -> str:
        return (
            f"the search stopped while it could still find new peaks of {self.function.name}, such "
            f"as the one at x = {np.asarray(x).tolist()!r}, so the draws may miss others. Name the "
            "peaks in `points`, or narrow the support."
        )

    def refuse(self, x: Any, value: float) -> NoReturn:
        CheckedDensity(self.function, self.log).refuse(x, value)

    def refuse_as_empty(self, tried: int) -> NoReturn:
        raise DensityError(
            f"no mass found: {self.function.name} is zero at all {tried} points tried. Give a "
            "narrower support, or `points` near the mass."
        )
