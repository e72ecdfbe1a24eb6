"""Densities that are constant in each bin."""

from typing import Any

import numpy as np

from rvcore._base.types import Floats, Indices
from rvcore._laws.empirical.segments import Segments, along, split_product


class Heights(Segments, tag="heights"):
    """`y` is the constant density in each bin."""

    def _weights(self) -> tuple[Floats, Any]:
        return split_product(self.y, self._half_widths)

    def _height(self, segment: Indices, x: Floats) -> Floats:
        return self.y[segment]

    def _fraction(self, segment: Indices, x: Floats, upper: bool) -> Floats:
        return self._share(segment, x, upper)

    def _sliced(self, first: int, last: int, x: Floats) -> Floats:
        return self.y[first : last + 1]

    @staticmethod
    def _place(fraction: Any, t: Any, segment: Any, near: Any, far: Any, x: Any, y: Any) -> Any:
        return along(fraction, x[near], x[far])

    def _lookup(self) -> Floats:
        return np.array(0.0)


class Counts(Heights, tag="counts"):
    """`y` is the mass of each bin."""

    def _weights(self) -> tuple[Floats, Any]:
        return np.frexp(self.y)

    def _height(self, segment: Indices, x: Floats) -> Floats:
        return np.asarray(self.y[segment] / 2 / self._half_widths[segment])

    def _sliced(self, first: int, last: int, x: Floats) -> Floats:
        kept = slice(first, last + 1)
        return np.asarray(self.y[kept] * ((x[1:] / 2 - x[:-1] / 2) / self._half_widths[kept]))
