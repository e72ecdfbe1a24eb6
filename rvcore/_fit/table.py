"""A fitted law: its pieces, the rows in front of them, and how accurate they are."""

from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from rvcore._base.storage import Storable
from rvcore._base.types import Array, Flags, Floats
from rvcore._core import fit as core
from rvcore._core import kernels
from rvcore._core.tables import OnDemand, PieceReader, RowByRow, Search, slice_pieces
from rvcore._engine import drawing
from rvcore._fit.refined import Refined
from rvcore._fit.tolerance import ROWS_SHARE, Accuracy, enforce_tolerance, working_tolerance

# What scaling and summing the masses can lose, which no residual shows: 16 ulps of the total.
_SUM_ROUNDING = 2.0**-48
# Between its checks a row with a kink was seen to be 1.3 times as far off as at them. The rows'
# share of the tolerance times this still leaves the pieces theirs.
_BETWEEN_CHECKS = 1.4
# The error of a piece with a kink or a cusp was seen to be up to 3.6 times its estimate. Pieces get
# a sixteenth of their share, so there is room to report this margin, unless noise has taken it.
_KINK_MARGIN = 6
# As far as there is room, the whole error is also reported this much larger.
_SPARE = 1.25
# That room ends at this share of the tolerance, since a mixture adds its own error to its parts'.
_MOST_PADDED = 0.85
# Rows that chased the noise in the pieces would mostly fail, so they aim no lower than it. They
# aim no higher than this on its account, a hundredth of the worst default error.
_MOST_NOISE_ALLOWED = 1e-8
# A jump is larger than the rounding of a cdf near 1. It also stands alone: four times the ulps
# allowed in x add under 1% to its mass, where the steps of a steep cdf would add as much again.
_CDF_ROUNDING = 2.0**-52
_LEAST_JUMP = 4 * _CDF_ROUNDING
_AROUND_JUMP = -16, 16
_ALONE = 1.01
# The inverse of the factor by which piece_fit.c turns a misfit of the density into one of mass.
_MISFIT_PER_ERROR = 8
# The guide to the pieces spans all but tails of this size, which may be far wider than the body.
_UNGUIDED = 0.005
# Rows for a smooth law have 2^this cells to an octave.
_SMOOTH_BITS = 4
# Rows span about this many octaves of the two tails, and a draw without them fits one cell.
_PATIENCE = 25


def rescaled(pieces: Array, total: float) -> Array:
    """The pieces that have mass, in units of `total`."""
    pieces = pieces.compress(pieces["mass"] / total > 0)
    exponents = pieces["c"][:, 1].copy()
    for name in "below", "above", "mass", "error", "least", "c":
        pieces[name] /= total
    powers = pieces["kind"] == core.POWER
    pieces["c"][powers, 1] = exponents[powers]
    return pieces


def as_matrix(pieces: Array) -> Floats:
    """A row for each piece, with the columns of piece.h."""
    return np.ascontiguousarray(pieces).view(float).reshape(len(pieces), -1)


def as_pieces(matrix: Floats) -> Array:
    return np.ascontiguousarray(matrix, float).view(core.PIECE).reshape(len(matrix))


