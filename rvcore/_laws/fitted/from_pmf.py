"""A law on the integers, given by its pmf."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, Self

import numpy as np

from rvcore._base.errors import NoMassError
from rvcore._base.storage import Storable
from rvcore._base.types import Floats
from rvcore._callables.function import Function
from rvcore._core import pieces as core
from rvcore._core.kernels import Guided
from rvcore._engine.compiler import compiled
from rvcore._fit.pmf_fit import PmfFit, fit_pmf, is_listed
from rvcore._fit.table import Table, rescaled
from rvcore._fit.tolerance import DEEP_FLOOR, DEFAULT_TOL, ROWS_SHARE, Accuracy, enforce_tolerance
from rvcore._laws.empirical.weights import Discrete, Weights, tails_after
from rvcore._laws.fitted.fitted import LEAST_WITHOUT_FUNCTION, Fitted
from rvcore._laws.fitted.in_pieces import InPieces
from rvcore._laws.law import Restricted

# Blocks that fewer draws than this fall in do not repay a table of rows.
_RARE = 1e-3


def _rounded_up(t: Any, blocks: Any) -> Any:
    return np.ceil(blocks(t))


class IntegerTable(Storable, tag="integer_table"):
    """Items by increasing value. Those that end a piece of `blocks` stand for all its integers."""

    fields = ("values", "weights", "blocks")

    def __init__(self, values: Floats, weights: Floats, blocks: Table | None) -> None:
        self.values, self.weights, self.blocks = values, weights, blocks
        self.kernel = Guided(weights)
        if blocks is None:
            self.is_block = np.zeros(len(values), bool)
            self.kernel.set_values(values)
        else:
            self.is_block = np.isin(values, blocks.pieces["high"])
            fallback = compiled(_rounded_up, blocks.kernel)
            self.kernel.set_values(np.where(self.is_block, np.nan, values), fallback)

    @classmethod
    def from_fit(cls, fit: PmfFit) -> Self:
        values, weights, pieces = fit.values, fit.weights, fit.refined.pieces
        guided = Guided(weights)
        pieces = pieces[~is_listed(pieces)]
        pieces = rescaled(pieces, guided.total / guided.scale)
        if not len(pieces):
            return cls(values, weights, None)
        # The blocks take their places from the items, so that both agree on every boundary.
        items = values.searchsorted(pieces["high"])
        pieces["below"], pieces["above"] = (
            tails_after(guided, items - 1)[0],
            tails_after(guided, items)[1],
        )
        blocks = Table(pieces, open_ends=True)
        if pieces["mass"].sum() > _RARE:
            blocks.speed_up(ROWS_SHARE * DEFAULT_TOL)
        return cls(values, weights, blocks)

    def tail(self, x: Floats, upper: bool) -> Floats:
        k = np.floor(x)
        item = self.values.searchsorted(k, "right") - 1
        tail = tails_after(self.kernel, item)[upper]
        if self.blocks is not None:
            inside = self.blocks.covers(k)
            tail[inside] = self.blocks.tail(k[inside], upper)
        return tail

    def shares(self) -> Floats:
        return np.asarray(self.weights * self.kernel.scale / self.kernel.total)

    def mass(self, k: Floats) -> Floats:
        item = np.minimum(self.values.searchsorted(k), len(self.values) - 1)
        listed = np.where(self.values[item] == k, self.shares()[item], 0)
        if self.blocks is None:
            return listed
        pieces = self.blocks.pieces
        block = np.minimum(pieces["high"].searchsorted(k), len(pieces) - 1)
        inside = (k > pieces["low"][block]) & (k <= pieces["high"][block])
        listed[inside] = core.mass_between(pieces, block[inside], k[inside] - 1, k[inside])
        return listed


class FromPmf(Discrete, Fitted, tag="from_pmf"):
    table: IntegerTable
    fields = ("table", "low", "high", "accuracy", "function", "log", "log_total", "points")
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
    ) -> None:
        self.table, self.low, self.high, self.accuracy = table, low, high, Accuracy(*accuracy)
        self.function, self.log, self.log_total, self.points = function, log, log_total, points

    @classmethod
    def fit(
        cls, function: Function, log: bool, support: tuple[float, float], points: Floats
    ) -> Self:
        fit = fit_pmf(function, log, support, points, DEFAULT_TOL, unimodal=bool(function.moments))
        enforce_tolerance(function.name, fit.refined, None, DEFAULT_TOL)
        table = IntegerTable.from_fit(fit)
        rows = table.blocks.accuracy if table.blocks else (0, 0)
        # The function's own rounding, which a list of its values cannot show.
        accuracy = fit.refined.absolute + rows[0] + 1e-14, fit.refined.relative + rows[1] + 1e-13
        return cls(table, *support, accuracy, function, log, fit.log_total, points)

    @property
    def _places(self) -> Floats:
        """Where a new fit should look, so as to find all that this one did."""
        values = self.table.values[np.isfinite(self.table.values)]
        heaviest = self.table.values[self.table.weights.argsort()[-256:]]
        return np.concatenate([self.points, values[:: len(values) // 4096 + 1], heaviest])

    @cached_property
    def deep_table(self) -> IntegerTable:
        support = self.low, self.high
        fit = fit_pmf(
            self.function,
            self.log,
            support,
            self._places,
            DEFAULT_TOL,
            DEEP_FLOOR,
            bool(self.function.moments),
        )
        return IntegerTable.from_fit(fit)

    def describe(self) -> str:
        return self.function.describe()

    def logpmf(self, x: Floats) -> Floats:
        logs = np.full(x.shape, -math.inf)
        inside = (x >= self.low) & (x <= self.high) & (x == np.rint(x)) & np.isfinite(x)
        if self.lost and (masses := self.table.mass(x[inside])).all():
            logs[inside] = np.log(masses)
            return logs
        values = self.function(x[inside])
        values = ((values if self.log else np.log(values)) - self.log_total[0]) - self.log_total[1]
        # The set-up found that bad values hide no mass.
        logs[inside] = np.where(values < math.inf, values, -math.inf)
        return logs

    def pmf(self, x: Floats) -> Floats:
        return np.exp(self.logpmf(x))

    def known_moments(self) -> tuple[float, float] | None:
        return self.function.moments if (self.low, self.high) == self.function.support else None

    def atoms(self) -> Floats | None:
        return None if self.table.blocks else self.table.values

    def nearest_atom(self, x: Floats) -> Floats:
        return np.asarray(np.rint(x))

    def restrict(self, low: float, high: float) -> Restricted:
        if self.lost and not self.table.blocks:
            with suppress(NoMassError):
                cut = Weights(self.table.weights, False, self.table.values, True).restrict(
                    low, high
                )
                if cut.log_mass > math.log(LEAST_WITHOUT_FUNCTION):
                    return cut
        law = restrict_pmf(self.function, self.log, low, high, self._places)
        return Restricted(law, sum(np.subtract(law.log_total, self.log_total)))

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        table = self.table if self.lost else self.deep_table
        listed = ~table.is_block & (table.shares() > 0)
        terms = table.shares()[listed] * f(table.values[listed])
        if table.blocks is None:
            return _series_sum(terms, self.low, self.high)
        return float(terms.sum()) + _block_sum(table.blocks, f, self.low, self.high)


def restrict_pmf(function: Function, log: bool, low: float, high: float, places: Floats) -> FromPmf:
    support = float(np.ceil(low)), float(np.floor(high))
    if support[0] > support[1]:
        raise NoMassError("no integer lies there")
    return FromPmf.fit(function, log, support, places[(places >= low) & (places <= high)])


def _series_sum(terms: Floats, low: float, high: float) -> float:
    """The sum of terms, cut where the pmf underflows: infinite if they had not died out."""
    finite = terms[np.isfinite(terms)]
    for end, last in (low, finite[:1]), (high, finite[-1:]):
        if math.isinf(end) and len(finite) > 100 and abs(last[0]) > 1e-9 * abs(finite).sum():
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
