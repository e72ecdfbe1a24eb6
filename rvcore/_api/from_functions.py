"""Distributions from a density, a cdf or a quantile function."""

from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._base.annotated import require_alike
from rvcore._base.types import Support, UserFunction
from rvcore._callables.function import Function
from rvcore._laws.fitted.from_cdf import law_from_cdf
from rvcore._laws.fitted.from_density import FromDensity
from rvcore._laws.from_quantile import law_from_quantile


def _from_density(
    function: Function, support: Support, points: ArrayLike, tol: float | None, scan: bool | None
) -> Distribution:
    require_alike(support=support, points=points)
    ends, scan = checks.support(support), checks.three_way("scan", scan)
    places, log = checks.points(points, *ends), function.name == "logpdf"
    if scan is False:
        function.obstacle = "scan=False"
    law = FromDensity.fit(function, log, ends, places, checks.tol(tol), must_scan=bool(scan))
    return Distribution(law)


def from_pdf(
    pdf: UserFunction,
    support: Support = None,
    *,
    points: ArrayLike = (),
    tol: float | None = None,
    scan: bool | None = None,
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
        The u-error to meet, from 1e-13 up. It is relative to the tail probability wherever the
        function's own rounding allows, and otherwise absolute: `accuracy` tells what was reached.
        The default aims at 1e-10, and settles for 1e-6 with an `AccuracyWarning`.
    scan : bool, optional
        By default, a plain numpy formula is searched for hidden mass by interval arithmetic. Any
        other function is seen only at points, so a narrow feature can be missed, and `scanned` is
        False. True scans or raises; False does not try.

    Raises
    ------
    DensityError
        If the function is negative or NaN where there is mass, or its mass is zero or infinite.
    AccuracyError
        If the tolerance cannot be met, or a scan that was demanded cannot be made.
    """
    return _from_density(Function("pdf", pdf), support, points, tol, scan)


def from_logpdf(
    logpdf: UserFunction,
    support: Support = None,
    *,
    points: ArrayLike = (),
    tol: float | None = None,
    scan: bool | None = None,
) -> Distribution:
    """As `from_pdf`, from the log of the density. Use it when the density would overflow."""
    return _from_density(Function("logpdf", logpdf), support, points, tol, scan)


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
    require_alike(support=support, points=points)
    ends = checks.support(support)
    places = checks.points(points, *ends)
    return Distribution(law_from_cdf(lower, upper, density, ends, places, checks.tol(tol)))


def from_ppf(ppf: UserFunction) -> Distribution:
    """The distribution with a given quantile function, which is called on every draw.

    Its `cdf` and `pdf` are found numerically. `isf(q)` is `ppf(1 - q)`, so it resolves the upper
    tail only in the steps of 2**-53 that the generator takes.
    Where it is flat, the law has an atom.
    """
    return Distribution(law_from_quantile(Function("ppf", ppf)))
