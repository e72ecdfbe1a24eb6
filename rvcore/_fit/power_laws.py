"""Mass where floats cannot follow the density: within ulps of a pole, and past overflow.

Each such stretch becomes one piece with the local power law.
"""

import math
from itertools import pairwise

import numpy as np

from rvcore._base.errors import DensityError
from rvcore._base.floats import LARGEST, climb
from rvcore._base.types import Array, Floats
from rvcore._core.fit import ATOM, PIECE, POWER
from rvcore._fit.checked_density import HEADROOM, CheckedDensity
from rvcore._fit.cliffs import HARMLESS, MOST_DOUBT, edges_of_mass, leaves_the_floats
from rvcore._fit.power_test import falls_steadily, is_pole
from rvcore._fit.refine import Refined
from rvcore._fit.survey import Survey
from rvcore._fit.tolerance import PIECES_SHARE

# A ladder is a row of points whose distances from the origin grow or shrink by a fixed ratio.
# Slopes are taken across this many rungs, which divides the noise in an exponent by as much.
_STRIDE = 4
# At an octave a rung, a pole's ladder runs from 4 ulps to a few percent of the anchor.
_RUNGS = 48
# At an anchor this small, ulps are denormal or nearly. The ladder starts clear of those, and can
# afford longer rungs, since a formula is exact in the distance from zero.
_AT_ZERO = 2.0**-940
_NEAREST_TO_ZERO = 2.0**-1000
_OCTAVES_AT_ZERO = 4
# Bad values this near zero are overflow or underflow (x**5 gives out at 1e-62). The ladder starts
# a whole mantissa and more above them, where no term has lost digits.
_FAILS_NEAR_ZERO = 1e-60
_CLEARANCE = 2.0**60
# There is no pole if, over this many probes, the log density never falls by the second figure.
# The weakest pole that is fitted falls by three times that from one probe to the next.
_NEAREST_PROBES, _LEVEL = 12, 5e-5
# A tail's ladder comes in by 30 octaves. It must start so far out that a shift of order 1 in x is
# still below the default tolerance at its last rung.
_TAIL_RUNGS, _TAIL_OCTAVES = 16, 2
_LEAST_TAIL_START = 1e20
# Smaller values have lost digits to underflow, in the result or on the way to it.
_SMALLEST_SOUND = 1e-280

# No exponent is known better than its own rounding, and a change below the second figure may be
# the rounding of logs in the hundreds.
_EXPONENT_ROUNDING = 1e-16
_LEAST_DRIFT = 1e-12
# The most that an exponent may change in a stride. A log factor stays under it; exp(-x) does not.
_STEADY = 0.02
# A smooth factor doubles the change at each rung, and a log factor hardly alters it. In the first
# case the exponent is a stride nearer the end than the change is, and so 2**_STRIDE times better.
_FADING_GROWTH = 1.5
_FADING_HARM = 1 / 16
# A drift goes on over the 1 / exponent e-folds that hold the mass, or 0.36 / exponent strides.
_DRIFT_HARM = 0.4
# A measured exponent of the mass below this cannot be told from that of 1 / x, which diverges.
_LEAST_EXPONENT = 1e-9

# Beside a pole, the error of a piece one ulp long can be this many times what its ends suggest.
_ATOM_UNDERSTATEMENT = 1000
# Such pieces are ordinary at the ends of the mass, so smaller tails count as this large.
_LEAST_ATOM_TAIL = 1e-6
# A piece this short, as a share of x, was cut down by a singularity rather than by detail.
_CUT_DOWN = 1e-9
# In a noisy function, a peak under this share of a typical density is noise.
_FAINT_PEAK = 1e-5
# Each pole costs two ladders and about a hundred pieces, so this many fit in the budget.
_MOST_POLES = 512
# A climb covers this many lengths of the piece each way, plus this share of x, so that several
# rough peaks on one flank all lead to the same top.
_CLIMB_LENGTHS, _CLIMB_SHARE = 3, 1e-11
# Each side of a top, as shares of it: from 45 ulps, past rounding, to the reach of the climb.
_FLANKS = np.array([[-1], [1]]) * 1e-14 * 4.0 ** np.arange(6)


