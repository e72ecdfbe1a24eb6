"""Lists the jumps of a cdf that has nothing else."""

from collections.abc import Callable

import numpy as np

from rvcore._base.types import Array, Floats
from rvcore._core import fit as core
from rvcore._fit.refined import blank_pieces

Tails = Callable[[Floats], tuple[Floats, Floats]]

# A cdf is taken for a staircase if all these quantiles fall on jumps. They are no round numbers.
_SAMPLED = np.array([0.0557, 0.2361, 0.382, 0.618, 0.7639, 0.9443])
# Smaller jumps in the body may be rounding, and are too many to list.
_LEAST_STEP = 1e-6
# 110 MB of pieces.
_MOST_JUMPS = 1 << 19
# Jumps at round numbers take two evaluations each, and others a hundred.
_MOST_EVALUATIONS = 1 << 24
# A stretch that holds this share of the error allowed in its tail is left as one jump.
_LUMP_SHARE = 1 / 64
# With no sf only the absolute error is promised near 1. That is used once there are this many.
_MANY_JUMPS = 1 << 16
# A point this much further on, as a share of x, is almost always on the same step.
_NUDGE = 2.0**-36


def _roundest(low: Floats, high: Floats) -> Floats:
    """The float in each (low, high] with the most trailing zero bits. Zero if that is inside."""
    negative = high < 0
    inner = np.where(negative, np.nextafter(-high, 0), abs(low)).view(np.uint64)
    outer = np.where(negative, np.nextafter(-low, 0), abs(high)).view(np.uint64)
    differing = inner ^ outer
    for shift in 1, 2, 4, 8, 16, 32:
        differing |= differing >> np.uint64(shift)
    size = (outer & ~(differing >> np.uint64(1))).view(float)
    return np.where(negative, -size, np.where(low < 0, 0.0, size))


def _is_all_steps(tails: Tails, x: Floats, below: Floats, tolerance: float) -> bool:
    body = (below > _SAMPLED[0]) & (below < _SAMPLED[-1])
    if body.any() and (tails(np.minimum(x + abs(x) * _NUDGE, x[-1])[body])[0] != below[body]).all():
        return False
    sampled = _SAMPLED[(below[0] < _SAMPLED) & (below[-1] >= _SAMPLED)]
    after = np.maximum.accumulate(below).searchsorted(sampled)
    low, high, at_low, at_high = x[after - 1], x[after], below[after - 1], below[after]
    while len(sampled) and (at_high - at_low > _LEAST_STEP).all():
        last = np.nextafter(high, -np.inf)
        if (last <= low).all():
            # Steps within the tolerance are rounding, unless they are at integers.
            return bool(((at_high - at_low > tolerance) | (high == np.rint(high))).all())
        middle = np.where(last > low, _roundest(low, last), high)
        value = tails(middle)[0]
        reached = value >= sampled
        low, at_low = np.where(reached, [low, at_low], [middle, value])
        high, at_high = np.where(reached, [middle, value], [high, at_high])
    return False


def _rise(start: Floats, stop: Floats) -> Floats:
    """Columns are points, and the rows are x, the cdf and the sf. The smaller tail tells."""
    return np.asarray(np.where(start[1] <= stop[2], stop[1] - start[1], start[2] - stop[2]))


def staircase(
    tails: Tails, x: Floats, below: Floats, tolerance: float, floor: float, exact_top: bool
) -> Array | None:
    """An atom for each jump in (x[0], x[-1]]. None if the cdf is no staircase, or too long a one.

    Each stretch that rises is cut at its roundest number, and the float before that shows any jump
    there. Since a cdf never falls, a stretch that does not rise holds nothing.
    """
    if not _is_all_steps(tails, x, below, tolerance):
        return None
    start, stop = (np.array([end, *tails(end)]) for end in (x[:1], x[-1:]))
    first, found, count, evaluations = start, [], 0, 0
    while start.shape[1]:
        evaluations += 2 * start.shape[1]
        if count + start.shape[1] > _MOST_JUMPS or evaluations > _MOST_EVALUATIONS:
            return None
        middle = _roundest(start[0], stop[0])
        before, at = (np.array([y, *tails(y)]) for y in (np.nextafter(middle, -np.inf), middle))
        jumps = _rise(before, at) > 0
        found.append(np.vstack([at, np.zeros(len(middle))])[:, jumps])
        start, stop = np.hstack([start, at]), np.hstack([before, stop])
        rise, tail = _rise(start, stop), np.maximum(np.minimum(start[1], stop[2]), floor)
        if np.isnan(rise).any() or (rise < -_LEAST_STEP).any():
            return None
        if not exact_top and count > _MANY_JUMPS:
            tail[start[1] > 0.5] = 1
        rising = (rise > 0) & (start[0] < stop[0])
        lumped = rising & (rise <= _LUMP_SHARE * tolerance * tail)
        # On a lattice the start of a stretch is a place with mass, and its end is not.
        found.append(np.vstack([start[0], stop[1:], rise])[:, lumped])
        count += int(jumps.sum() + lumped.sum())
        start, stop = start[:, rising & ~lumped], stop[:, rising & ~lumped]
    return _atoms(first, np.hstack(found))


def _atoms(first: Floats, found: Floats) -> Array:
    """The rows of `found` are x, the cdf and the sf after it, and the mass lumped there."""
    found = found[:, np.lexsort([found[3], found[0]])]
    found = found[:, np.append(found[0, 1:] > found[0, :-1], True)]
    seen = np.hstack([first, found[:3]])
    below, above = np.maximum.accumulate(seen[1]), np.minimum.accumulate(seen[2])
    steady = np.array([seen[0], below.clip(0, 1), above.clip(0, 1)])
    atoms = blank_pieces(found[0], found[0])
    atoms["kind"], atoms["origin"], atoms["width"] = core.ATOM, found[0], 1
    atoms["mass"] = atoms["least"] = _rise(steady[:, :-1], steady[:, 1:])
    atoms["below"], atoms["above"] = steady[1, :-1], steady[2, 1:]
    fall = abs(steady - seen)[1:, 1:]
    atoms["error"] = found[3] + np.where(atoms["below"] <= atoms["above"], *fall)
    return atoms
