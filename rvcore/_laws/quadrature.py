"""E f(X) as the integral of f over the quantile function, one octave of each tail at a time.

An expectation that does not exist shows as octaves whose contributions do not shrink.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from rvcore._base.errors import warn
from rvcore._base.types import Floats
from rvcore._fit.tolerance import DEEP_FLOOR
from rvcore._laws.continuation import CLEAR_OCTAVES, Quantile, continued
from rvcore._laws.octaves import MOST_DOUBT, Octaves, integrate_octaves

# Near a finite end x moves in steps, which are under 1e-6 of its distance from this many ulps on.
_RESOLVED_ULPS = 1e6
# Past this, squares overflow quietly inside formulas, which would look like a cut.
_RESOLVED_SIZE = 1e140
# A side is followed for at least this many octaves, so that its trend shows, and at most until
# the tails would be subnormal.
_FEWEST_OCTAVES, _MOST_OCTAVES = 24, 1000
# A draw can reach this many octaves into a tail.
_DRAWN_OCTAVES = 53
# The decay from one octave to the next is measured across this share of them, and at least four.
_WINDOW_SHARE, _LEAST_WINDOW = 1 / 8, 4
# Octaves whose logs decay by less than the first do not converge. Up to the second, noise decides.
_STALLED, _TOO_SLOW = 1e-8, 1e-5
# Nor is growth believed if it is fading towards a decay above this, as a lognormal's does.
_FADING = 0.01
# Octaves that go as k**-p converge for p > 1, but 1 / p must be under this to be sure of it.
_CLEARLY_SUMMABLE = 0.75
# A tail has closed in on a finite end once this share of its way is left.
_CLOSED_IN = 1e-3
# A result in more doubt than this, as a share of E |f(X)|, may not even exist.
_HOPELESS = 0.01
# With doubts below these shares, a coarse tail need not be carried on, and can do without it.
_ENOUGH, _TOLERABLE = 1e-11, 1e-3
# Curves that only approximate a tail err alike, by several times what they differ.
_SHARED_BIAS = 10
_NO_KNOTS = np.empty(0)


class Reach(NamedTuple):
    """How far the quantiles of one side reflect the true tail."""

    depth: float = DEEP_FLOOR
    """The least tail probability at which they do."""
    step: float = 0.0
    """If not zero, the tail probabilities behind them are rounded to about this."""


class _Estimate(NamedTuple):
    value: float
    doubt: float = 0.0
    size: float = 0.0
    """Of |f|."""
    beyond: float = 0.0
    """The part of that which was extrapolated."""
    certain: bool = False
    """Whether it is not finite because of values that were seen, and not of their trend."""


_UNDECIDED = _Estimate(math.nan, math.inf)


def expectation(
    f: Callable[[Floats], Floats],
    quantile: Quantile,
    support: tuple[float, float],
    knots: Floats = _NO_KNOTS,
    reaches: tuple[Reach, Reach] = (Reach(), Reach()),
) -> float:
    """The quantile is known to jump or bend at the signed tails `knots`."""
    # So that a side on which f is next to nothing is not refined for its own sake.
    body = abs(f(quantile(np.array([0.13, 0.37, -0.37, -0.13]))))
    scale = float(np.nan_to_num(np.sort(body)[-2], posinf=0)) / len(body)
    sides = [
        _side(f, partial(_one_way, quantile, sign), end, sign * knots, reach, scale)
        for sign, end, reach in zip((1, -1), support, reaches, strict=True)
    ]
    lower, upper = sides
    value, doubt = lower.value + upper.value, lower.doubt + upper.doubt
    size = lower.size + upper.size
    if not doubt > MOST_DOUBT * size or (not math.isfinite(value) and _UNDECIDED not in sides):
        return value
    worst = int(upper.doubt > lower.doubt)
    where = f"the {('lower', 'upper')[worst]} tail"
    cause = (
        f"{where} is resolved only to a probability of {reaches[worst].step:.0e}, and too much "
        "depends on what lies beyond. Build the law from its density, or give from_cdf an sf"
        if reaches[worst].step
        else f"in {where}, or at a pole of f, it converges too slowly for floats, if at all"
    )
    if doubt <= _HOPELESS * size:
        warn(f"the expectation {value:.9g} may be off by about {doubt:.0e}: {cause}.")
        return value
    warn(f"the expectation cannot be decided, and is given as nan: {cause}.")
    return math.nan


def _one_way(quantile: Quantile, sign: int, t: Floats) -> Floats:
    return quantile(sign * t)


def _side(
    f: Callable[[Floats], Floats],
    quantile: Quantile,
    end: float,
    knots: Floats,
    reach: Reach,
    scale: float,
) -> _Estimate:
    """One half of the integral. Here and below, `quantile` takes that side's tail probability."""

    def follow(quantile: Quantile, depth: float, end: float) -> _Estimate:
        count = _octave_count(f, quantile, end, depth)
        octaves = integrate_octaves(lambda t: f(quantile(t)), count, knots, reach.step, scale)
        return _total(f, quantile, end, octaves)

    clear = min(reach.step * 2**CLEAR_OCTAVES, 2.0**-16)
    if not reach.step or not _resolved(quantile(np.array([clear])), end)[0]:
        return follow(quantile, max(reach.depth, clear), end)
    plain = follow(quantile, min(reach.step, clear), end)
    if math.isinf(end):
        # The trend of the last steps is no evidence of how much follows them.
        plain = plain._replace(doubt=plain.doubt + plain.beyond)
    # Either what is resolved is enough, or it already shows that there is no finite answer.
    if plain.doubt < _ENOUGH * plain.size if math.isfinite(plain.value) else plain.certain:
        return plain
    guessed = _UNDECIDED
    if guesses := continued(quantile, reach.step, end):
        best, *rivals = (follow(guess, DEEP_FLOOR, end) for guess in guesses.quantiles)
        values = np.array([rival.value for rival in rivals])
        if math.isfinite(best.value) and np.isfinite(values).all():
            spread = float(abs(values - best.value).max(initial=0))
            if guesses.convincing:
                guessed = best._replace(doubt=best.doubt + spread)
            elif math.isfinite(plain.value) and _SHARED_BIAS * spread <= _TOLERABLE * best.size:
                guessed = best._replace(doubt=best.doubt + _SHARED_BIAS * spread)
        elif guesses.convincing and len(np.unique([best.value, *values])) == 1:
            guessed = best
    stands = math.isfinite(end) or plain.doubt <= _TOLERABLE * plain.size
    if stands and math.isfinite(plain.value) and plain.doubt < guessed.doubt:
        return plain
    return guessed


