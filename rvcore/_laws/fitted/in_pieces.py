"""Laws that are drawn from a fitted table: those given by a density or by a cdf."""

import math
from functools import cached_property
from typing import Any, Self

import numpy as np

from rvcore._base.errors import DensityError, LostFunctionError, NoMassError
from rvcore._base.types import Floats
from rvcore._callables.function import Function
from rvcore._core.pieces import ATOM, POWER
from rvcore._fit.cdf_fit import fit_cdf
from rvcore._fit.density_fit import DensityFit, fit_density
from rvcore._fit.table import Table, finished_table
from rvcore._fit.tolerance import DEEP_FLOOR, FLOOR, working_tolerance
from rvcore._laws.fitted.fitted import LEAST_WITHOUT_FUNCTION, Fitted
from rvcore._laws.law import COARSE_TAIL, Restricted, signed_tails


class InPieces(Fitted, tag="in_pieces"):
    """A law in pieces."""

    table: Table
    fields: tuple[str, ...] = ("table", "low", "high", "tol")

    def __init__(self, table: Table, low: float, high: float, tol: float | None) -> None:
        self.table, self.low, self.high, self.tol = table, low, high, tol
        self.accuracy = table.accuracy
        if not table.open_ends:
            self.atomic = bool(table.is_jump.any())
            self.discrete = bool(table.pieces["mass"][~table.is_jump].sum() < 1e-14)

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

    def atoms(self) -> Floats | None:
        return self.table.pieces["origin"][self.table.is_jump] if self.atomic else np.empty(0)

    def pmf(self, x: Floats) -> Floats:
        if not self.atomic:
            return super().pmf(x)
        jumps = self.table.pieces[self.table.is_jump]
        found = jumps.take(jumps["origin"].searchsorted(x), mode="clip")
        return np.where(found["origin"] == x, found["mass"], 0)

    def breakpoints(self) -> Floats:
        return self.table.gap_ends()

    def knots(self) -> Floats:
        pieces = self.table.pieces
        apart = (pieces["high"][:-1] < pieces["low"][1:]) | (pieces["kind"][1:] == ATOM)
        return signed_tails(pieces["below"][1:][apart], pieces["above"][:-1][apart])

    def trusted_tails(self) -> tuple[float, float]:
        if self.accuracy.relative > 1e-4:
            return COARSE_TAIL, COARSE_TAIL
        if self.lost:
            return FLOOR, FLOOR
        # A power law stands in where the formula gave out, and tells nothing new.
        lower, upper = (
            float(piece["mass"]) if piece["kind"] == POWER and np.isinf(piece[end]) else 0.0
            for piece, end in zip(self.deep_table.pieces[[0, -1]], ("low", "high"), strict=True)
        )
        return min(max(lower, DEEP_FLOOR), FLOOR), min(max(upper, DEEP_FLOOR), FLOOR)

    def restrict(self, low: float, high: float) -> Restricted:
        """Cut the pieces themselves, which takes no difference of cdf values."""
        fit, mass = (self.table if self.lost else self.deep_table).sliced(low, high)
        if self.lost and mass < LEAST_WITHOUT_FUNCTION:
            raise LostFunctionError
        if not mass:
            raise NoMassError("the cdf is flat there, to the precision of a float")
        table = finished_table("the truncated law", fit, self.table.open_ends, self.tol)
        return Restricted(InPieces(table, low, high, self.tol), math.log(mass))

    def _on_support(self, function: Function, x: Floats, outside: float) -> Floats:
        values = np.full(x.shape, outside, float)
        inside = (x >= self.low) & (x <= self.high) & np.isfinite(x)
        values[inside] = function(x[inside])
        return values


