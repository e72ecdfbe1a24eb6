"""A law on the integers, given by its pmf."""

import math
from collections.abc import Callable
from typing import Self

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.errors import NoMassError
from rvcore._base.types import Floats
from rvcore._core import fit as core
from rvcore._engine import elementary
from rvcore._fit.far_tails import with_far_tails
from rvcore._fit.pmf_fit import fit_pmf
from rvcore._fit.table import Table, rescaled
from rvcore._fit.tolerance import DEEP_FLOOR, DEFAULT_TOL, Accuracy, enforce_tolerance
from rvcore._formula.function import Function
from rvcore._laws.capabilities import Cut
from rvcore._laws.fitted.fitted import LEAST_PART, LEAST_WITHOUT_FUNCTION, Normalised
from rvcore._laws.fitted.in_pieces import InPieces
from rvcore._laws.fitted.integer_table import IntegerTable
from rvcore._laws.fitted.own_density import family_of
from rvcore._laws.fitted.unchanged import Record, mass_record
from rvcore._laws.law import Discrete

# The function's own rounding, absolute and relative, which a list of its values cannot show.
_ROUNDING = 1e-14, 1e-13
# A new fit looks at the heaviest items and at others spread evenly: about one more survey's worth.
_HEAVIEST, _SPREAD = 256, 4096
# A series of this many terms, whose last still holds this share of the sum, has not converged.
_LONG_SERIES, _ALIVE = 100, 1e-9
# Where a law that is mostly blocks is checked for a change in its function.
_BODY = np.array([0.1, 0.3, -0.45, -0.2])


