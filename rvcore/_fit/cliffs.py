"""Tells a true jump to zero from a formula that overflows or underflows there."""

import math

import numpy as np

from rvcore._base.errors import DensityError
from rvcore._base.floats import first_true
from rvcore._base.types import Array, Floats
from rvcore._fit.checked_density import HEADROOM, CheckedDensity
from rvcore._fit.survey import Survey
from rvcore._formula.black_box import BlackBox

# Mass that may be lost to overflow, as a share of the total: 1e-8 of a tail of 2**-53.
HARMLESS = 1e-24
# No table is built by default with a larger error.
MOST_DOUBT = 1e-6
# A formula gives out at the ends of its mass, or at a few holes. True jumps may be thousands.
_MOST_CLIFFS = 8
# The last integer and the last float, less its whole part, before scipy's factorial and gamma turn
# infinite. They raise no flag.
_LAST_FACTORIAL, _LAST_GAMMA = 170, 0.6243769563027
# A cliff beyond this is where a square or a cube overflows, unless it is a short decimal.
_VAST = 1e100
# What lies past a cliff is taken to be its height over this many lengths in which the density
# grows e-fold behind it. That covers a tail as heavy as x**-1.5, and the steps that lead to it.
_LENGTHS = 8
# A flat step under this share of a typical density is the last digit of terms that cancel.
_LAST_DIGIT = 1e-13


def leaves_the_floats(density: CheckedDensity, inner: float, outer: float) -> bool:
    """Whether overflow or underflow is why the density ends between these neighbours."""
    function, pair = density.function, np.array([inner, outer])
    if not isinstance(function, BlackBox):
        return not density.log and bool(function(pair)[0] < np.finfo(float).tiny)
    if function.leaves_floats_at(outer, False) and not function.leaves_floats_at(inner, False):
        return True
    if function.leaves_floats_at(outer, True) and _ends_in_steps(density, inner, outer):
        return True
    if not density.log and function(pair)[0] < np.finfo(float).tiny:
        return True
    if abs(inner) > _VAST:
        return not math.isclose(float(f"{inner:.6g}"), inner, rel_tol=1e-14)
    if density.cell:
        return bool(function.vectorised) and (inner, outer) == (_LAST_FACTORIAL, inner + 1)
    return math.isclose(abs(inner) % 1, _LAST_GAMMA, rel_tol=1e-11)


def _ends_in_steps(density: CheckedDensity, inner: float, outer: float) -> bool:
    """Whether a factor was underflowing before the end too, as one does on its way to zero."""
    function = density.function
    assert isinstance(function, BlackBox)
    before = inner - math.copysign(max(density.cell, abs(inner) * 1e-9), outer - inner)
    return function.leaves_floats_at(before, True) and float(f"{inner:.6g}") not in (inner, outer)


def edges_of_mass(density: CheckedDensity, inner: Floats, outer: Floats) -> tuple[Floats, Floats]:
    """Between each pair, the neighbouring floats or integers where the density turns zero."""
    way = np.sign(outer - inner)

    def is_zero(along: Floats) -> Array:
        x = way * (np.floor(along) if density.cell else along)
        return np.asarray(density.logs(density(x)) == -math.inf)

    first = first_true(is_zero, way * inner, way * outer)
    return way * np.minimum(np.nextafter(first, -math.inf), first - density.cell), way * first


def lost_at_cliffs(survey: Survey, powers: list[Array]) -> list[tuple[float, float]]:
    """Each place where the formula gives out while mass remains, and the weight that is lost."""
    density, zero = survey.density, survey.logs == -math.inf
    gaps = (zero[1:] != zero[:-1]).nonzero()[0]
    if not len(gaps):
        return []
    inner, outer = gaps + zero[gaps], gaps + ~zero[gaps]
    heavy = survey.weights[inner] > HARMLESS * 2.0**HEADROOM
    if not heavy.any():
        return []
    # A zero at the end of the support has nothing behind it.
    heavy &= (survey.x[outer] != survey.low) & (survey.x[outer] != survey.high + density.cell)
    for piece in powers:
        heavy &= (survey.x[outer] < piece["low"]) | (survey.x[outer] > piece["high"])
    inner, outer = inner[heavy], outer[heavy]
    if not len(inner):
        return []
    heaviest = survey.weights[inner].argsort()[-_MOST_CLIFFS:]
    chosen = np.union1d(heaviest, [0, len(inner) - 1])
    lasts, firsts = edges_of_mass(density, survey.x[inner[chosen]], survey.x[outer[chosen]])
    losses = []
    for last, first in zip(lasts.tolist(), firsts.tolist(), strict=True):
        # A bridge is a power law, so only underflow can end it.
        bridged, zero_value = density.bridged(np.array([last]))[0], -math.inf if density.log else 0
        if not bridged and density.function(np.array([first]))[0] != zero_value:
            continue  # It is judged with the other bad values.
        weight = _weight_beyond(survey, last, first)
        if weight <= HARMLESS * 2.0**HEADROOM:
            continue
        if bridged or leaves_the_floats(density, last, first):
            if weight > MOST_DOUBT * 2.0**HEADROOM:
                advice = "Write it in logs throughout" if density.log else "Give its log instead"
                raise DensityError(
                    f"{density.function.name} still has mass at x = {last!r}, where its formula "
                    f"overflows or underflows. {advice}, with gammaln for a factorial."
                )
            losses.append((last, weight))
        elif _is_last_digit(survey, last, first):
            losses.append((last, weight))
    return losses


def _weight_beyond(survey: Survey, last: float, first: float) -> float:
    density, way = survey.density, 1 if first > last else -1
    value = density(np.array([[last]]))
    ahead = way * (survey.x - last)
    higher = (ahead < 0) & (survey.logs > density.logs(value)[0, 0] + 1)
    room = ahead[(ahead > 0) & (survey.logs > -math.inf)].min(initial=ahead.max())
    length = min(room, -_LENGTHS * ahead[higher].max(initial=-math.inf))
    return float(density.weigh(value, np.array([length]))[0, 0])


def _is_last_digit(survey: Survey, last: float, first: float) -> bool:
    density = survey.density
    # Far enough for a density that is not flat to change, however coarse the floats are here.
    step = max(density.cell, survey.spread / 2**20, abs(last) / 2**40)
    behind = last - math.copysign(step, first - last)
    logs = density.logs(density(np.clip([last, behind], survey.low, survey.high)))
    return bool(logs[0] == logs[1] < survey.log_typical + math.log(_LAST_DIGIT))
