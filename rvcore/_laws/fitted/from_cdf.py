"""A law given by its cdf, and perhaps its sf and density too."""

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.errors import DensityError
from rvcore._base.storage import StoredFunction
from rvcore._base.types import Floats
from rvcore._engine import elementary
from rvcore._fit.cdf_fit import fit_cdf
from rvcore._fit.density_fit import DensityFit, fit_density
from rvcore._fit.table import Table, finished_table
from rvcore._fit.tolerance import DEEP_FLOOR, working_tolerance
from rvcore._formula.black_box import BlackBox
from rvcore._formula.function import Function
from rvcore._laws.capabilities import Cut, GivenByTails, SumsIntervals
from rvcore._laws.fitted.from_density import FromDensity
from rvcore._laws.fitted.in_pieces import InPieces
from rvcore._laws.fitted.unchanged import Record, tail_record
from rvcore._laws.rules import gauss_legendre
from rvcore._laws.stretch_sums import StretchSums

# A Gauss rule that is exact for the slope of a piece.
_NODES, _WEIGHTS = gauss_legendre(9)


class FromCdf(InPieces, GivenByTails, SumsIntervals, tag="from_cdf"):
    fields = (*InPieces.fields, "lower", "upper", "slope")

    def __init__(
        self,
        table: Table,
        low: float,
        high: float,
        tol: float | None,
        lower: Function,
        upper: Function | None,
        slope: Function | None,
    ) -> None:
        super().__init__(table, low, high, tol)
        self.lower, self.upper, self.slope = lower, upper, slope

    @cached
    def _records(self) -> tuple[Record, Record]:
        return tail_record(self.table, upper=False), tail_record(self.table, upper=True)

    def verify(self) -> None:
        """Call before the functions: raises DensityError if they are no longer what was fitted."""
        with np.errstate(all="ignore"):
            for record, function in zip(self._records, (self.lower, self.upper), strict=True):
                if function is not None and function.tape is None:
                    record.check(function)

    @cached
    def deep_table(self) -> Table:
        self.verify()
        support, tolerance = (self.low, self.high), working_tolerance(self.tol)
        edges = self.table.pieces["high"]
        fit = fit_cdf(self.lower, self.upper, support, edges, tolerance, floor=DEEP_FLOOR)
        return Table.from_fit(fit, open_ends=False)

    def pdf(self, x: Floats) -> Floats:
        if self.slope is not None and not self.slope.lost:
            self.slope.verify()
            return np.fmax(self._on_support(self.slope, x, 0), 0)
        return super().pdf(x)

    @cached
    def _sums(self) -> StretchSums:
        pieces = self.deep_table.pieces
        pieces = pieces[pieces["low"] < pieces["high"]]
        points = np.union1d(pieces["low"], pieces["high"])
        masses = np.bincount(points.searchsorted(pieces["low"]), pieces["mass"], len(points) - 1)
        return StretchSums(points, masses.astype(float))

    def _mass_inside(self, low: Floats, high: Floats) -> Floats:
        x = low + (high - low) * (_NODES[:, None] + 1) / 2
        heights = self.deep_table.density(np.nan_to_num(x).ravel())[0].reshape(x.shape)
        return np.fmax(sum(map(np.multiply, _WEIGHTS, heights)) * (high - low) / 2, 0)

    def summed_mass(self, low: Floats, high: Floats) -> Floats:
        return self._sums.between(low, high, self._mass_inside)

    def cut(self, low: float, high: float) -> Cut:
        if self.lost:
            sliced, log_mass = super().cut(low, high)
            assert isinstance(sliced, InPieces)
            # Its own cdf is another function, and is lost as well.
            gone = BlackBox("cdf", StoredFunction(None, None, ""))
            return Cut(FromCdf(sliced.table, low, high, self.tol, gone, None, None), log_mass)
        if self.slope is None or self.atoms:
            return super().cut(low, high)
        self.slope.verify()
        places = self.table.pieces["low"]
        law = FromDensity.fit(self.slope, False, (low, high), np.empty(0), self.tol, places)
        return Cut(law, sum(law.log_total))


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
        pdf.remember(tail_record(table, upper=False).x)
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
    total = float(elementary.exp(min(sum(fit.log_total), 700)))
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