def _fit(density: CheckedDensity, origin: float, ladder: Floats, end: float) -> Array | None:
    """The piece from the best rung of `ladder` to `end`, which lies beyond its first rung.

    None if the density follows no power law there.
    """
    values = density(ladder)
    distances = abs(ladder - origin)
    if density.log:
        rises = values[_STRIDE:] - values[:-_STRIDE]
    else:
        rises = np.log(values[_STRIDE:] / values[:-_STRIDE])
    exponents = rises / np.log(distances[_STRIDE:] / distances[:-_STRIDE]) + 1
    # Noise and curvature both show as a change of exponent from one stride to the next.
    change = abs(exponents[_STRIDE:] - exponents[:-_STRIDE])
    change = np.maximum(change[1:], change[:-1]) + _EXPONENT_ROUNDING
    rungs = np.arange(len(change)) + _STRIDE
    exponents = exponents[: len(change)]
    known = density.poles.get(end)
    if known is not None:
        change, exponents = abs(exponents - known) * known, np.full(len(change), known)
    steady = change < _STEADY
    if math.isfinite(end):
        # Further out, a weak pole gives way to the density around it, which is steady too.
        steady &= ~(1 - exponents < (1 - exponents[0]) / 2)
    if not steady.any():
        return None

    falls = exponents if math.isfinite(end) else -exponents
    masses = density.weigh(values[rungs, None], distances[rungs])[:, 0] / falls
    # A smooth factor fades towards the end, and the change overstates it. A slow drift does not,
    # and does more harm the longer the mass takes to run out.
    fading = np.append(change[1:] > _FADING_GROWTH * change[:-1], False)
    drift = np.where(change > _LEAST_DRIFT, np.maximum(1, _DRIFT_HARM / falls), 1)
    harm = np.where(fading, _FADING_HARM, drift)
    errors = masses * change / falls * (harm if known is None else 1)
    converges = falls > (_LEAST_EXPONENT if known is None else 0)
    errors[~(steady & converges)] = math.inf
    best = errors.argmin()
    x = float(ladder[rungs[best]])
    if not errors[best] <= MOST_DOUBT * (masses[best] + 2.0**HEADROOM) or not converges[best]:
        raise DensityError(
            f"{density.function.name} has infinite mass, or too nearly so: towards x = {end!r} it "
            f"behaves as distance**{exponents[change.argmin()] - 1:.6g}. Give a support that ends "
            "short of there."
        )
    piece = np.zeros(1, PIECE)
    piece["low"], piece["high"] = sorted([x, end])
    piece["kind"], piece["origin"], piece["width"] = POWER, origin, x - origin
    piece["mass"] = piece["least"] = masses[best]
    piece["error"] = errors[best]
    piece["c"][0, :2] = masses[best], exponents[best]
    return piece


def _pole_ladder(survey: Survey, anchor: float, room: float) -> Floats:
    """Points that move away from `anchor`, from as close as the function can be trusted."""
    nearest, octaves = abs(math.nextafter(anchor, math.copysign(math.inf, room)) - anchor), 1
    if abs(anchor) < _AT_ZERO:
        nearest, octaves = _NEAREST_TO_ZERO, _OCTAVES_AT_ZERO
        if survey.density.bad_count:
            bad = survey.density.bad_points()[0] * math.copysign(1, room)
            failed = bad[(bad > 0) & (bad < _FAILS_NEAR_ZERO)].max(initial=0)
            nearest = max(nearest, failed * _CLEARANCE)
    distances = np.ldexp(nearest, np.arange(2, _RUNGS) * octaves)
    return anchor + np.copysign(distances[distances < abs(room) / 2], room)


def _is_plainly_bounded(survey: Survey, anchor: float, upwards: bool) -> bool:
    """Whether the probes beside `anchor` already rule out a pole, which saves a call."""
    has_bad = abs(anchor) < _AT_ZERO and survey.density.bad_count
    if has_bad and abs(survey.density.bad_points()[0]).min() < _FAILS_NEAR_ZERO:
        return False
    k = int(survey.x.searchsorted(anchor, "right" if upwards else "left"))
    start = k if upwards else k - _NEAREST_PROBES
    if not 0 <= start <= len(survey.x) - _NEAREST_PROBES:
        return False
    nearest = float(survey.x[k if upwards else k - 1])
    if abs(nearest - anchor) > 4 * max(math.ulp(anchor), _NEAREST_TO_ZERO):
        return False
    logs = survey.logs[start : start + _NEAREST_PROBES].tolist()[:: 1 if upwards else -1]
    return all(near <= far + _LEVEL for near, far in pairwise(logs))


