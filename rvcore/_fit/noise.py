"""Tells noise, which no splitting cures, from detail."""

import math
from typing import NamedTuple

import numpy as np

from rvcore._base.types import Array, Flags, Floats, Indices
from rvcore._core import fit as core
from rvcore._fit.fitter import Fitter
from rvcore._fit.kinks import find_kinks

# Levels are log2 of the error of the function's values. A split that gains fewer bits than this is
# stuck: smooth pieces gain about 15 for each halving, and noise none.
_LEAST_GAIN = 4
# A lens is a stretch this much shorter than the piece. Detail turns smooth there; noise does not.
_MAGNIFICATION = 1024
# There are several, since one may hold a true jump. They sit at golden sections, which keep clear
# of round numbers and of any period.
_LENS_PLACES = np.array([0.1459, 0.382, 0.618, 0.7639])
# The fewest floats in a lens: twice what a polynomial needs, since its ends are rounded.
_SHORTEST_LENS = 2 * core.NARROW
# A piece within this many bits of its smoothest lens is noise. That allows for chance, and is half
# of the 10 bits that a lens gains on a kink.
_NOISE_BITS = 5
# A lens may still hold several kinks. At this power it holds one, if a piece has up to 30,000.
_KINK_MAGNIFICATION = 8192
# Only a piece with this share of the mass is likely to have thousands, and gets that second look.
_HEAVY = 1 / 128

# A child holds a jump if it gained under this many bits, where a kink gains 2 or 3, while a
# sibling is better by the second figure.
_JUMP_GAIN = 1
_JUMP_CONTRAST = 10
# A step with an error above this share of its piece's mass may be the law's own.
_MOST_STEP = 0.02
# A function has a noise floor once this many faint steps or noisy pieces were seen, and at most
# the second figure of loud steps, which a few true jumps give. A histogram has more.
_LEAST_FAINT = 8
_MOST_LOUD = 24
# A floor saves evaluations and may cost relative accuracy, so it is ignored until this many
# children are due, from about 4000 evaluations.
_PATIENCE = 256
# A failing piece is counted as this many, and if the first are too many, so many are sampled.
_CHILDREN, _SAMPLE = 4, 16
# The levels of equally noisy pieces scatter by this many bits.
_FLOOR_BITS = 3
# The share of the absolute tolerance that pieces under the floor may take together.
_FLOOR_SHARE = 1 / 2
# Noise that moves less than this share of the mass is rounding, or lies only in the far tails.
NOTICEABLE_NOISE = 1e-11


class Verdict(NamedTuple):
    """Flags for the children of a split."""

    noise: Flags
    steps: Flags
    """Those that seem to hold a jump, or a staircase."""
    rounded: Flags
    """Those that pass for noise only because their steps are as small as rounding's."""


def _error_level(fitter: Fitter, pieces: Array) -> Floats:
    """log2 of the error of the function's values, which for noise does not depend on the length."""
    return np.asarray(np.log2(pieces["error"]) - (np.log2(pieces["width"]) if fitter.summed else 0))


def _lenses(fitter: Fitter, pieces: Array, magnification: float) -> Array:
    """A row of short fitted stretches for each piece."""
    length, shortest = pieces["width"][:, None], _SHORTEST_LENS * fitter.least_step(pieces)[:, None]
    start = fitter.snap(pieces["low"][:, None] + _LENS_PLACES * length)
    stop = fitter.snap(start + np.maximum(length / magnification, shortest))
    return fitter.fit(start.ravel(), stop.ravel()).reshape(start.shape)


def is_noisy_in_bulk(fitter: Fitter, pieces: Array) -> bool:
    """Whether the heaviest piece has noise, which may be too faint for the fit to have met it."""
    piece = pieces[[pieces["mass"].argmax()]]
    roomy = piece["width"] > len(_LENS_PLACES) * _SHORTEST_LENS * fitter.least_step(piece)
    rough = piece["error"] > NOTICEABLE_NOISE * piece["mass"]
    if not (roomy & rough & ~fitter.is_final(piece)).all():
        return False
    lenses = _lenses(fitter, piece, _KINK_MAGNIFICATION)
    return bool((lenses["error"] > NOTICEABLE_NOISE * lenses["mass"]).all())


