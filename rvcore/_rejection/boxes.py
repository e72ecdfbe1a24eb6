"""An envelope that is constant on each of many boxes, in any number of dimensions."""

import math
from typing import Any, Self

import numpy as np

from rvcore._base.types import Array, Floats, Parameter
from rvcore._core import reject as core
from rvcore._core.kernels import Guided, Kernel, Pieces
from rvcore._engine import drawing
from rvcore._fit.table import as_matrix, as_pieces, rescaled
from rvcore._rejection.envelope import LEAST_TAIL, Candidates, Envelope, padded_cells

# Heights within exp(+-this) have reciprocals that are normal floats.
_LARGEST_LOG = 700
# The guide is fine enough that a look-up seldom searches. The compiled path has twice the cells,
# and takes a coarser guide to spare the cache.
_FINENESS = 8
_COMPILED_FINENESS = 6


def log_volumes(boxes: Floats) -> Floats:
    return np.asarray(np.log(boxes[..., 1] - boxes[..., 0]).sum(axis=-1))


class Boxes(Envelope, tag="boxes"):
    """`boxes` has a (low, high) for each cell and axis. If `flat`, points are numbers and not
    vectors, and the cells are called steps.

    In one dimension the last cells may stand for `powers`: pieces that hold mass too near a pole,
    or too far out, for the density to be evaluated. Draws there follow the fitted power law.
    """

    fields = ("boxes", "log_heights", "flat", "squeeze", "powers")

    def __init__(
        self,
        boxes: Floats,
        log_heights: Floats,
        flat: bool,
        squeeze: Floats | None = None,
        powers: Array | None = None,
    ) -> None:
        self.boxes, self.log_heights, self.flat = boxes, log_heights, flat
        self.squeeze, self.powers = squeeze, powers
        cells = len(boxes)
        fits = boxes.ndim == 3 and boxes.shape[2] == 2 and log_heights.shape == (cells,)
        if (
            not fits
            or (flat and boxes.shape[1] != 1)
            or (squeeze is not None and squeeze.shape != (cells, 2))
        ):
            raise ValueError("the arrays of the envelope differ in length")
        self.uniforms = 1 + boxes.shape[1]
        log_masses = log_heights + log_volumes(boxes)
        self.cells = Guided(np.exp(log_masses - log_masses.max()), fineness=_FINENESS)
        self.log_bound = float(log_masses.max() + math.log(self.cells.total))
        self._factors_fit = bool((abs(log_heights) < _LARGEST_LOG).all())
        factors = np.exp(-np.clip(log_heights, -_LARGEST_LOG, _LARGEST_LOG))
        self._axes = [padded_cells(*boxes[:, axis].T, factors) for axis in range(boxes.shape[1])]
        self._first_power = len(boxes) - (0 if powers is None else len(powers))

    def state(self) -> dict[str, Any]:
        return super().state() | {"powers": None if self.powers is None else as_matrix(self.powers)}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        powers = state["powers"]
        return super().from_state(state | {"powers": None if powers is None else as_pieces(powers)})

    def _from_power(self, cell: int, tails: Floats) -> Floats:
        assert self.powers is not None
        piece = self.powers[[cell - self._first_power]]
        piece["below"] = piece["above"] = 0
        return drawing.apply(Pieces(rescaled(piece, piece["mass"][0]), True), tails)

    def describe(self) -> str:
        return f"{len(self.boxes)} {'steps' if self.flat else 'boxes'}"

    def propose(self, tails: Floats) -> Candidates:
        cells = drawing.apply(self.cells, tails[0])
        axes = [
            core.place_on_axis(table, cells, row)
            for table, row in zip(self._axes, tails[1:], strict=True)
        ]
        x = axes[0][0] if self.flat else np.column_stack([axis[0] for axis in axes])
        if self.powers is not None:
            for cell in np.unique(cells[cells >= self._first_power]):
                x[cells == cell] = self._from_power(int(cell), tails[1, cells == cell])
        return Candidates(x, cells, axes[0][1] if self._factors_fit else None)

    def log_height(self, x: Floats, cells: Any) -> Parameter:
        return self.log_heights.take(cells.astype(np.intp))

    def compiled(self) -> tuple[Kernel, Floats | None] | None:
        if not self.flat or self.powers is not None:
            return None
        if self.squeeze is None:
            return (self.cells, self._axes[0]) if self._factors_fit else None
        masses = np.exp(self.log_heights + log_volumes(self.boxes) - self.log_bound)
        least = self.squeeze[:, 0]
        parts = Guided(np.append(masses * least, masses * (1 - least)), fineness=_COMPILED_FINENESS)
        return parts, padded_cells(*np.tile([*self.boxes[:, 0].T, self.log_heights], 2))

    def exempt(self, cells: Any) -> Any:
        return None if self.powers is None else cells >= self._first_power

    def extremes(self) -> tuple[Parameter, Parameter]:
        ordinary = self.boxes[: self._first_power]
        ends = [ordinary.min(), ordinary.max()]
        for cell in range(self._first_power, len(self.boxes)):
            share = math.exp(self.log_heights[cell] - self.log_bound)
            rarest = min(LEAST_TAIL / share, 0.5)
            ends += self._from_power(cell, np.array([rarest, -rarest])).tolist()
        return np.min(ends), np.max(ends)
