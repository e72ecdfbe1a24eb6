"""Distributions from a density, a cdf or a quantile function."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from rvcore._api import arguments, checks
from rvcore._api.arguments import Supports
from rvcore._api.distribution import Distribution
from rvcore._base.types import UserFunction
from rvcore._formula.adapt import adapted, adapted_for_each
from rvcore._laws.fitted.from_cdf import law_from_cdf
from rvcore._laws.fitted.from_density import FromDensity
from rvcore._laws.from_quantile import law_from_quantile
from rvcore._laws.varying.called import Called, Cumulative, laws_from_quantile
from rvcore._laws.varying.per_entry import EntryDensities


def _from_density(
    name: str,
    raw: UserFunction,
    support: Supports,
    args: Any,
    points: ArrayLike,
    tol: float | None,
    scan: bool | None,
) -> Distribution:
    log = name == "logpdf"
    values, low, high, places, shape = arguments.checked(args, support, points)
    tol, scan = checks.tol(tol), checks.three_way("scan", scan)
    if shape:
        each = adapted_for_each(name, raw, low, high, values)
        laws = EntryDensities(each, log, False, low, high, values, places, tol, scan)
        return Distribution(laws.prepared())
    function = adapted(name, raw, low, high, values)
    if scan is False:
        function.obstacle = "scan=False"
    ends = float(low), float(high)
    return Distribution(FromDensity.fit(function, log, ends, places, tol, must_scan=bool(scan)))


def from_pdf(
    pdf: UserFunction,
    support: Supports = None,
    *,
    args: tuple[ArrayLike, ...] = (),
    points: ArrayLike = (),
    tol: float | None = None,
    scan: bool | None = None,
) -> Distribution:
    """The distribution with a given density.

    Parameters
    ----------
    pdf : callable
        The density, up to a constant. It may take an array or one float. Where possible it is
        recorded as a formula, and then never called again.
    support : (low, high), optional
        By default, the whole line. Either end may be an array.
    args : tuple of numbers or arrays, optional
        Parameters, passed after x: ``pdf(x, *args)``. Arrays broadcast with one another and with
        the ends of `support`, and give an array of laws, one for each draw. Up to 4096 entries
        are fitted at once and kept. More are fitted block by block on each call, so that a fault
        in one of them shows only then.
    points : sequence of floats, optional
        Places worth a look, such as very narrow peaks. A last resort.
    tol : float, optional
        The u-error to meet, from 1e-13 up. It is relative to the tail probability wherever the
        function's own rounding allows, and otherwise absolute: `accuracy` tells what was reached.
        The default aims at 1e-10, and settles for 1e-6 with an `AccuracyWarning`.
    scan : bool, optional
        By default, a formula is searched for hidden mass by interval arithmetic. A black box
        is seen only at points, so a narrow feature can be missed, and `scanned` is False.
        True scans or raises; False does not try.

    Raises
    ------
    DensityError
        If the function is negative or NaN where there is mass, or its mass is zero or infinite.
        In an array of laws, the message names the entry.
    AccuracyError
        If the tolerance cannot be met, or a scan that was demanded cannot be made.
    """
    return _from_density("pdf", pdf, support, args, points, tol, scan)


def from_logpdf(
    logpdf: UserFunction,
    support: Supports = None,
    *,
    args: tuple[ArrayLike, ...] = (),
    points: ArrayLike = (),
    tol: float | None = None,
    scan: bool | None = None,
) -> Distribution:
    """As `from_pdf`, from the log of the density. A black box that overflows needs this."""
    return _from_density("logpdf", logpdf, support, args, points, tol, scan)


def from_cdf(
    cdf: UserFunction,
    support: Supports = None,
    *,
    args: tuple[ArrayLike, ...] = (),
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
    support, args, points, tol
        As for `from_pdf`. `pdf` and `sf` are given `args` too.
    pdf : callable, optional
        The slope of the cdf. The two are checked against each other.
    sf : callable, optional
        1 - cdf. With neither this nor `pdf`, the upper tail is only as fine as floats near 1.
    """
    values, low, high, places, shape = arguments.checked(args, support, points)
    tol = checks.tol(tol)
    adapt: Any = adapted_for_each if shape else adapted
    lower = adapt("cdf", cdf, low, high, values)
    upper = None if sf is None else adapt("sf", sf, low, high, values)
    density = None if pdf is None else adapt("pdf", pdf, low, high, values)
    if not shape:
        ends = float(low), float(high)
        return Distribution(law_from_cdf(lower, upper, density, ends, places, tol))
    function = Cumulative(lower, upper, density)
    laws = Called(function, False, False, low, high, values, places, tol, None)
    return Distribution(laws.prepared())


def from_ppf(ppf: UserFunction, *, args: tuple[ArrayLike, ...] = ()) -> Distribution:
    """The distribution with a given quantile function, which is called on every draw.

    Its `cdf` and `pdf` are found numerically. `isf(q)` is `ppf(1 - q)`, so it resolves the upper
    tail only in the steps of 2**-53 that the generator takes.
    Where it is flat, the law has an atom. `args` is as for `from_pdf`.
    """
    values, *_, shape = arguments.checked(args, None, ())
    if shape:
        return Distribution(
            laws_from_quantile(adapted_for_each("ppf", ppf, 0.0, 1.0, values), values)
        )
    return Distribution(law_from_quantile(adapted("ppf", ppf, 0.0, 1.0, values)))