def pole_pieces(survey: Survey, anchors: Floats) -> list[Array]:
    """A piece for each side of each anchor towards which the density rises without bound."""
    fences = [survey.low, *anchors.tolist(), survey.high]
    ladders = [
        (anchor, _pole_ladder(survey, anchor, fence - anchor))
        for before, anchor, after in zip(fences, fences[1:], fences[2:], strict=False)
        for fence in (before, after)
        if fence != anchor and not _is_plainly_bounded(survey, anchor, fence > anchor)
    ]
    # `_fit` needs two strides and two rungs, after the two that are dropped below.
    ladders = [(anchor, ladder) for anchor, ladder in ladders if len(ladder) > 2 * _STRIDE + 3]
    if not ladders:
        return []
    density = survey.density
    starts = np.array([ladder[: 2 * _STRIDE + 1 : _STRIDE] for _, ladder in ladders])
    rising = is_pole(density.logs(density(starts)))
    poles = [ladders[k] for k in np.flatnonzero(rising)]
    # Without the first rungs, the piece ends where its neighbour has room for distinct nodes.
    fits = (_fit(density, anchor, ladder[2:], end=anchor) for anchor, ladder in poles)
    return [piece for piece in fits if piece is not None]


def suspected_poles(density: CheckedDensity, refined: Refined, tolerance: float) -> Floats:
    """Where a fit that fell short peaks, within a piece that rounding kept from converging."""
    pieces = refined.pieces
    atoms = pieces.compress(pieces["kind"] == ATOM)
    tails = np.minimum(atoms["below"], atoms["above"]) + _LEAST_ATOM_TAIL * 2.0**HEADROOM
    doubtful = len(atoms) and (atoms["error"] > tolerance / _ATOM_UNDERSTATEMENT * tails).any()
    if refined.relative <= PIECES_SHARE * tolerance and not doubtful:
        return np.empty(0)
    low, high = pieces["low"], pieces["high"]
    mass = pieces["mass"] + pieces["error"]
    height = np.concatenate([[0], mass / (high - low), [0]])
    peaks = (height[1:-1] > height[:-2]) & (height[1:-1] >= height[2:])
    peaks &= (high - low < _CUT_DOWN * abs(low)) & (pieces["kind"] != POWER)
    if refined.noisy:
        peaks &= height[1:-1] > _FAINT_PEAK * height[1 + pieces["mass"].argmax()]
    found = np.flatnonzero(peaks)
    found = found[height[found + 1].argsort()[-_MOST_POLES:]]
    if not len(found):
        return np.empty(0)
    reach = _CLIMB_LENGTHS * (high - low)[found] + _CLIMB_SHARE * abs(low[found])
    start, stop = np.maximum(low[found] - reach, low[0]), np.minimum(high[found] + reach, high[-1])
    tops = climb(density.function, start, stop)
    x = np.clip(tops[:, None, None] * (1 + _FLANKS), low[0], high[-1])
    steady = falls_steadily(density.logs(density(x)))
    return np.asarray(tops[steady.any(axis=1)])


def tail_piece(survey: Survey, end: float, negligible: float) -> Array | None:
    """The piece out to the infinite `end`, if the formula gives out before the mass does."""
    density, way = survey.density, 1 if end > 0 else -1
    x, logs, weights = survey.x[::way], survey.logs[::way], survey.weights[::way]
    sound = logs > (-math.inf if density.log else math.log(_SMALLEST_SOUND))
    last = len(x) - 1 - int(sound[::-1].argmax())
    if not sound[last] or weights[last] <= negligible * 2.0**HEADROOM or x[last] * way <= 0:
        return None

    edge, lost = float(x[last]), weights[last] > HARMLESS * 2.0**HEADROOM
    if abs(edge) < LARGEST and logs[last + 1] > -math.inf:
        lost = False
    elif abs(edge) < LARGEST:
        beyond = float(x[last + 1])
        if density.function(np.array([beyond]))[0] < math.inf:
            if abs(edge) < _LEAST_TAIL_START:
                return None
            inner, outer = edges_of_mass(density, x[last : last + 1], x[last + 1 : last + 2])
            weight = density.weigh(density(inner[None]), abs(inner))[0, 0]
            if weight <= negligible * 2.0**HEADROOM or not leaves_the_floats(
                density, float(inner[0]), float(outer[0])
            ):
                return None
            lost = weight > HARMLESS * 2.0**HEADROOM
        else:
            # A NaN or an infinity that no power law bridges is reported with the other bad values.
            lost = False

    ladder = np.ldexp(edge, -_TAIL_OCTAVES * np.arange(_TAIL_RUNGS))
    inside = survey.low < ladder[-1] < survey.high and abs(edge) > _LEAST_TAIL_START
    piece = _fit(density, 0.0, ladder, end) if inside else None
    if piece is None and lost:
        raise DensityError(
            f"{density.function.name} still has mass at x = {edge!r}, and overflows beyond it. "
            "Give its log instead or, if its mass is infinite, a finite support."
        )
    return piece