def _resolved(x: Floats, end: float) -> Floats:
    if math.isfinite(end):
        return np.asarray(abs(x - end) > _RESOLVED_ULPS * math.ulp(end))
    return np.asarray(abs(x) < _RESOLVED_SIZE)


def _octave_count(
    f: Callable[[Floats], Floats], quantile: Quantile, end: float, depth: float
) -> int:
    x = quantile(np.ldexp(0.25, -np.arange(min(int(-math.log2(depth)) - 2, _MOST_OCTAVES))))
    count = int(_resolved(x, end).sum())
    # An atom at the end is followed until it has the tail to itself.
    if count < len(x) and x[count] == end and np.isfinite(f(x[[count]]) + end)[0]:
        count += 1
    return max(count, min(len(x), _FEWEST_OCTAVES))


def _total(
    f: Callable[[Floats], Floats], quantile: Quantile, end: float, octaves: Octaves
) -> _Estimate:
    """The sum of the octaves, and of those that would follow them."""
    sums = octaves.sums
    count = int(np.append(np.isfinite(sums), False).argmin())
    broken = count < min(len(sums), _DRAWN_OCTAVES)
    if octaves.pole or (broken and (count <= 2 * _LEAST_WINDOW or np.isnan(sums[count]))):
        return _Estimate(float(sums.sum() + octaves.pole), certain=True)
    # Further out f overflowed, and the trend until then decides.
    rest = _series(sums[:count], octaves.sizes[:count])
    if math.isfinite(end):
        t = math.ldexp(0.5, -count)
        median, x = quantile(np.array([0.5, t]))
        here, there = f(np.array([x, end]))
        if math.isinf(rest.value) and abs(end - x) > _CLOSED_IN * abs(end - median):
            rest = _UNDECIDED
        if (gap := t * abs(there - here)) < rest.doubt or (x == end and not gap):
            rest = _Estimate(t * (here + there) / 2, gap)
    if broken and math.isfinite(rest.value):
        # A draw can land where f is infinite.
        return _Estimate(float(sums.sum()), certain=True)
    if rest is _UNDECIDED:
        return rest
    beyond = float(np.nan_to_num(abs(rest.value), posinf=0))
    size = float(octaves.sizes[:count].sum()) + beyond
    doubt = 0 if math.isinf(rest.value) else octaves.doubt + rest.doubt
    return _Estimate(float(sums[:count].sum() + rest.value), float(doubt), size, beyond)


def _series(sums: Floats, sizes: Floats) -> _Estimate:
    """The sum of the octaves that would follow these."""
    window = max(int(_WINDOW_SHARE * len(sums)), _LEAST_WINDOW)
    older, old, new = sizes[-1 - 2 * window :: window]
    before, decay = np.log([older / old, old / new]) / window
    if not math.isfinite(before + decay):
        # f is zero in places, so there is no trend: what came last may come again.
        return _Estimate(0.0, float(sizes[-_LEAST_WINDOW:].sum()))
    # A lognormal's decay is linear in one over the root of the depth, and this is its limit.
    limit = decay + 2 * len(sums) * (decay - before) / window
    one_sign = abs(sums[-window:].sum()) >= (1 - MOST_DOUBT) * sizes[-window:].sum()
    if max(before, decay) <= _STALLED and limit < _FADING:
        return _Estimate(math.copysign(math.inf, sums[-1]) if one_sign else math.nan)
    # The octaves that it takes to fall by e grow at this rate: 0 if geometric, and 1 / p for k**-p.
    slowing = (1 / decay - 1 / before) / window
    if min(before, decay) < _TOO_SLOW or slowing > _CLEARLY_SUMMABLE:
        # A staircase or noise can do this too, but then the octaves have long been negligible.
        recent = float(sizes[-window:].sum())
        faded = recent < MOST_DOUBT**2 * sizes.sum() and new < min(old, older) / window
        return _Estimate(0.0, recent) if faded else _UNDECIDED
    geometric = new / np.expm1(decay)
    scale = max(1 / decay + slowing * (window + 1) / 2, 1 / decay / 2)
    rest = new / np.expm1(1 / scale) / (1 - slowing)
    if not one_sign:
        return _Estimate(0.0, float(rest))
    return _Estimate(math.copysign(rest, sums[-1]), float(abs(rest - geometric)))
