"""The table of a user's family, as it is stored: see src/core/invert/tile_table.h."""

from typing import Any, NamedTuple

import numpy as np

from rvcore._base.storage import Storable
from rvcore._base.types import Array, Floats, Parameter
from rvcore._core.kernels import Kernel
from rvcore._core.tables import Tiled, Tiles
from rvcore._engine.compiler import compiled
from rvcore._fit.tolerance import Accuracy

# The normal score of the least tail that a draw can have, 2^-54.
LAST_SCORE = 8.292361075813597


class Axis(NamedTuple):
    """The range of the parameter. Tiles are laid along it, or along the log of its size."""

    low: float
    high: float
    logarithmic: bool

    @property
    def ends(self) -> tuple[float, float]:
        ends = np.log(np.abs(self[:2])) if self.logarithmic else self[:2]
        return float(min(ends)), float(max(ends))

    def parameter(self, place: Floats) -> Floats:
        values = np.copysign(np.exp(place), self.low) if self.logarithmic else place
        first, last = (self.high, self.low) if self.logarithmic and self.low < 0 else self[:2]
        # The log and its inverse must not move an end, where the function may be special.
        values = np.select([place <= self.ends[0], place >= self.ends[1]], [first, last], values)
        return np.clip(values, self.low, self.high)


def _itself(t: Any, value: Any) -> Any:
    return value * 1.0


def _log(t: Any, value: Any) -> Any:
    return np.log(value)


def _log_of_negative(t: Any, value: Any) -> Any:
    return np.log(-value)


class TileTable(Storable, tag="tile_table"):
    """Tile 0 is all NaN, and stands wherever none fits."""

    fields = ("axis", "column", "index", "frames", "tiles", "accuracy", "reach")

    def __init__(
        self,
        axis: tuple[float, float, bool],
        column: Array,
        index: Array,
        frames: Floats,
        tiles: Floats,
        accuracy: tuple[float, float],
        reach: float,
    ) -> None:
        self.axis, self.accuracy, self.reach = Axis(*axis), Accuracy(*accuracy), reach
        own = Tiles((-LAST_SCORE, LAST_SCORE), self.axis.ends, column, index, frames, tiles)
        self.column, self.index = own.column, own.index
        self.frames, self.tiles, self._native = own.frames, own.tiles, own
        self.complete = bool(self.index.all())

    @property
    def missing(self) -> float:
        """The share of draws that find no tile, for a parameter spread evenly along the axis."""
        from scipy.special import ndtr

        scores = np.linspace(-LAST_SCORE, LAST_SCORE, self.index.shape[1] + 1)
        masses = np.where(scores[1:] > 0, -np.diff(ndtr(-scores)), np.diff(ndtr(scores)))
        return float(((self.index == 0) @ masses)[self.column].mean())

    def kernel(self, parameter: Parameter, low: Parameter, high: Parameter) -> Kernel:
        """It gives NaN where there is no tile."""
        log = _log if self.axis.low > 0 else _log_of_negative
        place = compiled(log if self.axis.logarithmic else _itself, parameter)
        ends = (compiled(_itself, end) if np.ndim(end) else float(end) for end in (low, high))
        return Tiled(self._native, place, *ends)
