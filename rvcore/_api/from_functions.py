"""Distributions from a density, a cdf or a quantile function."""

from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._base.types import Support, UserFunction
from rvcore._callables.function import Function
from rvcore._laws.fitted.from_cdf import law_from_cdf
from rvcore._laws.fitted.from_density import FromDensity
from rvcore._laws.from_quantile import law_from_quantile


def _from_density(
    function: Function, log: bool, support: Support, points: ArrayLike, tol: float | None
) -> Distribution:
    ends = checks.support(support)
    places = checks.points(points, *ends)
    return Distribution(FromDensity.fit(function, log, ends, places, checks.tol(tol)))


def from_pdf(
    pdf: UserFunction, support: Support = None, *, points: ArrayLike = (), tol: float | None = None
) -> Distribution:
    """The distribution with a given density.

    Parameters
    ----------
    pdf : callable
        The density, up to a constant. It may take an array or one float.
    support : (low, high), optional
        By default, the whole line.
    points : sequence of floats, optional
        Places worth a look, such as very narrow peaks. A last resort.
    tol : float, optional
        The u-error to meet, relative to the tail probability, from 1e-13 up. The default aims at
        1e-10, and settles for 1e-6 with an `AccuracyWarning` if the function is noisy.

    Raises
    ------
    DensityError
        If the function is negative or NaN where there is mass, or its mass is zero or infinite.
    AccuracyError
        If the tolerance cannot be met.
    """
    return _from_density(Function("pdf", pdf), False, support, points, tol)


def from_logpdf(
    logpdf: UserFunction,
    support: Support = None,
    *,
    points: ArrayLike = (),
    tol: float | None = None,
) -> Distribution:
    """As `from_pdf`, from the log of the density. Use it when the density would overflow."""
    return _from_density(Function("logpdf", logpdf), True, support, points, tol)


def from_cdf(
    cdf: UserFunction,
    support: Support = None,
    *,
    pdf: UserFunction | None = None,
    sf: UserFunction | None = None,
    points: ArrayLike = (),
    tol: float | None = None,
) -> Distribution:
    """The distribution with a given cdf, which may have jumps and flats.

    Parameters
    ----------
    cdf : callable
        It must reach 1 at the upper end of the support. Its value at the lower end is an atom.
    support, points, tol
        As for `from_pdf`.
    pdf : callable, optional
        The slope of the cdf. The two are checked against each other.
    sf : callable, optional
        1 - cdf. With neither this nor `pdf`, the upper tail is only as fine as floats near 1.
    """
    lower = Function("cdf", cdf)
    upper = None if sf is None else Function("sf", sf)
    density = None if pdf is None else Function("pdf", pdf)
    ends = checks.support(support)
    places = checks.points(points, *ends)
    return Distribution(law_from_cdf(lower, upper, density, ends, places, checks.tol(tol)))


def from_ppf(ppf: UserFunction) -> Distribution:
    """The distribution with a given quantile function, which is called on every draw.

    Its `cdf` and `pdf` are found numerically. `isf(q)` is `ppf(1 - q)`, so it resolves the upper
    tail only in the steps of 2**-53 that the generator takes.
    """
    return Distribution(law_from_quantile(Function("ppf", ppf)))
