"""Tells a true jump to zero from a formula that overflows or underflows there."""

import math

import numpy as np

from rvcore._base.errors import DensityError
from rvcore._base.floats import first_true
from rvcore._base.types import Array, Floats
from rvcore._core.fit import HEADROOM
from rvcore._engine import elementary
from rvcore._fit.problem import FitProblem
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


def leaves_the_floats(density: FitProblem, inner: float, outer: float) -> bool:
    """Whether it ends between these neighbours only because a black box overflows or underflows,
    or because a formula has nothing but rounding left."""
    function, pair = density.function, np.array([inner, outer])
    if function.tape is not None:
        return bool(function.tape.wide([outer, *function.parameters])[2] != 0)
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


def _ends_in_steps(density: FitProblem, inner: float, outer: float) -> bool:
    """Whether a factor was underflowing before the end too, as one does on its way to zero."""
    function = density.function
    assert isinstance(function, BlackBox)
    before = inner - math.copysign(max(density.cell, abs(inner) * 1e-9), outer - inner)
    return function.leaves_floats_at(before, True) and float(f"{inner:.6g}") not in (inner, outer)


def edges_of_mass(density: FitProblem, inner: Floats, outer: Floats) -> tuple[Floats, Floats]:
    """Between each pair, the neighbouring floats or integers where the density turns zero."""
    way = np.sign(outer - inner)

    def is_zero(along: Floats) -> Array:
        x = way * (np.floor(along) if density.cell else along)
        return np.asarray(density.logs(x) == -math.inf)

    first = first_true(is_zero, way * inner, way * outer)
    return way * np.minimum(np.nextafter(first, -math.inf), first - density.cell), way * first


def bridges_overflow(survey: Survey) -> bool:
    """Notes each tail that drops to zero far out only because the function leaves the floats
    there. Returns whether there is one: a power law can then carry it on."""
    problem = survey.problem
    for side, last in enumerate(survey.findings["drop"]):
        if not math.isnan(last):
            beyond = survey.x[survey.x.searchsorted(last) + 2 * side - 1]
            with np.errstate(all="ignore"):
                inner, outer = edges_of_mass(problem, np.array([last]), np.array([beyond]))
                if leaves_the_floats(problem, float(inner[0]), float(outer[0])):
                    problem.gives_out[side] = float(outer[0])
    return not all(map(math.isnan, problem.gives_out))


def lost_at_cliffs(survey: Survey) -> list[tuple[float, float]]:
    """Each place where the function gives out while mass remains, and the weight that is lost."""
    if not survey.findings["has_cliff"]:
        return []
    inner, outer = survey.fit.cliffs()
    heaviest = survey.weights[inner].argsort(kind="stable")[-_MOST_CLIFFS:]
    chosen = np.union1d(heaviest, [0, len(inner) - 1])
    with np.errstate(all="ignore"):
        edges = edges_of_mass(survey.problem, survey.x[inner[chosen]], survey.x[outer[chosen]])
        pairs = zip(edges[0].tolist(), edges[1].tolist(), strict=True)
        return [(last, lost) for last, first in pairs if (lost := _lost_at(survey, last, first))]


def _lost_at(survey: Survey, last: float, first: float) -> float:
    problem = survey.problem
    # A bridge is a power law, so only underflow can end it.
    bridged, zero = problem.bridged(np.array([last]))[0], -math.inf if problem.log else 0
    if not bridged and problem.function(np.array([first]))[0] != zero:
        return 0.0  # It is judged with the other bad values.
    weight = _weight_beyond(survey, last, first)
    if weight <= HARMLESS * 2.0**HEADROOM:
        return 0.0
    if not (bridged or leaves_the_floats(problem, last, first)):
        return weight if not problem.function.tape and _is_last_digit(survey, last, first) else 0.0
    if weight > MOST_DOUBT * 2.0**HEADROOM:
        advice = "Write it in logs throughout" if problem.log else "Give its log instead"
        cause = f"overflows or underflows. {advice}, with gammaln for a factorial"
        if problem.function.tape is not None:
            cause = "has only rounding left. Write it in a form that does not cancel"
        raise DensityError(
            f"{problem.function.name} still has mass at x = {last!r}, where its formula {cause}."
        )
    return weight


def _weight_beyond(survey: Survey, last: float, first: float) -> float:
    way, level = 1 if first > last else -1, float(survey.problem.logs(np.array([last]))[0])
    ahead = way * (survey.x - last)
    higher = (ahead < 0) & (survey.logs > level + 1)
    room = ahead[(ahead > 0) & (survey.logs > -math.inf)].min(initial=ahead.max())
    length = min(room, -_LENGTHS * ahead[higher].max(initial=-math.inf))
    return survey.weight_of(level + float(elementary.log(length)))


def _is_last_digit(survey: Survey, last: float, first: float) -> bool:
    # Far enough for a density that is not flat to change, however coarse the floats are here.
    step = max(survey.problem.cell, survey.spread / 2**20, abs(last) / 2**40)
    behind = last - math.copysign(step, first - last)
    logs = survey.problem.logs(np.clip([last, behind], survey.low, survey.high))
    return bool(logs[0] == logs[1] < survey.log_typical + elementary.log(_LAST_DIGIT))
