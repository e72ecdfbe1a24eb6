"""The sum of independent draws."""

from typing import Any

import numpy as np

from rvcore._base.types import Array, Parameter, Shape
from rvcore._engine.filling import LONG_BLOCK
from rvcore._engine.source import Source
from rvcore._laws.composed.transform import Transform


class Sum(Transform, tag="sum"):
    """The sum of `count` consecutive draws."""

    fields = ("inner", "count")

    def __init__(self, inner: Source, count: int) -> None:
        self.count = count
        super().__init__(inner)

    def image(self, low: Parameter, high: Parameter) -> tuple[Parameter, Parameter]:
        with np.errstate(over="ignore"):
            return np.multiply(low, float(self.count)), np.multiply(high, float(self.count))

    def draw(self, shape: Shape, bits: Any, workers: int) -> Array:
        total = np.zeros(shape, np.int64 if self.integer else float)
        room = max(LONG_BLOCK // total[0].size, 1)
        terms, rows = min(self.count, room), max(room // self.count, 1)
        for start in range(0, len(total), rows):
            part = total[start : start + rows]
            for done in range(0, self.count, terms):
                block = (len(part), min(terms, self.count - done), *shape[1:])
                part += np.einsum("ij...->i...", self.inner_draws(block, bits, workers))
        # Rounding in a long sum could step just past the ends.
        return total if self.integer else np.clip(total, self.low, self.high)
