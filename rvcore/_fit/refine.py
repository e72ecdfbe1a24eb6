"""Splits pieces until each is accurate, or shown to be noise, or the budget is spent."""

from typing import NamedTuple

import numpy as np

from rvcore._base.types import Array, Flags, Floats, Indices
from rvcore._core import pieces as core
from rvcore._fit.fitter import SINGLE_ROUNDING, Fitter, blank_pieces
from rvcore._fit.kinks import find_kinks
from rvcore._fit.noise import NOTICEABLE_NOISE, NoiseFloor, judge_split

__all__ = ["Fitter", "Refined", "blank_pieces", "refine"]

# Closing in on a jump takes about 20 eightfold splits, and a dive to the least float 50 more.
# This is twice their sum.
_MOST_ROUNDS = 150

# Errors add up over the pieces of a tail, but most pieces are far better than they need be. So the
# first try gives each this share of the tolerance, and this many of the 4 ulps allowed in x.
_SHARE = 1 / 16
_ULPS = 1 / 16
# If the sum is still too large, both shrink by twice the overshoot, so that one more try will do.
_OVERSHOOT_MARGIN = 2
# The worst pieces may account for all of a large overshoot, so they are tried first.
_MOST_TIGHTENING = 64
# By now a piece's share of the default tolerance is below the rounding of a float.
_MOST_STRICTNESS = 1e5

# Halving a smooth piece gains up to 2**15, so it cures an error that is this many times too large.
_CURED_BY_HALVING = 1000
# Worse pieces are cut in four. What survives this many splits is likely a kink or a jump, which
# only shortness cures, and is cut in eight to save rounds.
_KINK_DEPTH = 2
_SMOOTH_PARTS, _KINK_PARTS = 4, 8
# With this many failing pieces, evaluations cost more than rounds, and none is cut in eight.
_CROWD = 256
# Fewer kinks than this cost little to close in on, and smooth functions are spared the search.
# So is the first round, short of a crowd: a heavy tail fails there in every octave.
_MANY_KINKS = 32
# Floats go on for a thousand octaves towards zero, too far to halve all the way. A piece that ends
# there and has failed more splits than this dives: its children span half a mantissa of octaves.
_DIVE_DEPTH = 3
_DIVE = 2.0**-24
# The last child of a dive must hold enough denormals (2000) for distinct nodes.
_SHORTEST_DIVE = 1e-320
# If its ends differ by more than this ratio, a piece is cut into equal ratios, which suit a power.
_WIDE_RATIO = 3


class Refined(NamedTuple):
    pieces: Array
    absolute: float
    relative: float
    out_of_budget: bool
    unestimated: tuple[float, float] = (0.0, 0.0)
    """More absolute and relative u-error than the pieces show. It is only reported."""
    noisy: bool = False
    """Whether noise, and not only the tolerance, limits the absolute error."""


