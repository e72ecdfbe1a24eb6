"""Distributions from scipy.stats, frozen or new-style."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from rvcore._base.errors import AccuracyError, DensityError
from rvcore._base.types import Floats, Parameter, UserFunction
from rvcore._families.poisson import Poisson
from rvcore._formula.black_box import BlackBox
from rvcore._interop.scipy_functions import (
    ScipyFunction,
    ScipyLogPdf,
    ScipyLogPmf,
    StandardForm,
    quietly,
)
from rvcore._laws.composed.affine import affine
from rvcore._laws.empirical.weights import on_values
from rvcore._laws.fitted.from_cdf import law_from_cdf
from rvcore._laws.fitted.from_density import FromDensity
from rvcore._laws.fitted.from_pmf import FromPmf
from rvcore._laws.from_quantile import law_from_quantile
from rvcore._laws.law import Law

# How far scipy's density may be from integrating to 1 before it counts as wrong.
_MASS_DOUBT = 1e-6
# Their densities cost milliseconds a point.
_COSTLY = {"kstwo", "levy_stable", "studentized_range"}
# Log masses an octave: above the first is the body of a law, and under the second nothing that a
# draw could reach.
_BODY, _FADED = -20, -60
_NO_POINTS = np.empty(0)


def law_from_scipy(distribution: Any, tol: float | None) -> Law:
    """From a frozen or new-style distribution with valid, scalar parameters."""
    standard, loc, scale = standard_form(distribution)
    return placed(standard_law(standard, tol), float(loc), float(scale))


def standard_law(standard: Any, tol: float | None) -> Law:
    with np.errstate(all="ignore"):
        law = _discrete(standard) if is_discrete(standard) else _continuous(standard, tol)
    if tol and law.accuracy.absolute > tol:
        raise AccuracyError(f"the u-error is {law.accuracy.absolute:.1e}; pass a larger tol")
    return law


def placed(law: Law, loc: Parameter, scale: Parameter) -> Law:
    with np.errstate(all="ignore"):
        return affine(law, loc, scale, whole=bool(np.all(loc % 1 == 0)))


def standard_form(distribution: Any) -> tuple[Any, Any, Any]:
    """Split off loc and scale, whose rounding inside scipy would blur a pole at an end."""
    if hasattr(distribution, "freeze"):
        return StandardForm(distribution, {}), 0.0, 1.0
    family = getattr(distribution, "dist", None)
    if family is None:
        return distribution, 0.0, 1.0
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(names, distribution.args, strict=False)) | distribution.kwds
    loc, scale = given.pop("loc", 0), given.pop("scale", 1)
    return StandardForm(family, given), loc, scale


def is_discrete(standard: Any) -> bool:
    kinds = type(getattr(standard, "dist", standard)).__mro__
    return any(kind.__name__ in ("rv_discrete", "DiscreteDistribution") for kind in kinds)


def has_quick_density(standard: Any) -> bool:
    """Whether its pdf or pmf is a formula that can be afforded at many points for each entry."""
    return _defines(standard, "_pdf", "_logpdf") and not is_scipys(standard, *_COSTLY)


def support_of(standard: Any) -> tuple[Any, Any]:
    # The density of vonmises repeats along the whole line.
    return (-math.pi, math.pi) if is_scipys(standard, "vonmises") else standard.support()


def is_scipys(distribution: Any, *names: str) -> bool:
    """Whether it is one of these families. A `name` is only a label, which anyone may use."""
    import scipy.stats

    family = getattr(distribution, "dist", None)
    return any(
        type(family) is type(own) and (family.a, family.b) == (own.a, own.b)
        for own in (getattr(scipy.stats, name) for name in names)
        if family is not None
    )


def _defines(distribution: Any, *methods: str) -> bool:
    """Whether the family has a formula for any of these, rather than scipy's fallback."""
    from scipy.stats import rv_continuous

    family = type(getattr(distribution, "dist", None))
    return not issubclass(family, rv_continuous) or any(
        getattr(family, method) is not getattr(rv_continuous, method) for method in methods
    )


