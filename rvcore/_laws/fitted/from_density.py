"""A law given by its density."""

import math
from typing import Any, Self

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.errors import AccuracyError, warn
from rvcore._base.types import Floats
from rvcore._core.fit import POWER
from rvcore._fit.bridge import Bridge
from rvcore._fit.density_fit import fit_density
from rvcore._fit.table import Table, finished_table
from rvcore._fit.tolerance import DEEP_FLOOR, working_tolerance
from rvcore._formula.function import Function
from rvcore._formula.recorder.symbol import Symbol
from rvcore._laws.capabilities import Cut
from rvcore._laws.fitted.fitted import Normalised
from rvcore._laws.fitted.in_pieces import InPieces
from rvcore._laws.fitted.own_density import family_of
from rvcore._laws.fitted.unchanged import Record, density_record

# The search for poles cannot tell apart points that are this many ulps from each other.
_POLE_ULPS = 64
# Without the function, the slope of a piece serves as the density where it is good to this.
_RESOLVED = 1e-7


def _known_poles(function: Function) -> dict[float, float]:
    family = family_of(function)
    return family.poles() if family else {}


class FromDensity(Normalised, InPieces, tag="from_density"):
    fields: tuple[str, ...] = (
        *InPieces.fields,
        "function",
        "log",
        "log_total",
        "points",
        "obstacle",
        "bridges",
    )
    exact = True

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
        obstacle: str | None = None,
        bridges: Floats | None = None,
    ) -> None:
        super().__init__(table, low, high, tol)
        self.obstacle = obstacle
        # A row for each stretch on which the formula has lost its digits.
        self.bridges = bridges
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
        must_scan: bool = False,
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
            known_poles=_known_poles(function),
        )
        survey = fit.survey
        obstacle = survey.obstacle or (survey.gave_up and "a search that ran out of budget")
        if must_scan and obstacle:
            raise AccuracyError(
                f"{function.name} cannot be scanned, because of {obstacle}. "
                + (survey.gave_up or "Write it as a formula, or pass scan=None to go without.")
            )
        if survey.gave_up:
            warn(survey.gave_up)
        table = finished_table(function.name, fit.refined, True, tol)
        rows = [bridge.row() for bridge in survey.density.bridges if not bridge.averages]
        bridges = np.array(rows) if rows else None
        return cls(
            table, *support, tol, function, log, fit.log_total, fit.anchors, obstacle, bridges
        )

    @cached
    def _record(self) -> Record:
        return density_record(self.table)

    @cached
    def deep_table(self) -> Table:
        self.verify()
        fit = fit_density(
            self.function,
            self.log,
            (self.low, self.high),
            self.points,
            working_tolerance(self.tol),
            places=self.table.pieces["low"],
            floor=DEEP_FLOOR,
            known_poles=_known_poles(self.function),
        )
        return Table.from_fit(fit.refined, open_ends=True)

    def formula(self, x: Any) -> Any:
        if not isinstance(x, Symbol):
            return self.logpdf(x)
        self.verify()
        if self.bridges is not None:
            x.recording.refuse("a distribution whose formula loses its digits")
        return self.normalised(self.function.at_symbol(x))

    def breakpoints(self) -> Floats:
        return np.concatenate([super().breakpoints(), self.points])

    def cut(self, low: float, high: float) -> Cut:
        points = self.points[(self.points >= low) & (self.points <= high)]
        if self.lost:
            # It keeps the function, so as to know that tails beyond the table lack it.
            sliced, log_mass = super().cut(low, high)
            assert isinstance(sliced, InPieces)
            log_total = self.log_total[0], self.log_total[1] + log_mass
            fit = self.function, self.log, log_total, points, self.obstacle, self.bridges
            return Cut(FromDensity(sliced.table, low, high, self.tol, *fit), log_mass)
        if self._is_beside_pole(low) or self._is_beside_pole(high):
            return super().cut(low, high)
        self.verify()
        places = self.table.pieces["low"]
        law = FromDensity.fit(self.function, self.log, (low, high), points, self.tol, places)
        return self.as_cut(law)

    def _is_beside_pole(self, bound: float) -> bool:
        """So near one that a new fit would take the bound for the pole."""
        pieces = self.table.pieces
        gaps = abs(pieces["origin"][pieces["kind"] == POWER] - bound)
        return math.isfinite(bound) and bool(
            ((gaps > 0) & (gaps < _POLE_ULPS * math.ulp(bound))).any()
        )

    def height_at(self, x: float, log: bool) -> Any:
        """`pdf` or `logpdf` at one ordinary point, with their bits. None at any other."""
        if self.bridges is not None or not self.low < x < self.high or self.lost:
            return None
        with np.errstate(all="ignore"):
            self.verify()
            found = self.less_total(self.log_heights(np.array([x], float))[0])
            return (found if log else np.exp(found)) if found < math.inf else None

    def pdf(self, x: Floats) -> Floats:
        return np.exp(self.logpdf(x))

    def logpdf(self, x: Floats) -> Floats:
        if self.lost:
            values, errors = self.table.density(x.ravel())
            resolved = (errors < _RESOLVED * values) | ~((x > self.low) & (x < self.high)).ravel()
            if resolved.all():
                return np.log(values).reshape(x.shape)
        self.verify()
        logs = self.less_total(self._on_support(self.log_heights, x, -math.inf))
        for bridge in map(Bridge.from_row, () if self.bridges is None else self.bridges):
            covered = bridge.covers(x) & (x >= self.low) & (x <= self.high) & np.isfinite(x)
            # At the origin a finite limit is taken from as near as a bridge reaches.
            beside = bridge.origin + math.copysign(math.ulp(bridge.origin), bridge.reach)
            mended = bridge.logs(np.where(x == bridge.origin, beside, x))
            logs = np.where(covered, self.less_total(mended), logs)
        # The set-up found that bad values hide no mass. An infinity amid the mass is a pole.
        pieces = self.table.pieces
        overflowed = (logs == math.inf) & ((x < pieces["low"][0]) | (x > pieces["high"][-1]))
        overflowed &= (x != self.low) & (x != self.high)
        return np.where(np.isnan(logs) | overflowed, -math.inf, logs)
