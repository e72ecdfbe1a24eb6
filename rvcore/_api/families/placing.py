"""What the constructors of families share: ranges of parameters, location, and a scale of 0."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._base import arrays
from rvcore._base.annotated import require_aligned, require_alike
from rvcore._base.floats import LARGEST, SMALLEST
from rvcore._base.spans import copy_with_span
from rvcore._base.types import NUMBERS, Parameter
from rvcore._laws.composed.affine import affine
from rvcore._laws.composed.collapsed import collapsed
from rvcore._laws.composed.placer import placer
from rvcore._laws.law import Law

# The inverse of a smaller rate would overflow.
_LEAST_RATE = 1e-308


class Range(NamedTuple):
    """The values that a parameter may take, with both ends included."""

    low: float
    high: float
    wanted: str
    whole: bool = False

    def check(self, name: str, value: Any) -> Parameter:
        """A float or a private array. Raises ValueError with the first entry that is outside."""
        low, high, _, whole = self
        if type(value) in NUMBERS and low <= value <= high and not (whole and value % 1):
            return float(value)
        return self._with_least(name, value)[0]

    def zeros_apart(self, name: str, value: Any) -> tuple[Parameter, Parameter | None]:
        """As `check`, with 1 in place of each 0, and flags that show where; None if nowhere."""
        if type(value) in NUMBERS and 0 < value <= self.high:
            return float(value), None
        value, least = self._with_least(name, value)
        if least > 0:
            return value, None
        flags = (value == 0) * 1.0
        return value + flags, flags

    def _with_least(self, name: str, given: Any) -> tuple[Parameter, float]:
        array, least, greatest = copy_with_span(arrays.floats(name, given))
        value = array if array.ndim else float(array)
        if not (least >= self.low and greatest <= self.high):
            checks.require(name, value, (value >= self.low) & (value <= self.high), self.wanted)
        if self.whole:
            checks.require(name, value, value == np.floor(value), self.wanted)
        return value, least


FINITE = Range(-LARGEST, LARGEST, "finite")
POSITIVE = Range(SMALLEST, LARGEST, "positive and finite")
NOT_NEGATIVE = Range(0, LARGEST, "finite and not negative")
PROBABILITY = Range(0, 1, "between 0 and 1")
_RATE = Range(_LEAST_RATE, LARGEST, f"positive and finite, and at least {_LEAST_RATE}")


def together(**parameters: Any) -> None:
    """Refuse arguments, as the user gave them, whose shapes or pandas indexes do not agree."""
    if not NUMBERS.issuperset(map(type, parameters.values())):
        require_aligned(**parameters)
        # Only the shapes matter here, and a ragged list is named by its own check.
        shaped = {name: value for name, value in parameters.items() if hasattr(value, "shape")}
        shaped |= {
            name: np.asarray(value, object)
            for name, value in parameters.items()
            if isinstance(value, list | tuple | range)
        }
        arrays.broadcast(**shaped)


def scale_or_rate(scale: Any, rate: Any) -> Any:
    if scale is not None and rate is not None:
        shown = f"rate={arrays.shown(rate)}, scale={arrays.shown(scale)}"
        raise TypeError(f"give rate or scale, not both: {shown}")
    if rate is None:
        return 1.0 if scale is None else scale
    return 1 / _RATE.check("rate", rate)


def unless(flags: Parameter | None, point: Parameter, law: Law) -> Law:
    """The law, with all its mass at `point` where the flags of `zeros_apart` are set."""
    return law if flags is None else collapsed(law, flags, point)


def placed(standard: Law, loc: Any, scale: Any) -> Distribution:
    """The standard form of a family, moved and stretched by the user's arguments."""
    require_alike(loc=loc, scale=scale)
    loc = FINITE.check("loc", loc)
    scale, flags = NOT_NEGATIVE.zeros_apart("scale", scale)
    arrays.broadcast(loc=loc, scale=scale)
    return Distribution(unless(flags, loc, affine(standard, loc, scale)))


def placing(standard: Law) -> Callable[[Any, Any], Distribution]:
    """`placed` for a family that has no other parameters, and quick for plain numbers."""
    quick = placer(Distribution, standard)
    return lambda loc, scale: quick(loc, scale) or placed(standard, loc, scale)
