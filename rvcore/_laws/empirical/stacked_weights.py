"""Rows of weights on the same numbers."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.types import Floats, Indices, Parameter
from rvcore._core.kernels import Kernel
from rvcore._core.tables import Guides, Pick, Search, TailAfter
from rvcore._engine import elementary
from rvcore._engine.compiler import compiled
from rvcore._laws.compiled_readings import OPPOSITE, read_surely, tail_reading, vector_exp
from rvcore._laws.empirical.faint_tails import past_underflow, summed_logs
from rvcore._laws.empirical.stacked import Shifted, Stack, Stacked, ends_of
from rvcore._laws.empirical.weights import Weights, mass_program
from rvcore._laws.law import Discrete, Reading, nearest_of


class WeightStack(Stack, tag="weight_stack"):
    """As `Weights`, with a row of `weights` for each table."""

    fields = ("weights", "log", "values", "integer")

    def __init__(self, weights: Floats, log: bool, values: Floats | None, integer: bool) -> None:
        self.weights, self.log, self.values, self.integer = weights, log, values, integer
        self.rows, self.length = weights.shape
        self.places = np.arange(self.length, dtype=float) if values is None else values
        if self.places.shape != (self.length,):
            raise ValueError("there must be one value for each weight")
        first, last = ends_of(weights > (-math.inf if log else 0))
        self.lows, self.highs = self.places[first], self.places[last]
        self.peaks = weights.max(axis=1) if log else np.zeros(self.rows)
        self.guides = Guides(self._plain())

    def _plain(self) -> Floats:
        with np.errstate(all="ignore"):
            return vector_exp(self.weights - self.peaks[:, None]) if self.log else self.weights

    def law(self, rows: Floats) -> "StackedWeights":
        return StackedWeights(self, rows)

    def table(self, row: int) -> Weights:
        return Weights(self.weights[row], self.log, self.values, self.integer)

    def between(self, rows: Indices, low: Floats, high: Floats) -> "WeightStack":
        inside = (self.places >= low) & (self.places <= high)
        weights = np.where(inside, self.weights[rows], -math.inf if self.log else 0)
        return WeightStack(weights, self.log, self.values, self.integer)

    def parts(self) -> tuple[Floats, Floats, Parameter, Parameter]:
        masses = self._plain() * self.guides.scales[:, None] / self.guides.totals[:, None]
        return masses, self.places, 0.0, 0.0

    @cached
    def search(self) -> Search:
        return Search(self.places, self.places[0], self.places[-1])

    @cached
    def units(self) -> tuple[Floats, ...]:
        """Those of `mass_program`."""
        scales, totals = self.guides.scales, self.guides.totals
        return (
            self.peaks,
            scales,
            totals,
            self.peaks + (elementary.log(totals) - elementary.log(scales)),
        )

    @cached
    def summed_logs(self) -> tuple[Floats, Floats] | None:
        return summed_logs(self.weights, self.log, self.units[-1][:, None])


def _tail(x: Any, search: Any, tails: Any, rows: Any, length: Any) -> Any:
    return tails(rows * length + search(x))


@cache
def _mass_program(given_logs: bool, log: bool) -> Callable[..., Any]:
    def mass(x: Any, search: Any, values: Any, weights: Any, start: Any, *units: Any) -> Any:
        return mass_program(False, given_logs, log)(
            x, search, values, Shifted(weights, start), None, *units
        )

    return mass


class StackedWeights(Stacked, Discrete, tag="stacked_weights"):
    stack: WeightStack
    accuracy = Weights.accuracy

    def __init__(self, stack: WeightStack, rows: Floats) -> None:
        super().__init__(stack, rows)
        self.integer = stack.integer

    def describe(self) -> str:
        return f"from_weights({self.stack.rows} tables of {self.stack.length} weights)"

    @cached
    def kernel(self) -> Kernel:
        return Pick(self.stack.guides, self.rows, self.stack.values)

    def reading(self, name: Reading) -> Kernel | None:
        stack, length = self.stack, float(self.stack.length)
        if name in OPPOSITE:
            upper = name.endswith("sf")
            tails = TailAfter(stack.guides, upper)
            plain = tail_reading(self, name, _tail, stack.search, tails, self.rows, length)
            if name.startswith("log") and (sums := stack.summed_logs):
                return past_underflow(plain, stack.search, sums[upper], self.rows * (length + 1))
            return plain
        if name.endswith("pdf"):
            return None
        return compiled(
            _mass_program(stack.log, name == "logpmf"),
            *(stack.search, stack.places, stack.weights, self.rows * length),
            *map(self.of_rows, stack.units),
        )

    def pmf(self, x: Floats) -> Floats:
        return read_surely(self, "pmf", x)

    def logpmf(self, x: Floats) -> Floats:
        return read_surely(self, "logpmf", x)

    def listed(self) -> None:
        return None

    def nearest(self, x: Floats) -> Floats:
        return nearest_of(self.stack.places, x)


def weighted(
    weights: Floats, log: bool, values: Floats | None, integer: bool
) -> Weights | StackedWeights:
    """The law of the weights along the last axis, or the array of them."""
    if weights.ndim == 1:
        return Weights(weights, log, values, integer)
    rows = np.ascontiguousarray(weights).reshape(-1, weights.shape[-1])
    law = WeightStack(rows, log, values, integer).whole(weights.shape[:-1])
    assert isinstance(law, StackedWeights)
    return law