def refine(fitter: Fitter, pieces: Array, tolerance: float) -> Refined:
    """`pieces` are contiguous and in order, and none has zero inside it."""
    settled = fitter.is_final(pieces)
    depth = np.zeros(len(pieces), np.intp)
    rounded = np.zeros(len(pieces), bool)
    strictness, out_of_budget = 1.0, True
    noise = NoiseFloor(fitter, tolerance)
    for _ in range(_MOST_ROUNDS):
        if fitter.summed and not core.accumulate(pieces):
            # Every piece that touches the mass also touches a zero.
            excess = np.where(pieces["error"] > 0, np.inf, 0)
        else:
            allowed = fitter.allowance(pieces, tolerance * _SHARE / strictness, _ULPS / strictness)
            excess = pieces["error"] / allowed
        if noise.has_true_steps and fitter.summed:
            # Far out, the steps of a histogram are as small as those that cancellation leaves.
            settled &= ~(rounded & (pieces["error"] > SINGLE_ROUNDING * pieces["mass"]))
            rounded[:] = False
        failing = np.flatnonzero((excess > 1) & ~settled)
        drowned = noise.drowns(pieces, failing)
        settled[failing[drowned]] = True
        failing = failing[~drowned]
        if not len(failing):
            # Many small errors can add up to too much.
            curable = np.where(settled, 0, pieces["error"])
            overshoot = core.u_error(pieces, fitter.floor, fitter.summed, curable)[1] / tolerance
            if not overshoot > 1 or strictness > _MOST_STRICTNESS:
                out_of_budget = False
                break
            strictness *= min(_OVERSHOOT_MARGIN * overshoot, _MOST_TIGHTENING)
            continue

        parents = pieces.take(failing)
        parts, diving = _plan_splits(parents, excess[failing], depth[failing])
        kinks = np.full(len(parents), np.nan)
        if len(parents) > _MANY_KINKS and (depth[failing].any() or len(parents) > _CROWD):
            kinks = find_kinks(fitter, parents)
        parts[~np.isnan(kinks)] = 2
        if len(pieces) + parts.sum() - len(failing) > fitter.most_pieces:
            break
        fitter.before_split(parents)
        low, high, family = _split(fitter, parents, parts, diving, kinks)
        children = fitter.fit(low, high)
        verdict = judge_split(fitter, parents, children, family)
        noise.hear(children, verdict)

        copies = np.ones(len(pieces), np.intp)
        copies[failing] = np.bincount(family, minlength=len(failing))
        replaced = np.zeros(len(pieces), bool)
        replaced[failing] = True
        places = np.flatnonzero(replaced.repeat(copies))
        pieces, settled, depth = pieces.repeat(copies), settled.repeat(copies), depth.repeat(copies)
        pieces.put(places, children)
        settled[places] = fitter.is_final(children) | verdict.noise
        rounded = rounded.repeat(copies)
        rounded[places] = verdict.rounded & ~fitter.is_final(children)
        depth[places] += 1
        if not fitter.summed:
            # Closing in on a jump leaves a trail of flat pieces, which would use up the budget.
            kept = (pieces["mass"] > 0) | (pieces["error"] > 0) | settled
            pieces, settled, depth = pieces.compress(kept), settled[kept], depth[kept]
            rounded = rounded[kept]

    if fitter.summed:
        core.accumulate(pieces)
    errors = np.ascontiguousarray(pieces["error"])
    absolute, relative, _ = core.u_error(pieces, fitter.floor, fitter.summed, errors)
    noisy = absolute > NOTICEABLE_NOISE and bool(
        errors[settled & ~fitter.is_final(pieces)].sum() > NOTICEABLE_NOISE * pieces["mass"].sum()
    )
    return Refined(pieces, absolute, relative, out_of_budget, noisy=noisy)


def _plan_splits(parents: Array, excess: Floats, depth: Indices) -> tuple[Indices, Flags]:
    """Into how many parts to cut each parent, and which of them dive towards zero."""
    kinked = (depth >= _KINK_DEPTH) & (len(parents) <= _CROWD)
    parts = np.where(excess < _CURED_BY_HALVING, 2, np.where(kinked, _KINK_PARTS, _SMOOTH_PARTS))
    diving = (parents["low"] == 0) | (parents["high"] == 0)
    diving &= (depth > _DIVE_DEPTH) & (parents["width"] * _DIVE > _SHORTEST_DIVE)
    parts[diving] = _KINK_PARTS
    return parts, diving


def _split(
    fitter: Fitter, parents: Array, parts: Indices, diving: Flags, kinks: Floats
) -> tuple[Floats, Floats, Indices]:
    """The ends of the children, and the parent of each. A `diving` parent ends at zero.

    One with a kink, which is otherwise NaN, is cut there.
    """
    family = np.arange(len(parents)).repeat(parts)
    lasts = parts.cumsum() - 1
    share = 1 - (lasts[family] - np.arange(len(family)) + 1) / parts[family]
    start, stop = parents["low"][family], parents["high"][family]
    low = start + (stop - start) * share
    ratio = stop / start
    wide = (
        (start != 0)
        & (stop != 0)
        & ((ratio > _WIDE_RATIO) | (ratio < 1 / _WIDE_RATIO))
        & (share > 0)
    )
    if wide.any():
        octaves = np.log2(abs(stop)) - np.log2(abs(start))
        low = np.where(
            wide, np.copysign(np.exp2(np.log2(abs(start)) + octaves * share), start), low
        )
    if diving.any():
        towards_zero = np.where(start == 0, stop * _DIVE ** (1 - share), start * _DIVE**share)
        low = np.where(diving[family] & (share > 0), towards_zero, low)
    low = fitter.snap(np.where((share > 0) & ~np.isnan(kinks[family]), kinks[family], low))
    high = np.append(low[1:], 0)
    high[lasts] = parents["high"]
    real = low < high
    return low[real], high[real], family[real]
