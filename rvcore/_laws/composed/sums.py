"""Location, scale, sign and sums for samplers that are not drawn by inversion."""

from abc import abstractmethod
from typing import Any

import numpy as np

from rvcore._base import arrays
from rvcore._base.types import Array, Parameter, Shape
from rvcore._engine import drawing
from rvcore._engine.source import Source
from rvcore._laws.composed.transform import Moved


class _Wrapper(Source):
    """Fills an array in blocks, each through a buffer of its own dtype."""

    def __init__(self, inner: Source) -> None:
        self.inner, self.shape, self.event = inner, inner.shape, inner.event
        self.integer = inner.integer
        self.low, self.high = self._image(inner.low, inner.high)

    @abstractmethod
    def _image(self, low: Parameter, high: Parameter) -> tuple[Parameter, Parameter]:
        """Bounds on our draws, from bounds on the inner ones."""

    @abstractmethod
    def _draw(self, shape: Shape, bits: Any, workers: int) -> Array: ...

    def _inner_draws(self, shape: Shape, bits: Any, workers: int) -> Array:
        draws = np.empty(shape, np.int64 if self.inner.integer else float)
        self.inner.check_range(draws.dtype)
        self.inner.fill(draws, bits, workers)
        return draws

    def extremes(self) -> tuple[Parameter, Parameter]:
        return self._image(*self.inner.extremes())

    def fill(self, out: Array, bits: Any, workers: int) -> None:
        row, step = drawing.row_blocks(out.shape, self.shape + self.event, 4 * drawing.BLOCK)
        flat = out.reshape(-1)
        for start in range(0, out.size, step):
            block = flat[start : start + step].reshape(-1, *row)
            self.store(block, self._draw(block.shape, bits, workers))


class Shifted(Moved, _Wrapper, tag="shifted"):
    fields = ("inner", "loc", "scale", "divide", "whole")

    def __init__(
        self, inner: Source, loc: Parameter, scale: Parameter, divide: bool, whole: bool
    ) -> None:
        self.loc, self.scale, self.divide, self.whole = loc, scale, divide, whole
        own_shape = arrays.broadcast(loc=loc, scale=scale)
        if inner.event and own_shape not in ((), (1,), inner.event):
            raise ValueError(f"a draw has shape {inner.event}, which {own_shape} does not match")
        shape = (
            inner.shape if inner.event else arrays.broadcast(sampler=inner, loc=loc, scale=scale)
        )
        super().__init__(inner)
        self.shape, self.integer = shape, inner.integer and whole and not divide

    def _draw(self, shape: Shape, bits: Any, workers: int) -> Array:
        return np.asarray(self._forward(self._inner_draws(shape, bits, workers)))


class Signed(_Wrapper, tag="signed"):
    """A fair sign for each draw, which a multivariate one takes as a whole."""

    fields = ("inner",)

    def _image(self, low: Parameter, high: Parameter) -> tuple[Parameter, Parameter]:
        most = np.maximum(np.abs(low), np.abs(high))
        return -most, most

    def _draw(self, shape: Shape, bits: Any, workers: int) -> Array:
        draws = self._inner_draws(shape, bits, workers)
        tails = np.empty(shape[: len(shape) - len(self.event)] + (1,) * len(self.event))
        drawing.fill(None, tails, bits, 1)
        return np.where(tails < 0, draws, -draws)


class Sum(_Wrapper, tag="sum"):
    """The sum of `count` consecutive draws."""

    fields = ("inner", "count")

    def __init__(self, inner: Source, count: int) -> None:
        self.count = count
        super().__init__(inner)

    def _image(self, low: Parameter, high: Parameter) -> tuple[Parameter, Parameter]:
        with np.errstate(over="ignore"):
            return np.multiply(low, float(self.count)), np.multiply(high, float(self.count))

    def _draw(self, shape: Shape, bits: Any, workers: int) -> Array:
        total = np.zeros(shape, np.int64 if self.integer else float)
        room = max(4 * drawing.BLOCK // total[0].size, 1)
        terms, rows = min(self.count, room), max(room // self.count, 1)
        for start in range(0, len(total), rows):
            part = total[start : start + rows]
            for done in range(0, self.count, terms):
                block = (len(part), min(terms, self.count - done), *shape[1:])
                part += np.einsum("ij...->i...", self._inner_draws(block, bits, workers))
        # Rounding in a long sum could step just past the ends.
        return total if self.integer else np.clip(total, self.low, self.high)
