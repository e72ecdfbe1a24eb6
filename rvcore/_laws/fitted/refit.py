"""Truncation by fitting a table afresh to a law's own density or pmf."""

import numpy as np

from rvcore._base.errors import AccuracyError, DensityError
from rvcore._fit.tolerance import DEFAULT_TOL
from rvcore._laws.capabilities import Cut
from rvcore._laws.fitted.from_density import FromDensity
from rvcore._laws.fitted.from_pmf import FromPmf
from rvcore._laws.fitted.own_density import LawDensity
from rvcore._laws.law import Law, exact_density

# Signed tails spread over the whole law, whose quantiles show the fit where to look.
_LANDMARKS = np.arange(-8, 8) / 17 + 1 / 34


def refit_density(law: Law, low: float, high: float) -> Cut | None:
    """None without an exact density, or if much of the mass lies past what floats resolve, as for
    a Weibull shape of 0.001."""
    if (density := exact_density(law)) is None or law.lost:
        return None
    points = density.breakpoints()
    points = points[(points >= low) & (points <= high)]
    places, tol = law.quantile(_LANDMARKS), law.tol or DEFAULT_TOL
    try:
        fitted = FromDensity.fit(LawDensity(law), True, (low, high), points, tol, places)
    except (AccuracyError, DensityError):
        return None
    return Cut(fitted, sum(fitted.log_total))


def refit_pmf(law: Law, low: float, high: float) -> Cut:
    fitted = FromPmf.fit(LawDensity(law), True, (low, high), law.quantile(_LANDMARKS))
    return Cut(fitted, sum(fitted.log_total))
