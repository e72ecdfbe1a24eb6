"""Truncation of a law whose density is a formula, by tabulating that formula afresh."""

from typing import Any

import numpy as np

from rvcore._base.errors import AccuracyError, DensityError
from rvcore._callables.function import OwnFunction
from rvcore._fit.tolerance import DEFAULT_TOL
from rvcore._laws.fitted.in_pieces import FromDensity
from rvcore._laws.law import Law, Restricted


class LawDensity(OwnFunction, tag="law_density"):
    """The log density, or log pmf, of one of our own laws."""

    fields = ("law",)

    def __init__(self, law: Law) -> None:
        super().__init__("the density", law.logpmf if law.discrete else law.logpdf)
        self.law, self.vectorised = law, True

    @property
    def lost(self) -> bool:
        return self.law.lost

    def describe(self) -> str:
        return f"truncated({self.law.describe()})"

    def on_intervals(self, x: Any) -> Any:
        return self.law.bounded_logpdf(x)


def restrict_by_density(law: Law, low: float, high: float) -> Restricted | None:
    """None if much of the mass lies past what floats resolve, as for a Weibull shape of 0.001."""
    points = law.breakpoints()
    points = points[(points >= low) & (points <= high)]
    places = law.quantile(np.arange(-8, 8) / 17 + 1 / 34)
    tol = law.tol or DEFAULT_TOL
    try:
        fitted = FromDensity.fit(LawDensity(law), True, (low, high), points, tol, places)
    except (AccuracyError, DensityError):
        return None
    return Restricted(fitted, sum(fitted.log_total))
