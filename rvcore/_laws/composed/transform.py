"""The base of the sources that apply an operation to the draws of another."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.types import Array, Parameter, Shape
from rvcore._engine import drawing
from rvcore._engine.filling import LONG_BLOCK
from rvcore._engine.source import Report, Source


class Transform(Source):
    """Fills an array in blocks, each through a buffer of its own dtype."""

    def __init__(self, inner: Source) -> None:
        self.inner, self.shape, self.event = inner, inner.shape, inner.event
        self.integer = inner.integer

    @abstractmethod
    def image(self, low: Parameter, high: Parameter) -> tuple[Parameter, Parameter]:
        """Bounds on our draws, from bounds on the inner ones."""

    @abstractmethod
    def draw(self, shape: Shape, bits: Any, workers: int) -> Array: ...

    @cached
    def low(self) -> Parameter:
        return self.image(self.inner.low, self.inner.high)[0]

    @cached
    def high(self) -> Parameter:
        return self.image(self.inner.low, self.inner.high)[1]

    def extremes(self) -> tuple[Parameter, Parameter]:
        return self.image(*self.inner.extremes())

    def inner_draws(self, shape: Shape, bits: Any, workers: int) -> Array:
        draws = np.empty(shape, np.int64 if self.inner.integer else float)
        self.inner.check_range(draws.dtype)
        self.inner.fill(draws, bits, workers)
        return draws

    def fill(self, out: Array, bits: Any, workers: int, report: Report = None) -> None:
        row, step = drawing.row_blocks(out.shape, self.shape + self.event, LONG_BLOCK)
        flat = out.reshape(-1)
        for start in range(0, out.size, step):
            block = flat[start : start + step].reshape(-1, *row)
            self.store(block, self.draw(block.shape, bits, workers))
            if report:
                report(block.size // math.prod(self.event))