class FromPmf(Normalised, Discrete, tag="from_pmf"):
    table: IntegerTable
    fields = (
        *("table", "low", "high", "accuracy", "function", "log", "log_total", "points"),
        *("scanned", "far_tails"),
    )
    integer = True

    def __init__(
        self,
        table: IntegerTable,
        low: float,
        high: float,
        accuracy: tuple[float, float],
        function: Function,
        log: bool,
        log_total: tuple[float, float],
        points: Floats,
        scanned: bool,
        far_tails: Floats,
    ) -> None:
        self.scanned, self.far_tails = scanned, far_tails
        self.obstacle = None if scanned else "more integers than can be listed"
        self.table, self.low, self.high, self.accuracy = table, low, high, Accuracy(*accuracy)
        self.function, self.log, self.log_total, self.points = function, log, log_total, points

    @classmethod
    def fit(
        cls, function: Function, log: bool, support: tuple[float, float], points: Floats
    ) -> Self:
        """The ends of `support` need not be integers, nor `points` inside it."""
        low, high = support = float(np.ceil(support[0])), float(np.floor(support[1]))
        if low > high:
            raise NoMassError("no integer lies there")
        points = points[(points >= low) & (points <= high)]
        fit = fit_pmf(
            function, log, support, points, DEFAULT_TOL, unimodal=bool(family_of(function))
        )
        enforce_tolerance(function.name, fit.refined, None, DEFAULT_TOL)
        table = IntegerTable.from_fit(fit)
        rows = table.blocks.accuracy if table.blocks else (0, 0)
        accuracy = (
            fit.refined.absolute + fit.refined.unestimated[0] + rows[0] + _ROUNDING[0],
            fit.refined.relative + fit.refined.unestimated[1] + rows[1] + _ROUNDING[1],
        )
        return cls(
            table,
            *support,
            accuracy,
            function,
            log,
            fit.log_total,
            points,
            fit.scanned,
            fit.far_tails,
        )

    @property
    def _places(self) -> Floats:
        """Where a new fit should look, so as to find all that this one did."""
        values = self.table.values[np.isfinite(self.table.values)]
        heaviest = self.table.values[self.table.weights.argsort(kind="stable")[-_HEAVIEST:]]
        return np.concatenate([self.points, values[:: len(values) // _SPREAD + 1], heaviest])

    @cached
    def _record(self) -> Record:
        listed = ~self.table.is_block
        values, shares = self.table.values[listed], self.table.shares()[listed]
        if self.table.blocks and shares.sum() < 0.5:
            values = np.append(values, self.quantile(_BODY))
            shares = np.append(shares, self.table.mass(values[-len(_BODY) :]))
        return mass_record(values, shares, self.accuracy.absolute)

    @cached
    def deep_table(self) -> IntegerTable:
        self.verify()
        support = self.low, self.high
        fit = fit_pmf(
            self.function,
            self.log,
            support,
            self._places,
            DEFAULT_TOL,
            DEEP_FLOOR,
            bool(family_of(self.function)),
        )
        return IntegerTable.from_fit(fit)

    def logpmf(self, x: Floats) -> Floats:
        logs = np.full(x.shape, -math.inf)
        inside = (x >= self.low) & (x <= self.high) & (x == np.rint(x)) & np.isfinite(x)
        if self.lost and (masses := self.table.mass(x[inside])).all():
            logs[inside] = np.log(masses)
            return logs
        self.verify()
        values = self.less_total(with_far_tails(self.log_heights, True, self.far_tails, x[inside]))
        # The set-up found that bad values hide no mass.
        logs[inside] = np.where(values < math.inf, values, -math.inf)
        return logs

    def listed(self) -> Floats | None:
        return None if self.table.blocks else self.table.values

    def nearest(self, x: Floats) -> Floats:
        return np.asarray(np.rint(x))

    def cut(self, low: float, high: float) -> Cut:
        first, last = float(np.ceil(low)), float(np.floor(high))
        table, mass = self.table.part(first, last)
        accurate = mass >= LEAST_PART and self.accuracy.relative <= DEFAULT_TOL
        if table and (accurate or (mass > LEAST_WITHOUT_FUNCTION and self.lost)):
            log_mass, (absolute, relative) = float(elementary.log(mass)), self.accuracy
            log_total = self.log_total[0], self.log_total[1] + log_mass
            fit = self.function, self.log, log_total, self.points, self.scanned, self.far_tails
            accuracy = min(absolute / mass, relative), relative
            return Cut(FromPmf(table, first, last, accuracy, *fit), log_mass)
        self.verify()
        return self.as_cut(FromPmf.fit(self.function, self.log, (low, high), self._places))

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        table = self.table if self.lost else self.deep_table
        listed = ~table.is_block & (table.shares() > 0)
        terms = table.shares()[listed] * f(table.values[listed])
        if table.blocks is None:
            return _series_sum(terms, self.low, self.high)
        return float(terms.sum()) + _block_sum(table.blocks, f, self.low, self.high)


def _series_sum(terms: Floats, low: float, high: float) -> float:
    """The sum of terms, cut where the pmf underflows: infinite if they had not died out."""
    finite = terms[np.isfinite(terms)]
    for end, last in (low, finite[:1]), (high, finite[-1:]):
        if (
            math.isinf(end)
            and len(finite) > _LONG_SERIES
            and abs(last[0]) > _ALIVE * abs(finite).sum()
        ):
            return math.copysign(math.inf, last[0])
    return float(terms.sum())


def _block_sum(blocks: Table, f: Callable[[Floats], Floats], low: float, high: float) -> float:
    """The sum of f(k) pmf(k) over the blocks, as an integral with f interpolated linearly."""
    total = core.accumulate(pieces := blocks.pieces.copy())
    alone = Table(rescaled(pieces, total), open_ends=True)
    first, last = pieces["low"][0] + 1, pieces["high"][-1]

    def smoothed(y: Floats) -> Floats:
        k = np.clip(np.floor(y + 0.5), first, last - 1)
        at_k = f(k)
        return np.asarray(at_k + np.where(abs(k) < 2.0**53, (y + 0.5 - k) * (f(k + 1) - at_k), 0))

    return total * InPieces(alone, low, high, None).expect(smoothed)