def _continuous(distribution: Any, tol: float | None) -> Law:
    low, high = map(float, support_of(distribution))
    support = low, high
    if not _defines(distribution, "_pdf", "_logpdf", "_cdf"):
        return law_from_quantile(BlackBox("ppf", ScipyFunction(distribution.ppf)))
    if not _defines(distribution, "_pdf", "_logpdf"):
        cdf, sf = (
            BlackBox(name, ScipyFunction(getattr(distribution, name))) for name in ("cdf", "sf")
        )
        has_sf = _defines(distribution, "_sf")
        return law_from_cdf(cdf, sf if has_sf else None, None, support, _NO_POINTS, tol)

    costly = is_scipys(distribution, *_COSTLY)
    places = np.zeros(1) if costly else _landmarks(distribution)
    centre = float(np.median(places)) if len(places) else 0.0

    def fitted(logpdf: UserFunction) -> Law:
        low, high = (_trusted_end(logpdf, centre, end) for end in support)
        function = BlackBox.of_arrays("pdf", ScipyFunction(logpdf, low, high, -math.inf))
        law = FromDensity.fit(function, True, support, _NO_POINTS, tol, places, frugal=costly)
        return _normalised(law, tol)

    try:
        return fitted(ScipyLogPdf(distribution.logpdf, distribution.pdf))
    except (AccuracyError, DensityError):
        # Its logpdf may be wrong where its pdf is right.
        if not costly and _defines(distribution, "_logpdf") and _defines(distribution, "_pdf"):
            with suppress(AccuracyError, DensityError):
                return fitted(ScipyLogPdf(None, distribution.pdf))
        raise


def _normalised(law: FromDensity | FromPmf, tol: float | None) -> Law:
    """scipy's mass is known to be 1, which shows whether any was missed."""
    if not abs(sum(law.log_total)) <= max(_MASS_DOUBT, tol or 0):
        name = law.function.name
        raise DensityError(
            f"scipy's {name} has a total mass of {math.exp(sum(law.log_total)):.9g}, not 1. If it "
            f"is right up to a constant, give it to from_{name}, with `points` at any narrow peak."
        )
    return law


def _discrete(distribution: Any) -> Law:
    family = getattr(distribution, "dist", None)
    if family is not None and type(family).__name__ == "rv_sample":
        return on_values(
            np.array(family.pk, float),
            False,
            np.array(family.xk, float),
            family.xk.dtype.kind in "iu",
        )
    if is_scipys(distribution, "poisson"):
        # scipy's pmf loses digits as the mean grows.
        return Poisson(float(distribution.mean()))

    logpmf = ScipyLogPmf(distribution.pmf, distribution.logpmf)
    low, high = map(float, distribution.support())
    with quietly():
        mean = float(np.nan_to_num(distribution.mean(), posinf=0, neginf=0))
    first, last = (_trusted_end(logpmf, float(np.rint(mean)), end, 0) for end in (low, high))
    function = BlackBox.of_arrays("pmf", ScipyFunction(logpmf, first, last, -math.inf))
    return _normalised(FromPmf.fit(function, True, (low, high), np.array([mean])), None)


def _landmarks(distribution: Any) -> Floats:
    """Rough quantiles. They are only places to look, so it does no harm if scipy's are wrong."""
    inverse = getattr(distribution, "ppf", None) or distribution.icdf
    with quietly(), suppress(ArithmeticError, ValueError, RuntimeError):
        x = np.asarray(inverse(np.arange(1, 16) / 16), float)
        return np.asarray(x[np.isfinite(x)])
    return _NO_POINTS


def _trusted_end(logpdf: UserFunction, centre: float, end: float, first_octave: int = -4) -> float:
    """Where the tail has died out: further on, some of scipy's formulas come back to life."""
    if math.isfinite(end):
        return end
    seen_mass = faded = False
    for octaves in np.split(np.arange(first_octave, 1020), [12, 28, 60, 124]):
        distances = np.ldexp(1.0, octaves)
        with quietly():
            log_masses = logpdf(centre + np.copysign(distances, end)) + np.log(distances)
        for distance, log_mass in zip(distances, log_masses, strict=True):
            if faded and not log_mass > -math.inf:
                return float(centre + math.copysign(distance, end))
            seen_mass |= log_mass > _BODY
            faded = seen_mass and log_mass < _FADED
    return end