class FromDensity(InPieces, tag="from_density"):
    fields: tuple[str, ...] = (*InPieces.fields, "function", "log", "log_total", "points")
    exact_density = True

    def __init__(
        self,
        table: Table,
        low: float,
        high: float,
        tol: float | None,
        function: Function,
        log: bool,
        log_total: tuple[float, float],
        points: Floats,
    ) -> None:
        super().__init__(table, low, high, tol)
        self.function, self.log, self.log_total, self.points = function, log, log_total, points

    @classmethod
    def fit(
        cls,
        function: Function,
        log: bool,
        support: tuple[float, float],
        points: Floats,
        tol: float | None,
        places: Floats | None = None,
        frugal: bool = False,
    ) -> Self:
        tolerance = working_tolerance(tol)
        fit = fit_density(
            function,
            log,
            support,
            points,
            tolerance,
            places=places,
            frugal=frugal,
            known_poles=function.poles,
        )
        table = finished_table(function.name, fit.refined, True, tol)
        return cls(table, *support, tol, function, log, fit.log_total, fit.anchors)

    @cached_property
    def deep_table(self) -> Table:
        fit = fit_density(
            self.function,
            self.log,
            (self.low, self.high),
            self.points,
            working_tolerance(self.tol),
            places=self.table.pieces["low"],
            floor=DEEP_FLOOR,
            known_poles=self.function.poles,
        )
        return Table.from_fit(fit.refined, open_ends=True)

    def bounded_logpdf(self, x: Any) -> Any:
        values = x.lift(self.function.on_intervals(x)).astype(float)
        return ((values if self.log else np.log(values)) - self.log_total[0]) - self.log_total[1]

    def describe(self) -> str:
        return self.function.describe()

    def known_moments(self) -> tuple[float, float] | None:
        return self.function.moments if (self.low, self.high) == self.function.support else None

    def breakpoints(self) -> Floats:
        return np.concatenate([super().breakpoints(), self.points])

    def restrict(self, low: float, high: float) -> Restricted:
        if self.lost or self._is_beside_pole(low) or self._is_beside_pole(high):
            return super().restrict(low, high)
        points = self.points[(self.points >= low) & (self.points <= high)]
        places = self.table.pieces["low"]
        law = FromDensity.fit(self.function, self.log, (low, high), points, self.tol, places)
        return Restricted(law, sum(np.subtract(law.log_total, self.log_total)))

    def _is_beside_pole(self, bound: float) -> bool:
        """So near one that a new fit would take the bound for the pole."""
        pieces = self.table.pieces
        gaps = abs(pieces["origin"][pieces["kind"] == POWER] - bound)
        return math.isfinite(bound) and bool(((gaps > 0) & (gaps < 64 * math.ulp(bound))).any())

    def pdf(self, x: Floats) -> Floats:
        return np.exp(self.logpdf(x))

    def logpdf(self, x: Floats) -> Floats:
        if self.lost:
            values, errors = self.table.density(x.ravel())
            resolved = (errors < 1e-7 * values) | ~((x > self.low) & (x < self.high)).ravel()
            if resolved.all():
                return np.log(values).reshape(x.shape)
        values = self._on_support(self.function, x, -math.inf if self.log else 0)
        logs = values if self.log else np.log(values)
        logs = (logs - self.log_total[0]) - self.log_total[1]
        # The set-up found that bad values hide no mass. An infinity amid the mass is a pole.
        pieces = self.table.pieces
        overflowed = (logs == math.inf) & ((x < pieces["low"][0]) | (x > pieces["high"][-1]))
        overflowed &= (x != self.low) & (x != self.high)
        return np.where(np.isnan(logs) | overflowed, -math.inf, logs)


class FromCdf(InPieces, tag="from_cdf"):
    fields = (*InPieces.fields, "lower", "upper", "density")

    def __init__(
        self,
        table: Table,
        low: float,
        high: float,
        tol: float | None,
        lower: Function,
        upper: Function | None,
        density: Function | None,
    ) -> None:
        super().__init__(table, low, high, tol)
        self.lower, self.upper, self.density = lower, upper, density

    @cached_property
    def deep_table(self) -> Table:
        support, tolerance = (self.low, self.high), working_tolerance(self.tol)
        edges = self.table.pieces["high"]
        fit = fit_cdf(self.lower, self.upper, support, edges, tolerance, floor=DEEP_FLOOR)
        return Table.from_fit(fit, open_ends=False)

    def pdf(self, x: Floats) -> Floats:
        if self.density is not None and not self.density.lost:
            return np.fmax(self._on_support(self.density, x, 0), 0)
        return super().pdf(x)

    def restrict(self, low: float, high: float) -> Restricted:
        if self.density is None or self.atomic or self.lost:
            return super().restrict(low, high)
        places = self.table.pieces["low"]
        law = FromDensity.fit(self.density, False, (low, high), np.empty(0), self.tol, places)
        return Restricted(law, sum(law.log_total))


def law_from_cdf(
    cdf: Function,
    sf: Function | None,
    pdf: Function | None,
    support: tuple[float, float],
    points: Floats,
    tol: float | None,
) -> InPieces:
    tolerance = working_tolerance(tol)
    fit = fit_cdf(cdf, sf, support, points, tolerance)
    if pdf is not None:
        table = Table.from_fit(fit, open_ends=False)
        by_density = _check_against_density(table, pdf, support, points, tolerance)
        # A pdf holds the tails that a noisy cdf, or one with no sf, has rounded away.
        if by_density is not None and by_density.refined.relative < fit.relative > tolerance / 2:
            table = finished_table(pdf.name, by_density.refined, True, tol)
            return FromDensity(
                table, *support, tol, pdf, False, by_density.log_total, by_density.anchors
            )
    return FromCdf(finished_table(cdf.name, fit, False, tol), *support, tol, cdf, sf, pdf)


def _check_against_density(
    table: Table, pdf: Function, support: tuple[float, float], points: Floats, tolerance: float
) -> DensityFit | None:
    """Refuse a pdf that is not the slope of the cdf. Returns its fit if the cdf has no jumps."""
    pieces = table.pieces
    fit = fit_density(pdf, False, support, points, tolerance, places=pieces["low"])
    total = math.exp(min(sum(fit.log_total), 700))
    jumps = np.where(table.is_jump, pieces["mass"], 0)
    x = pieces["high"].copy()
    with np.errstate(all="ignore"):
        integral = (
            Table.from_fit(fit.refined, open_ends=True).tail(x, False) * total + jumps.cumsum()
        )
        # A steep cdf may be a few ulps ahead of the integral, or behind it.
        before, after = (table.tail(x + ulps * np.spacing(abs(x)), False) for ulps in (-4, 4))
    miss = np.nan_to_num(np.maximum(before - integral, integral - after))
    worst = miss.argmax()
    if miss[worst] > 4 * (tolerance + table.accuracy.absolute + fit.refined.absolute):
        raise DensityError(
            f"cdf disagrees with pdf: at x = {float(x[worst])!r} it is {after[worst]}, but the pdf "
            f"integrates to {integral[worst]}. Correct one of them, or leave the pdf out."
        )
    return None if jumps.any() else fit
