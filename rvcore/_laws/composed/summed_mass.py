"""The mass of intervals by adaptive quadrature, for when a law's tails cannot give it."""

import math
from collections.abc import Callable

import numpy as np

from rvcore._base.errors import AccuracyError
from rvcore._base.floats import LARGEST
from rvcore._base.types import Floats, Indices
from rvcore._engine import elementary
from rvcore._laws.rules import clenshaw_curtis

# The coarser rule may differ by this share of the whole. The finer one is then far better.
_RULES_AGREE = 1e-12
# What is accepted at the end of the budget. Joining a pmf by lines leaves noise below it.
_ROUGHLY = 1e-9
# Enough to find a jump to an ulp, and to sum a pmf until it is smooth enough to integrate.
_MOST_ROUNDS, _MOST_PANELS = 100, 4096
# A panel that spans more than this in asinh(x) is cut in the middle of that.
_WIDE = 3
# The first panels end where the log height has fallen by these. Past the last, nothing counts.
_FALLS = np.array([1, 3, 6, 10, 15, 22, 32, 48, 128, 1024])
# The slope is taken over this share of x.
_SLOPE_STEP = 1e-6

LogHeight = Callable[[Floats, Indices], Floats]


def _panels(height: LogHeight, integer: bool, ends: Floats, entry: Indices) -> Floats:
    """The logs of each panel's mass and of its error."""
    # The rule includes both ends of a panel, and far out that is where the mass lies.
    rule, (first, last) = clenshaw_curtis(), ends
    length = last - first
    offsets = rule.nodes[:, None] * length
    if not integer:
        logs = height(np.minimum(first + offsets, last), entry)
        logs[logs == math.inf] = -math.inf
        peak = np.maximum(logs.max(axis=0), -LARGEST)
        fine, rough = rule.sums(elementary.exp(logs - peak))
        return np.asarray(
            elementary.log([fine, abs(fine - rough)]) + (peak + elementary.log(length))
        )
    # A sum is the integral of the lines that join its terms, and half of each end.
    counted, short = np.arange(len(rule.nodes))[:, None], length < len(rule.nodes)
    offsets = np.where(short, np.minimum(counted, length), offsets)
    logs = np.array([height(first + side(offsets), entry) for side in (np.floor, np.ceil)])
    peak = np.maximum(logs.max(axis=(0, 1)), -LARGEST)
    before, after = elementary.exp(logs - peak)
    terms = before + (after - before) * (offsets % 1)
    whole = sum(np.where(counted <= length, terms, 0))
    fine, rough = (
        np.where(short, whole, mean * length + terms[[0, -1]].mean(0)) for mean in rule.sums(terms)
    )
    return np.asarray(elementary.log([fine, abs(fine - rough)]) + peak)


def _halves(ends: Floats, integer: bool) -> Floats:
    first, last = ends
    # A scale that is even near 0, and logarithmic far from it.
    near, far = np.copysign(elementary.log1p(abs(ends)), ends)
    by_ratio = np.copysign(elementary.expm1(abs(near + far) / 2), near + far)
    middle = np.where(far - near > _WIDE, by_ratio, first / 2 + last / 2)
    middle = np.floor(middle) if integer else middle
    return np.hstack([[first, middle], [middle + integer, last]])


def _first_panels(height: LogHeight, integer: bool, ends: Floats) -> tuple[Floats, Indices]:
    """They suit a tail that falls from the heavier end as fast as it starts to."""
    entry = np.arange(ends.shape[1])
    at_ends = height(ends, entry)
    way = np.where(at_ends[0] >= at_ends[1], 1, -1)
    start = np.where(way > 0, ends[0], ends[1])
    step = abs(start) * _SLOPE_STEP
    step = np.floor(step) + 1 if integer else step
    fall = at_ends.max(axis=0) - height(np.clip(start + way * step, *ends)[None], entry)[0]
    cuts = start + way * _FALLS[:, None] * np.where(fall > 0, step / fall, math.inf)
    cuts = np.clip(np.floor(cuts) if integer else cuts, ends[0], ends[1] + integer)
    edges = np.sort([ends[0], *cuts, ends[1] + integer], axis=0)
    kept = edges[:-1] < edges[1:]
    kept[0] |= ~kept.any(axis=0)
    return np.array([edges[:-1][kept], edges[1:][kept] - integer]), kept.nonzero()[1]


def log_summed_mass(
    height: LogHeight, integer: bool, low: Floats, high: Floats, noise: float
) -> Floats:
    """`height(x, entry)` is the log density or log pmf, for columns of points and their intervals.
    It is good to `noise`."""
    count = len(low)
    ends, entry = _first_panels(height, integer, np.clip([low, high], -LARGEST / 4, LARGEST / 4))
    logs = _panels(height, integer, ends, entry)
    for round_ in range(_MOST_ROUNDS + 1):
        peak = np.full(count, -LARGEST)
        np.maximum.at(peak, entry, logs.max(axis=0))
        mass, error = elementary.exp(logs - peak[entry])
        total = np.bincount(entry, mass, count)
        # The rounding of a large log is noise too.
        floor = noise + 2.0**-50 * np.minimum(abs(peak), 2.0**48)
        split = error > ((_RULES_AGREE + floor) * total)[entry]
        split &= ends[1] - ends[0] > 2 * np.spacing(abs(ends[0]))
        split &= (np.bincount(entry) < _MOST_PANELS)[entry]
        if round_ == _MOST_ROUNDS or not split.any():
            break
        halves, owners = _halves(ends[:, split], integer), np.tile(entry[split], 2)
        logs = np.hstack([logs[:, ~split], _panels(height, integer, halves, owners)])
        ends, entry = np.hstack([ends[:, ~split], halves]), np.append(entry[~split], owners)
    wide = ends[1] - ends[0] > 2 * np.spacing(abs(ends[0]))
    if (failed := wide & (error > ((_ROUGHLY + floor) * total)[entry])).any():
        k = entry[failed.argmax()]
        raise AccuracyError(
            f"the law is too rough to be summed between {low[k]} and {high[k]}. Truncate it to "
            "that interval alone, with scalar bounds."
        )
    return np.asarray(peak + elementary.log(total))
