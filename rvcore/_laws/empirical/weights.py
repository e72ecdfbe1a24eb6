"""A law on finitely many numbers."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.errors import NoMassError
from rvcore._base.types import Floats, Indices, Parameter
from rvcore._core.kernels import Guided, Kernel
from rvcore._fit.tolerance import Accuracy
from rvcore._laws.law import (
    Cut,
    Discrete,
    nearest_of,
)

_HALF_KEY = np.float64(0.5).view(np.uint64)


def tails_after(guided: Guided, item: Any) -> tuple[Floats, Floats]:
    """The probability up to and including each item, and beyond it. Item -1 is allowed."""
    keys = np.where(item < 0, np.uint64(0), guided.keys.take(item, mode="clip"))
    lower = keys <= _HALF_KEY
    tail = np.where(lower, keys, _HALF_KEY + _HALF_KEY - keys).view(float)
    return np.where(lower, tail, 1 - tail), np.where(lower, 1 - tail, tail)


class Weights(Discrete, tag="weights"):
    """`values` increase strictly. If None, they are the indices of the weights."""

    fields = ("weights", "log", "values", "integer")
    accuracy = Accuracy(2.0**-51, 2.0**-50)

    def __init__(self, weights: Floats, log: bool, values: Floats | None, integer: bool) -> None:
        self.weights, self.log, self.values, self.integer = weights, log, values, integer
        self._peak = float(weights.max()) if log else 0.0
        self.guided = Guided(self._exponentiated(weights) if log else weights)
        if values is not None:
            self.guided.set_values(values)

    def describe(self) -> str:
        return f"from_weights({len(self.weights)} weights)"

    def _exponentiated(self, logs: Floats) -> Floats:
        with np.errstate(over="ignore", under="ignore"):
            shifted = logs - self._peak
            return np.exp(shifted, out=shifted)

    @cached
    def kernel(self) -> Kernel:
        return self.guided

    @property
    def _has_weight(self) -> Any:
        return self.weights > (-math.inf if self.log else 0)

    @cached
    def low(self) -> float:
        return float(self._value(self._has_weight.argmax()))

    @cached
    def high(self) -> float:
        return float(self._value(len(self.weights) - 1 - self._has_weight[::-1].argmax()))

    def extremes(self) -> tuple[Parameter, Parameter]:
        return (0, len(self.weights)) if self.values is None else (self.low, self.high)

    def _value(self, item: Any) -> Floats:
        return np.asarray(item, float) if self.values is None else np.asarray(self.values[item])

    def _last_item(self, x: Any) -> Indices:
        """The last item at or below x, or -1."""
        if self.values is None:
            return np.asarray(np.clip(np.floor(x), -1, len(self.weights) - 1), np.intp)
        return np.asarray(self.values.searchsorted(x, "right") - 1)

    def tail(self, x: Floats, upper: bool) -> Floats:
        return tails_after(self.guided, self._last_item(x))[upper]

    def _weight_at(self, x: Floats) -> Floats:
        item = np.maximum(self._last_item(x), 0)
        return np.where(self._value(item) == x, self.weights[item], -math.inf if self.log else 0)

    def _share(self, weights: Floats) -> Floats:
        plain = np.exp(weights - self._peak) if self.log else weights
        return np.asarray(plain * self.guided.scale / self.guided.total)

    @property
    def log_total(self) -> float:
        return self._peak + (math.log(self.guided.total) - math.log(self.guided.scale))

    def pmf(self, x: Floats) -> Floats:
        return self._share(self._weight_at(x))

    def logpmf(self, x: Floats) -> Floats:
        weights = self._weight_at(x)
        share = self._share(weights)
        return np.where(
            share > 1e-300,
            np.log(share),
            (weights if self.log else np.log(weights)) - self.log_total,
        )

    def listed(self) -> Floats:
        return self._value(np.flatnonzero(self._has_weight))

    def nearest(self, x: Floats) -> Floats:
        return np.rint(x) if self.values is None else nearest_of(self.values, x)

    def cut(self, low: float, high: float) -> Cut:
        first = int(self._last_item(np.nextafter(low, -math.inf))) + 1
        kept = slice(first, int(self._last_item(high)) + 1)
        if not self._has_weight[kept].any():
            raise NoMassError("no value there has weight")
        values = self._value(np.arange(kept.start, kept.stop))
        law = Weights(self.weights[kept].copy(), self.log, values, self.integer)
        return Cut(law, law.log_total - self.log_total)

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        items = np.flatnonzero(self._has_weight)
        return float(np.sum(self._share(self.weights[items]) * f(self._value(items))))


def on_values(weights: Floats, log: bool, values: Floats, integer: bool) -> Weights:
    """The law of `values` in any order. The weights of equal values are added."""
    if not (values[1:] > values[:-1]).all():
        order = values.argsort(kind="stable")
        weights, values = weights[order], values[order]
        firsts = np.flatnonzero(np.append(True, values[1:] > values[:-1]))
        if not log and len(firsts) < len(values) and weights.max() > 1e290:
            weights = weights * 2.0**-64
        weights, values = (
            (np.logaddexp if log else np.add).reduceat(weights, firsts),
            values[firsts],
        )
    return Weights(weights, log, values, integer)


def by_position(weights: Floats, log: bool) -> Weights:
    """The law of the indices. Raises ValueError, which names nothing, if a weight is not valid."""
    with np.errstate(invalid="ignore"):
        return Weights(weights, log, None, True)
