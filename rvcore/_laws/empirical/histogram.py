"""Densities that are constant in each bin."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rvcore._base.types import Floats
from rvcore._core.tables import FLAT
from rvcore._laws.empirical.segments import Segments, split_product


class Heights(Segments, tag="heights"):
    """`y` is the constant density in each bin."""

    course = FLAT

    @classmethod
    def mass_inside(cls, pdf: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
        return pdf(low) * (high / 2 - low / 2) * 2

    def weights(self) -> tuple[Floats, Any]:
        return split_product(self.y, self._half_widths)

    def segment_moments(self) -> tuple[Floats, Floats, Floats]:
        return self.x[:-1], self._half_widths, self._half_widths / np.sqrt(3)

    @classmethod
    def height(cls, segment: Any, x: Any, points: Any, y: Any) -> Any:
        return y[segment]

    @classmethod
    def fraction(cls, segment: Any, x: Any, upper: bool, points: Any, y: Any) -> Any:
        return cls._share(segment, x, upper, points)

    def _sliced(self, first: int, last: int, x: Floats) -> Floats:
        return self.y[first : last + 1]

    def lookup(self) -> Floats:
        return np.zeros(1)


class Counts(Heights, tag="counts"):
    """`y` is the mass of each bin."""

    def weights(self) -> tuple[Floats, Any]:
        return np.frexp(self.y)

    @classmethod
    def height(cls, segment: Any, x: Any, points: Any, y: Any) -> Any:
        return y[segment] / 2 / (points[segment + 1] / 2 - points[segment] / 2)

    def _sliced(self, first: int, last: int, x: Floats) -> Floats:
        kept = slice(first, last + 1)
        return np.asarray(self.y[kept] * ((x[1:] / 2 - x[:-1] / 2) / self._half_widths[kept]))
