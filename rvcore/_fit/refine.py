"""Splits pieces until each is accurate, or shown to be noise, or the budget is spent."""

from typing import NamedTuple

import numpy as np

from rvcore._base.types import Array, Floats, Indices
from rvcore._core import fit as core
from rvcore._core.fit import Ledger, cut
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

# With this many failing pieces, evaluations cost more than rounds, and none is cut in eight.
_CROWD = 256
# Fewer kinks than this cost little to close in on, and smooth functions are spared the search.
# So is the first round, short of a crowd: a heavy tail fails there in every octave.
_MANY_KINKS = 32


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
    ledger = Ledger(pieces, fitter.is_final(pieces))
    settled = ledger.settled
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
            settled &= ~(ledger.rounded & (pieces["error"] > SINGLE_ROUNDING * pieces["mass"]))
            ledger.rounded[:] = False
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

        if not _split(fitter, ledger, failing, excess[failing], noise):
            break
        pieces, settled = ledger.pieces, ledger.settled

    if fitter.summed:
        core.accumulate(pieces)
    errors = np.ascontiguousarray(pieces["error"])
    absolute, relative, _ = core.u_error(pieces, fitter.floor, fitter.summed, errors)
    noisy = absolute > NOTICEABLE_NOISE and bool(
        errors[settled & ~fitter.is_final(pieces)].sum() > NOTICEABLE_NOISE * pieces["mass"].sum()
    )
    return Refined(pieces, absolute, relative, out_of_budget, noisy=noisy)


def _split(
    fitter: Fitter, ledger: Ledger, failing: Indices, excess: Floats, noise: NoiseFloor
) -> bool:
    """Replace the failing pieces by their parts, unless that would overrun the budget."""
    parents, depth = ledger.pieces.take(failing), ledger.depth[failing]
    crowded, kinks = len(parents) > _CROWD, np.full(len(parents), np.nan)
    if len(parents) > _MANY_KINKS and (crowded or depth.any()):
        kinks = find_kinks(fitter, parents)
    low, high, family = cut(parents, excess, depth, kinks, crowded, fitter.mode == core.LATTICE)
    if len(ledger.pieces) + len(low) - len(parents) > fitter.most_pieces:
        return False
    fitter.before_split(parents)
    children = fitter.fit(low, high)
    verdict, final = judge_split(fitter, parents, children, family), fitter.is_final(children)
    noise.hear(children, verdict)
    # In a cdf, closing in on a jump leaves a trail of flat pieces, which would use up the budget.
    flags = final | verdict.noise, verdict.rounded & ~final
    ledger.replace(failing[family], children, *flags, keep_flats=fitter.summed)
    return True
