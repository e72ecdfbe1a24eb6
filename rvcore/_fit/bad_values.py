"""Tells the bad values that are ordinary from those that hide mass."""

import math

import numpy as np

from rvcore._base.types import Array
from rvcore._fit.checked_density import HEADROOM, CheckedDensity
from rvcore._fit.cliffs import HARMLESS
from rvcore._fit.scan import scan
from rvcore._fit.survey import LOG_LEAST_FIND, Survey
from rvcore._formula.terms import other_terms

# A negative value below this share of a typical density is rounding: thousands of ulps in float64,
# for terms that cancel, and eight in float32, where more would pass the worst default error.
NEGATIVE_ROUNDING = 1e-12
_NEGATIVE_ROUNDING_32 = 1e-6
# A hole shorter than this share of its distance from the median is a sliver, as 0 / 0 makes beside
# a point. It may hide as much mass as the least `tol`.
_SLIVER = 1e-6
_HARMLESS_SLIVER = 1e-13
# The density must have died away this share of that distance before a hole, since overflow in a
# denominator gives zeros just ahead of the NaNs.
_APPROACH = 1 / 8
# A density climbs towards a hole if it rises at each of so many probes, and its log by this much.
_CLIMBING_PROBES, _CLIMB = 4, 1.0


def refuse_harmful_values(survey: Survey, bridged: list[Array]) -> list[tuple[float, float]]:
    """Refuse the density if its bad values matter. None does inside the `bridged` pieces.

    Returns the place of each sliver that was let through, and the most weight that it hides.
    """
    density = survey.density
    x, values = density.bad_points()
    for piece in bridged:
        outside = (x < piece["low"]) | (x > piece["high"])
        x, values = x[outside], values[outside]
    if not len(x):
        return []
    negative = np.isfinite(values)
    if negative.any():
        worst = np.where(negative, values, 0).argmin()
        single = (
            np.float32(values[worst]) == values[worst]
            and (survey.values.astype(np.float32) == survey.values).all()
        )
        if (
            math.log(-values[worst] / (_NEGATIVE_ROUNDING_32 if single else NEGATIVE_ROUNDING))
            > survey.log_typical
        ):
            large = np.flatnonzero(negative & (values <= values[worst] / 2))
            density.refuse(x[large[0]], values[large[0]])
    return _judge_holes(survey, x[~negative], values[~negative])


def _judge_holes(survey: Survey, x: Array, values: Array) -> list[tuple[float, float]]:
    """A hole is a run of NaN or infinite values with no good probe among them."""
    if not len(x):
        return []
    is_good = x.take(x.searchsorted(survey.x), mode="clip") != survey.x
    good_x, good_values = survey.x[is_good], survey.values[is_good]
    gaps = good_x.searchsorted(x)
    ends = (gaps[1:] != gaps[:-1]).nonzero()[0].tolist()
    slivers = []
    for first, last in zip([0, *(end + 1 for end in ends)], [*ends, len(x) - 1], strict=True):
        gap = gaps[first]
        extent = x[last] - x[first] + survey.density.cell
        if extent == 0:
            continue
        nearest = first if abs(x[first] - survey.median) < abs(x[last] - survey.median) else last
        distance = max(abs(x[nearest] - survey.median), survey.spread)
        reach = min(extent, distance * _APPROACH)
        start = min(good_x.searchsorted(x[first] - reach), max(gap - 1, 0))
        stop = max(good_x.searchsorted(x[last] + reach), gap + 1)
        highest = good_values[start:stop].max()
        hidden = survey.density.weigh(np.array([[highest]]), np.array([min(extent, distance)]))
        is_sliver = extent < _SLIVER * distance
        if hidden[0, 0] > (_HARMLESS_SLIVER if is_sliver else HARMLESS) * 2.0**HEADROOM:
            survey.density.refuse(x[nearest], values[nearest])
        if is_sliver and hidden[0, 0]:
            slivers.append((float(x[nearest]), float(hidden[0, 0])))
        if is_sliver:
            continue
        if survey.density.function.tape is not None:
            _refuse_other_terms(survey, float(x[first]), float(x[last]))
            continue
        # One term of a sum may overflow just where another is on its way up to its peak.
        for side, edge in (good_values[:gap][::-1], first), (good_values[gap:], last):
            logs = survey.density.logs(side[:_CLIMBING_PROBES])
            rises = logs[:-1] - logs[1:]
            if len(logs) == _CLIMBING_PROBES and (rises > 0).all() and rises.sum() > _CLIMB:
                survey.density.refuse(x[edge], values[edge])
        _doubt_if_in_view(survey, float(x[first]), float(x[last]), values[nearest])
    return slivers


def _refuse_other_terms(survey: Survey, low: float, high: float) -> None:
    """Where one term of a formula is undefined, the others must have no mass."""
    density = survey.density
    if (others := other_terms(density.function, density.log)) is None:
        return
    hole = type(survey)(CheckedDensity(others, density.log), low, high)
    hole.search(np.empty(0), np.empty(0), scan)
    is_heavy = hole.found_mass and hole.log_heaviest() > survey.log_heaviest() + LOG_LEAST_FIND
    if is_heavy and np.isnan(density.function(np.array([hole.median]))):
        density.refuse(hole.median, math.nan)


def _doubt_if_in_view(survey: Survey, low: float, high: float, value: float) -> None:
    """Nothing shows what a black box holds where it fails. That is let pass without a word only on
    the way out to infinity, where nearly every formula overflows, or over a short stretch."""
    is_outer = (low > survey.median and survey.high == math.inf and low > -survey.spread) or (
        high < survey.median and survey.low == -math.inf and high < survey.spread
    )
    if high - low > survey.spread and not is_outer:
        survey.gave_up = survey.gave_up or (
            f"{survey.density.function.name} is {value} from x = {low!r} to {high!r}. That was "
            "read as no mass, but if it is a sum, its other terms may have some there. Give a "
            "support that leaves that stretch out, or keep the function from overflowing."
        )
