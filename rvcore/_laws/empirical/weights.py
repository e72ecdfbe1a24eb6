"""A law on finitely many numbers."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.errors import NoMassError
from rvcore._base.types import Floats, Indices, Parameter
from rvcore._core.kernels import Guided, Kernel
from rvcore._core.tables import Guides, Search, TailAfter
from rvcore._engine import drawing, elementary
from rvcore._engine.compiler import compiled, if_less
from rvcore._fit.tolerance import Accuracy
from rvcore._laws.capabilities import Cut, Cuts
from rvcore._laws.compiled_readings import (
    OPPOSITE,
    in_turn,
    read_surely,
    tail_name,
    tail_reading,
    vector_exp,
)
from rvcore._laws.empirical.faint_tails import past_underflow, summed_logs
from rvcore._laws.law import Discrete, Reading, nearest_of


def tails_after(guided: Guided | Guides, item: Any) -> tuple[Floats, Floats]:
    """The probability up to and including each item, and beyond it. Item -1 is allowed."""
    items = np.asarray(item, float)
    below, above = (drawing.apply(TailAfter(guided, upper), items) for upper in (False, True))
    return below, above


@cache
def mass_program(by_index: bool, given_logs: bool, log: bool) -> Callable[..., Any]:
    def mass(x: Any, search: Any, values: Any, weights: Any, last: Any, *units: Any) -> Any:
        peak, scale, total, log_total = units
        item = np.minimum(np.maximum(np.floor(x), 0.0), last) if by_index else search(x)
        miss = abs(x - (item if by_index else values[item]))
        weight = if_less(0.0, miss, -math.inf if given_logs else 0.0, weights[item])
        share = (np.exp(weight - peak) if given_logs else weight) * scale / total
        if not log:
            return share
        faint = (weight if given_logs else np.log(weight)) - log_total
        return if_less(1e-300, share, np.log(share), faint)

    return mass


class Weights(Discrete, Cuts, tag="weights"):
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
            return np.asarray(vector_exp(logs - self._peak))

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

    @cached
    def _search(self) -> Search | None:
        values = self.values
        return None if values is None else Search(values, values[0], values[-1])

    @cached
    def _summed_logs(self) -> tuple[Floats, Floats] | None:
        return summed_logs(self.weights, self.log, self.log_total)

    def reading(self, name: Reading) -> Kernel | None:
        search = self._search
        if name in OPPOSITE:
            upper = name.endswith("sf")
            tails = TailAfter(self.guided, upper)
            plain = tail_reading(self, name, in_turn, *((search, tails) if search else (tails,)))
            if name.startswith("log") and (sums := self._summed_logs):
                return past_underflow(plain, search or compiled(np.floor), sums[upper], 0.0)
            return plain
        if name.endswith("pdf"):
            return None
        return compiled(
            mass_program(search is None, self.log, name == "logpmf"),
            *((search, self.values) if search else (0.0, 0.0)),
            *(self.weights, len(self.weights) - 1.0),
            *(self._peak, self.guided.scale, self.guided.total, self.log_total),
        )

    def tail(self, x: Floats, upper: bool) -> Floats:
        return read_surely(self, tail_name(upper), x)

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        return read_surely(self, tail_name(upper, log=True), x)

    def _share(self, weights: Floats) -> Floats:
        plain = vector_exp(weights - self._peak) if self.log else weights
        return np.asarray(plain * self.guided.scale / self.guided.total)

    @property
    def log_total(self) -> float:
        return float(
            self._peak + (elementary.log(self.guided.total) - elementary.log(self.guided.scale))
        )

    def pmf(self, x: Floats) -> Floats:
        return read_surely(self, "pmf", x)

    def logpmf(self, x: Floats) -> Floats:
        return read_surely(self, "logpmf", x)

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


def in_order(weights: Floats, log: bool, values: Floats) -> tuple[Floats, Floats]:
    """The weights, along their last axis, and `values` once those are sorted. The weights of equal
    values are added."""
    if (values[1:] > values[:-1]).all():
        return weights, values
    order = values.argsort(kind="stable")
    weights, values = weights[..., order], values[order]
    firsts = np.flatnonzero(np.append(True, values[1:] > values[:-1]))
    if not log and len(firsts) < len(values):
        weights = weights * np.where(weights.max(axis=-1, keepdims=True) > 1e290, 2.0**-64, 1)
    return (elementary.logaddexp if log else np.add).reduceat(weights, firsts, axis=-1), values[
        firsts
    ]


def on_values(weights: Floats, log: bool, values: Floats, integer: bool) -> Weights:
    """The law of `values` in any order."""
    weights, values = in_order(weights, log, values)
    return Weights(weights, log, values, integer)


def by_position(weights: Floats, log: bool) -> Weights:
    """The law of the indices. Raises ValueError, which names nothing, if a weight is not valid."""
    with np.errstate(invalid="ignore"):
        return Weights(weights, log, None, True)
