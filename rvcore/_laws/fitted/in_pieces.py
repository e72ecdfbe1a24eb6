"""The base of the laws on the line that are drawn from fitted pieces."""

import math
from collections.abc import Callable

import numpy as np

from rvcore._base.errors import LostFunctionError, NoMassError
from rvcore._base.types import Floats, UserFunction
from rvcore._core.fit import ATOM, POWER
from rvcore._fit.table import Table, finished_table
from rvcore._fit.tolerance import DEEP_FLOOR, FLOOR
from rvcore._laws.capabilities import Cut, SteppedTails
from rvcore._laws.fitted.fitted import LEAST_WITHOUT_FUNCTION, Fitted
from rvcore._laws.law import Atoms, Density, nearest_of, signed_tails
from rvcore._laws.quadrature import Reach, expectation

# Mass outside the jumps that is only the rounding of a cdf.
_DUST = 1e-14
# A piece whose error is a larger share of its tail shows that the tail dissolves into rounding.
_COARSE_ERROR = 1e-4
# Errors that matter only in tails above this are detail of the body, and no rounding of a tail.
_BODY = 0.01


class InPieces(Fitted, SteppedTails, Density, Atoms, tag="in_pieces"):
    """A law in pieces. Those fitted to a cdf may hold a density, atoms or both."""

    table: Table
    fields: tuple[str, ...] = ("table", "low", "high", "tol")

    def __init__(self, table: Table, low: float, high: float, tol: float | None) -> None:
        self.table, self.low, self.high, self.tol = table, low, high, tol
        self.accuracy = table.accuracy
        self._jumps = table.pieces[:0] if table.open_ends else table.pieces[table.is_jump]
        self._has_density = table.open_ends or table.pieces["mass"][~table.is_jump].sum() >= _DUST

    @property
    def density(self) -> Density | None:
        return self if self._has_density else None

    @property
    def atoms(self) -> Atoms | None:
        return self if len(self._jumps) else None

    def describe(self) -> str:
        return f"table({len(self.table.pieces)} pieces)"

    def pdf(self, x: Floats) -> Floats:
        flat = x.ravel()
        values = self.table.density(flat)[0]
        deep = np.minimum(self.table.tail(flat, False), self.table.tail(flat, True)) < FLOOR
        deep &= (flat >= self.low) & (flat <= self.high)
        if deep.any():
            values[deep] = self.deep_table.density(flat[deep])[0]
        return values.reshape(x.shape)

    def logpdf(self, x: Floats) -> Floats:
        return np.log(self.pdf(x))

    def listed(self) -> Floats:
        return self._jumps["origin"]

    def nearest(self, x: Floats) -> Floats:
        return nearest_of(self.listed(), x)

    def logpmf(self, x: Floats) -> Floats:
        return np.log(self.pmf(x))

    def pmf(self, x: Floats) -> Floats:
        found = self._jumps.take(self.listed().searchsorted(x), mode="clip")
        return np.where(found["origin"] == x, found["mass"], 0)

    def breakpoints(self) -> Floats:
        return self.table.gap_ends()

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        reaches = self._tail_reach(upper=False), self._tail_reach(upper=True)
        return expectation(f, self.quantile, (self.low, self.high), self._knots(), reaches)

    def _knots(self) -> Floats:
        pieces = self.table.pieces
        apart = (pieces["high"][:-1] < pieces["low"][1:]) | (pieces["kind"][1:] == ATOM)
        return signed_tails(pieces["below"][1:][apart], pieces["above"][:-1][apart])

    def _tail_reach(self, upper: bool) -> Reach:
        if step := self._step(upper):
            return Reach(step=step)
        if self.lost:
            return Reach(FLOOR)
        # A power law stands in where the formula gave out, and tells nothing new.
        last = self.deep_table.pieces[-1 if upper else 0]
        stands_in = last["kind"] == POWER and np.isinf(last["high" if upper else "low"])
        return Reach(min(max(float(last["mass"]) * stands_in, DEEP_FLOOR), FLOOR))

    @property
    def steps(self) -> tuple[float, float]:
        return self._step(upper=False), self._step(upper=True)

    def _step(self, upper: bool) -> float:
        """The rounding of the probabilities in one tail, or zero if it keeps its precision."""
        pieces = self.table.pieces
        tail = np.maximum(pieces["above" if upper else "below"] + pieces["mass"], FLOOR)
        coarse = (pieces["error"] > max(_COARSE_ERROR, self.tol or 0) * tail) & (tail < _BODY)
        step = float(pieces["error"][coarse].max(initial=0))
        # The last step of a cdf is fitted exactly, as an atom too small to be a true one.
        last = -1 if upper else 0
        if pieces["kind"][last] == ATOM and FLOOR <= pieces["mass"][last] < _DUST:
            step = max(step, float(pieces["mass"][last]))
        return step

    def cut(self, low: float, high: float) -> Cut:
        """Cut the pieces themselves, which takes no difference of cdf values."""
        fit, mass = (self.table if self.lost else self.deep_table).sliced(low, high)
        if self.lost and mass < LEAST_WITHOUT_FUNCTION:
            raise LostFunctionError
        if not mass:
            raise NoMassError("the cdf is flat there, to the precision of a float")
        table = finished_table("the truncated law", fit, self.table.open_ends, self.tol)
        return Cut(InPieces(table, low, high, self.tol), math.log(mass))

    def _on_support(self, function: UserFunction, x: Floats, outside: float) -> Floats:
        values = np.full(x.shape, outside, float)
        inside = (x >= self.low) & (x <= self.high) & np.isfinite(x)
        values[inside] = function(x[inside])
        return values