def judge_split(fitter: Fitter, parents: Array, children: Array, family: Indices) -> Verdict:
    """It is noise if splitting did not help most of the family, and a lens finds it as rough."""
    level = _error_level(fitter, children)
    gain = _error_level(fitter, parents)[family] - level
    stuck = gain < _LEAST_GAIN
    if not stuck.any():
        return Verdict(stuck, stuck, stuck)
    sizes = np.bincount(family)
    best = np.fmin.reduceat(level, sizes.cumsum() - sizes)
    jumps = (gain < _JUMP_GAIN) & (level > best[family] + _JUMP_CONTRAST)
    roomy = parents["width"] > len(_LENS_PLACES) * _SHORTEST_LENS * fitter.least_step(parents)
    suspects = np.flatnonzero((np.bincount(family, stuck) > sizes / 2) & roomy)
    if not len(suspects):
        none = np.zeros(len(children), bool)
        return Verdict(none, jumps, none)

    lenses = _lenses(fitter, parents[suspects], _MAGNIFICATION)
    noise, flat = np.full(len(parents), -np.inf), np.zeros(len(parents), bool)
    noise[suspects] = _error_level(fitter, lenses).min(axis=1)
    # Coarse rounding makes a staircase, on which a lens may see one flat step.
    flat[suspects] = (lenses["c"][..., 1:] == 0).all(axis=2).any(axis=1)
    rough = (level < noise[family] + _NOISE_BITS) & fitter.may_be_noise(children)
    rounding = fitter.is_rounding(children)
    heavy = parents["mass"] > _HEAVY * (parents["below"] + parents["above"])
    doubted = np.unique(family[rough & stuck & heavy[family]])
    if len(doubted):
        lenses = _lenses(fitter, parents[doubted], _KINK_MAGNIFICATION)
        kinked = np.isfinite(find_kinks(fitter, lenses.ravel())).reshape(lenses.shape).any(axis=1)
        rough &= ~np.isin(family, doubted[kinked])
    rounded = flat[family] & rounding & fitter.may_be_noise(children) & ~rough
    return Verdict(rough | rounded, jumps | (flat[family] & stuck), rounded)


class NoiseFloor:
    """An absolute error in the function's values, too faint to matter to the absolute tolerance.

    An inner quadrature, a truncated series or rounding to so many decimals leaves countless small
    jumps. In the tails each would be hunted down, for a relative accuracy that the function lacks.
    """

    def __init__(self, fitter: Fitter, tolerance: float) -> None:
        self._fitter, self._tolerance = fitter, tolerance
        self._heard: list[Floats] = []
        self._steps: list[Floats] = []
        self._fitted = 0
        self._spent = 0.0
        # Whether one round showed many steps that rounding cannot explain.
        self.has_true_steps = False

    def hear(self, children: Array, verdict: Verdict) -> None:
        self._fitted += len(children)
        if verdict.noise.any() or verdict.steps.any():
            level = _error_level(self._fitter, children)
            slight = children["error"] < _MOST_STEP * children["mass"]
            self._heard.append(level[verdict.noise | (verdict.steps & slight)])
            self._steps.append(level[verdict.steps & ~verdict.noise & (children["mass"] > 0)])
            if verdict.steps.sum() > _MOST_LOUD:
                steps = children[verdict.steps & ~verdict.noise]
                self.has_true_steps |= bool((~self._fitter.is_rounding(steps)).sum() > _MOST_LOUD)

    def drowns(self, pieces: Array, failing: Indices) -> Flags:
        """Which of the failing pieces are under the floor, and need no more splitting."""
        drowned = np.zeros(len(failing), bool)
        if self._fitted + _CHILDREN * len(failing) < _PATIENCE:
            return drowned
        if not self._fitted and not self._heard:
            self._sample(pieces.take(failing[:: len(failing) // _SAMPLE]))
        if not self._heard:
            return drowned
        total, typical = self._scales(pieces)
        faint = np.log2(self._tolerance * typical)
        heard = np.concatenate(self._heard)
        heard = heard[heard < faint]
        if len(heard) < _LEAST_FAINT or (np.concatenate(self._steps) > faint).sum() > _MOST_LOUD:
            return drowned
        # The very highest may be kinks that passed for steps.
        level = np.sort(heard)[-_LEAST_FAINT]
        candidates = pieces.take(failing)
        under = _error_level(self._fitter, candidates) < min(level + _FLOOR_BITS, faint)
        if not self._fitter.summed:
            return np.asarray(under)
        errors = np.where(under, candidates["error"] / total, math.inf)
        order = errors.argsort(kind="stable")
        drowned[order] = self._spent + errors[order].cumsum() < _FLOOR_SHARE * self._tolerance
        self._spent += errors[drowned].sum()
        return drowned

    def _sample(self, pieces: Array) -> None:
        """Look for noise in a few pieces, before a crowd of them is split."""
        fitter = self._fitter
        roomy = pieces["width"] > len(_LENS_PLACES) * _SHORTEST_LENS * fitter.least_step(pieces)
        pieces = pieces[roomy & fitter.may_be_noise(pieces)]
        if len(pieces):
            level = _error_level(fitter, pieces)
            lenses = _error_level(fitter, _lenses(fitter, pieces, _KINK_MAGNIFICATION))
            self._heard.append(level[level < lenses.min(axis=1) + _NOISE_BITS])
            self._steps.append(np.empty(0))

    def _scales(self, pieces: Array) -> tuple[float, float]:
        """The total mass, and a typical value: of a density, its mean between the quartiles."""
        if not self._fitter.summed:
            return 1.0, 1.0
        below = pieces["below"] + pieces["mass"]
        first, third = below.searchsorted(below[-1] * np.array([0.25, 0.75]))
        return below[-1], below[-1] / 2 / (pieces["high"][third] - pieces["low"][first])