class Table(Storable, tag="table_2"):
    """Pieces of positive mass that total 1. Draws keep off the ends of gaps if `open_ends`."""

    by_libm = False

    def __init__(self, pieces: Array, open_ends: bool) -> None:
        self.pieces, self.open_ends = pieces, open_ends
        self.kernel: kernels.Kernel = kernels.Pieces(pieces, open_ends, self.by_libm)
        self.accuracy = Accuracy(0.0, 0.0)

    def state(self) -> dict[str, Any]:
        rows = (
            (self.kernel.table, *self.kernel.layout)
            if isinstance(self.kernel, kernels.Rows)
            else None
        )
        return {
            "pieces": as_matrix(self.pieces),
            "open_ends": self.open_ends,
            "rows": rows,
            "accuracy": self.accuracy,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        pieces = as_pieces(state["pieces"])
        if np.isnan(state["pieces"]).any() or not (pieces["low"] <= pieces["high"]).all():
            raise ValueError("the pieces are not valid")
        table = cls(pieces, state["open_ends"])
        table.accuracy = Accuracy(*state["accuracy"])
        if state["rows"] is not None:
            table.kernel = kernels.Rows(table.kernel, *state["rows"])
        return table

    @classmethod
    def from_fit(cls, fit: Refined, open_ends: bool) -> Self:
        first = fit.pieces[0]
        table = cls(
            rescaled(fit.pieces, first["below"] + first["mass"] + first["above"]), open_ends
        )
        absolute, relative = fit.unestimated
        table.accuracy = Accuracy(fit.absolute + absolute, fit.relative + relative)
        return table

    def speed_up(self, tolerance: float) -> None:
        """Put rows in front of the pieces. Part of building the table."""
        pieces = self.pieces
        # A gap shows as two knots with the same tail probability.
        x = np.column_stack([pieces["high"][:-1], pieces["low"][1:]]).ravel()
        distinct = np.append(True, x[1:] != x[:-1])[: len(x)]
        lower = np.array([pieces["below"][1:].repeat(2), x])[:, distinct]
        upper = np.array([pieces["above"][:-1].repeat(2), x])[:, distinct][:, ::-1]
        self.kernel, absolute, relative = kernels.fit_rows(
            self.kernel, np.ascontiguousarray(lower), np.ascontiguousarray(upper), tolerance
        )
        self.accuracy = Accuracy(
            self.accuracy.absolute + _BETWEEN_CHECKS * absolute + _SUM_ROUNDING,
            self.accuracy.relative + _BETWEEN_CHECKS * relative + _SUM_ROUNDING,
        )

    @cached_property
    def _lows(self) -> Floats:
        return np.ascontiguousarray(self.pieces["low"])

    @cached_property
    def is_jump(self) -> Flags:
        """Which pieces are true atoms, and not rounding or the steps of a very steep cdf."""
        pieces = self.pieces
        jumps = (pieces["kind"] == core.ATOM) & (pieces["mass"] > _LEAST_JUMP)
        jumps &= np.isfinite(pieces["origin"]) & (pieces["error"] <= pieces["mass"])
        x = pieces["origin"][jumps]
        before, after = (self.tail(x + ulps * np.spacing(abs(x)), False) for ulps in _AROUND_JUMP)
        jumps[jumps] = after - before < _ALONE * pieces["mass"][jumps] + _CDF_ROUNDING
        return np.asarray(jumps)

    def gap_ends(self) -> Floats:
        """Where the mass starts and stops."""
        low, high = self.pieces["low"], self.pieces["high"]
        gaps = high[:-1] < low[1:]
        ends = np.concatenate([low[:1], high[:-1][gaps], low[1:][gaps], high[-1:]])
        return np.asarray(ends[np.isfinite(ends)])

    @cached_property
    def search(self) -> Search:
        """The kernel for the index of the piece at or before x, or -1."""
        start, stop = self.pieces["below"].searchsorted([_UNGUIDED, 1 - _UNGUIDED])
        return Search(self._lows, *self._lows.take([start, stop], mode="clip"))

    def reader(self, name: Literal["cdf", "sf", "pdf"]) -> PieceReader:
        """The kernel for that function of the pieces themselves."""
        return PieceReader(self.pieces, self.search, name)

    def tail(self, x: Floats, upper: bool) -> Floats:
        """P(X > x) if `upper`, or else P(X <= x)."""
        return drawing.apply(self.reader("sf" if upper else "cdf"), x)

    def density(self, x: Floats) -> tuple[Floats, Floats]:
        """The density, and a bound on its error."""
        which = np.maximum(drawing.apply(self.search, x), 0).astype(np.intp)
        low, high = self._lows[which], self.pieces["high"][which]
        errors = _MISFIT_PER_ERROR * self.pieces["error"][which] / (high - low)
        return drawing.apply(self.reader("pdf"), x), errors

    def sliced(self, low: float, high: float) -> tuple[Refined, float]:
        """The pieces within [low, high], judged as a law of their own, and their mass."""
        pieces, mass, absolute, relative, _ = slice_pieces(self.pieces, low, high)
        return Refined(pieces, absolute, relative, False), mass

    @property
    def bits(self) -> int:
        """How finely its rows cut an octave of the tail."""
        return self.kernel.layout[0] if isinstance(self.kernel, kernels.Rows) else _SMOOTH_BITS

    def part(self, low: float, high: float, tolerance: float, bits: int) -> "Part | None":
        """The law within [low, high], unless the pieces are too rough for that to be accurate."""
        pieces, mass, absolute, relative, at_bounds = slice_pieces(self.pieces, low, high)
        rows = _BETWEEN_CHECKS * ROWS_SHARE * tolerance + _SUM_ROUNDING
        relative = max(_KINK_MARGIN * relative, _SPARE * (relative + at_bounds)) + rows
        if not relative <= _MOST_PADDED * tolerance:
            return None
        accuracy = min(_KINK_MARGIN * absolute + rows / 2, relative), relative
        return Part(LazyTable(pieces, self.open_ends, ROWS_SHARE * tolerance, bits, accuracy), mass)


class StoredTable(Table, tag="table"):
    """One from a release that inverted its power laws with the C library's functions."""

    by_libm = True


class LazyTable(Table, tag="lazy_table"):
    """Each draw fits the one row that it needs, until there have been enough to repay them all."""

    def __init__(
        self,
        pieces: Array,
        open_ends: bool,
        tolerance: float,
        bits: int,
        accuracy: tuple[float, float],
    ) -> None:
        self.pieces, self.open_ends, self.accuracy = pieces, open_ends, Accuracy(*accuracy)
        self._tolerance, self._bits = tolerance, bits
        slow = RowByRow(kernels.Pieces(pieces, open_ends), tolerance, pieces, bits)
        self.kernel = OnDemand(slow, slow.all_rows, _PATIENCE << bits)

    @property
    def bits(self) -> int:
        return self._bits

    def state(self) -> dict[str, Any]:
        return super().state() | {"tolerance": self._tolerance, "bits": self._bits}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        whole = Table.from_state(state)
        return cls(whole.pieces, whole.open_ends, state["tolerance"], state["bits"], whole.accuracy)


class Part(NamedTuple):
    table: LazyTable
    mass: float
    """Its probability in the whole table."""


def finished_table(
    name: str, fit: Refined, open_ends: bool, tol: float | None, aim: float | None = None
) -> Table:
    """The table to draw from, if the fit keeps the promise about `tol`. It may `aim` lower."""
    tolerance = aim or working_tolerance(tol)
    enforce_tolerance(name, fit, tol, tolerance)
    table = Table.from_fit(fit, open_ends)
    table.speed_up(ROWS_SHARE * max(tolerance, min(fit.absolute, _MOST_NOISE_ALLOWED)))
    room = _MOST_PADDED * tolerance
    table.accuracy = Accuracy(
        *(
            max(error, min(_SPARE * error + _KINK_MARGIN * estimate, room))
            for error, estimate in zip(table.accuracy, (fit.absolute, fit.relative), strict=True)
        )
    )
    return table
