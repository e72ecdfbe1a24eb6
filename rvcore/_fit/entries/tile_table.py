"""The table of a user's family, as it is stored: see src/core/invert/tile_table.h."""

from typing import Any, Literal, NamedTuple

import numpy as np

from rvcore._base.storage import Storable
from rvcore._base.types import Array, Floats, Parameter
from rvcore._core.kernels import Kernel
from rvcore._core.tables import Tiled, Tiles
from rvcore._engine import drawing, elementary
from rvcore._engine.compiler import compiled
from rvcore._engine.routines import Routine
from rvcore._fit.tolerance import FLOOR, Accuracy

# The normal score of the least tail that a draw can have, 2^-54.
LAST_SCORE = 8.292361075813597
# The finest cuts of the two axes.
SCORE_SLOTS, PARAMETER_SLOTS = 2048, 1 << 16
# The gaps in a table with breaks are measured at this many parameters, and as many tails.
_GAP_PROBES = 512

normal_cdf = Routine("normal_cdf")


class Axis(NamedTuple):
    """The range of the parameter. Tiles are laid along it, or along the log of its size."""

    low: float
    high: float
    logarithmic: bool

    @property
    def ends(self) -> tuple[float, float]:
        ends = elementary.log(np.abs(self[:2])) if self.logarithmic else self[:2]
        return float(min(ends)), float(max(ends))

    def parameter(self, place: Floats) -> Floats:
        values = np.copysign(elementary.exp(place), self.low) if self.logarithmic else place
        first, last = (self.high, self.low) if self.logarithmic and self.low < 0 else self[:2]
        # The log and its inverse must not move an end, where the function may be special.
        values = np.select([place <= self.ends[0], place >= self.ends[1]], [first, last], values)
        return np.clip(values, self.low, self.high)

    def nodes(self, lefts: Array, width: int, points: Floats) -> tuple[Floats, Floats, Floats]:
        """For runs of slots: the parameters at `points` from -1 to 1, the middles and the radii."""
        start, end = self.ends
        first, last = (
            np.where(
                slots < PARAMETER_SLOTS, start + (end - start) * (slots / PARAMETER_SLOTS), end
            )
            for slots in (lefts, lefts + width)
        )
        middles, radii = first / 2 + last / 2, last / 2 - first / 2
        places = middles[:, None] + radii[:, None] * points
        places[:, 0], places[:, -1] = first, last
        return self.parameter(places), middles, radii


class Curves(NamedTuple):
    piece: Array
    rows: Floats


class Breaks(NamedTuple):
    odds: Curves
    places: Curves
    guard: float


def _unknown(count: int) -> Curves:
    return Curves(np.zeros(1, np.uint16), np.full((1, 1 + count, 8), np.nan))


NO_BREAKS, NO_TOTALS = Breaks(_unknown(0), _unknown(0), 0.0), _unknown(1)


def _itself(t: Any, value: Any) -> Any:
    return value * 1.0


def _log(t: Any, value: Any) -> Any:
    return np.log(value)


def _log_of_negative(t: Any, value: Any) -> Any:
    return np.log(-value)


class TileTable(Storable, tag="tiles_and_curves"):
    """Tile 0 is all NaN, and stands wherever none fits."""

    fields: tuple[str, ...] = (
        *("axis", "column", "index", "frames", "tiles", "accuracy", "reach"),
        *("totals", "breaks"),
    )

    def __init__(
        self,
        axis: tuple[float, float, bool],
        column: Array,
        index: Array,
        frames: Floats,
        tiles: Floats,
        accuracy: tuple[float, float],
        reach: float,
        totals: Any = NO_TOTALS,
        breaks: Any = NO_BREAKS,
    ) -> None:
        self.axis, self.accuracy, self.reach = Axis(*axis), Accuracy(*accuracy), reach
        self.totals, self.breaks = Curves(*totals), Breaks(*breaks)
        odds, places, guard = self.breaks
        scores, curves = (-LAST_SCORE, LAST_SCORE), (totals, odds, places)
        own = Tiles(scores, self.axis.ends, column, index, frames, tiles, curves, guard)
        self.column, self.index = own.column, own.index
        self.frames, self.tiles, self._native = own.frames, own.tiles, own
        self.stretches = odds[1].shape[1]
        self.complete = bool(self.index.all() and not (guard or np.isnan(odds[1][:, 1:]).any()))
        # Smaller tails are not known to their own precision.
        self.least_tail = max(guard, FLOOR)

    @property
    def missing(self) -> float:
        """The share of draws that find no tile, for a parameter spread evenly along the axis."""
        if self.stretches > 1:
            shares, (start, end) = (np.arange(_GAP_PROBES) + 0.5) / _GAP_PROBES, self.axis.ends
            values = self.axis.parameter(start + (end - start) * shares)[:, None]
            t = np.tile(shares - (shares > 0.5), (_GAP_PROBES, 1))
            x = drawing.apply(self.kernel("quantile", values, -np.inf, np.inf), t)
            return float(np.isnan(x).mean())
        scores = np.linspace(-LAST_SCORE, LAST_SCORE, self.index.shape[1] + 1)
        masses = np.where(
            scores[1:] > 0, -np.diff(normal_cdf(-scores)), np.diff(normal_cdf(scores))
        )
        return float(((self.index == 0) * masses).sum(axis=1)[self.column].mean())

    def kernel(
        self,
        name: Literal["quantile", "tail", "log_total"],
        parameter: Parameter,
        low: Parameter,
        high: Parameter,
    ) -> Kernel:
        """It gives NaN where there is no tile."""
        log = _log if self.axis.low > 0 else _log_of_negative
        place = compiled(log if self.axis.logarithmic else _itself, parameter)
        ends = (compiled(_itself, end) if np.ndim(end) else float(end) for end in (low, high))
        return Tiled(self._native, name, place, *ends)


class StoredTileTable(TileTable, tag="tile_table"):
    """One that was stored with no curves."""

    fields = TileTable.fields[:-2]
