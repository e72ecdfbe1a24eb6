"""A mixture of multivariate t laws."""

import math
from typing import Self

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.storage import Storable
from rvcore._base.types import Array, Floats
from rvcore._core import reject as core
from rvcore._core.kernels import STANDARD_EXPONENTIAL, STANDARD_NORMAL, Guided
from rvcore._engine import drawing

DEGREES = np.array(core.DEGREES, float)
# The Cauchy tier keeps at least this share of each component. It covers the far tails, and its
# candidates go on looking for mass that set-up missed.
CAUCHY_SHARE = 0.03
# The tiers of a new component: nearly the best for a normal, with some of each for tuning to use.
_FIRST_SHARES = np.array([0.04, 0.02, 0.04, 0.9])
_FIRST_WIDTHS = np.array([1.5, 1.2, 1.1, 1.0])
# A chi-square with the most degrees is a sum of so many exponentials.
_EXPONENTIALS = core.DEGREES[-1] // 2


def log_constants(dimension: int) -> Floats:
    """The log density of each tier's standard t at its centre."""
    gammas = [math.lgamma((n + dimension) / 2) - math.lgamma(n / 2) for n in DEGREES]
    return np.asarray(gammas - dimension / 2 * np.log(DEGREES * math.pi))


def triangular(frames: Floats) -> Floats:
    """Lower triangular L with L L' = A A', found without squaring the condition of A."""
    upper = np.asarray(np.linalg.qr(frames.swapaxes(-1, -2), mode="r"))
    signs = np.where(np.diagonal(upper, 0, -2, -1) < 0, -1, 1)
    return np.asarray((upper * signs[..., None]).swapaxes(-1, -2))


class StudentMixture(Storable, tag="student_mixture"):
    """Component k has a centre and a lower triangular frame, which its tiers share.

    Tier j is centre + widths[k, j] * frame @ t, where t has DEGREES[j] degrees of freedom.
    """

    fields = ("centres", "frames", "widths", "weights")

    def __init__(self, centres: Floats, frames: Floats, widths: Floats, weights: Floats) -> None:
        parts = [np.ascontiguousarray(part, float) for part in (centres, frames, widths, weights)]
        self.centres, self.frames, self.widths, self.weights = parts
        count, d = centres.shape
        if not (frames.shape == (count, d, d) and widths.shape == weights.shape == (count, 4)):
            raise ValueError("the arrays of the mixture differ in length")
        diagonals = np.diagonal(frames, 0, 1, 2)
        if not count * d or not all((part > 0).all() for part in (diagonals, widths, weights)):
            raise ValueError("a scale or a weight of the mixture is not positive")
        self.dimension, self.uniforms = d, d + 2 + _EXPONENTIALS
        # An upper triangle is inverted with no pivoting, so its zeros stay exact.
        inverses = np.linalg.inv(np.triu(frames.swapaxes(1, 2)))
        self.whiteners: Floats = np.ascontiguousarray(inverses.swapaxes(1, 2), float)
        self.log_volumes = np.log(diagonals).sum(axis=1)
        log_sizes = self.log_volumes[:, None] + d * np.log(widths)
        self._log_peaks = np.log(weights / weights.sum()) + log_constants(d) - log_sizes

    @classmethod
    def around(cls, centres: Floats, frames: Floats, masses: Floats) -> Self:
        widths = np.tile(_FIRST_WIDTHS, (len(centres), 1))
        return cls(centres, frames, widths, np.outer(masses, _FIRST_SHARES))

    def joined(self, other: "StudentMixture") -> "StudentMixture":
        pairs = zip(self.held(), other.held(), strict=True)
        centres, frames, widths, weights = map(np.concatenate, pairs)
        return StudentMixture(centres, frames, widths, weights / weights.sum())

    @cached
    def _tiers(self) -> Guided:
        return Guided(self.weights.ravel())

    def points(self, tails: Floats) -> Floats:
        """From a row of signed tails for each uniform."""
        return core.spread(
            drawing.apply(self._tiers, tails[0]),
            drawing.apply(STANDARD_NORMAL, tails[1:-_EXPONENTIALS]),
            drawing.apply(STANDARD_EXPONENTIAL, tails[-_EXPONENTIALS:]),
            self.centres,
            self.frames,
            self.widths,
        )

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self.points(rng.random((self.uniforms, count)) - 0.5)

    def logpdf(self, y: Floats) -> Floats:
        y = np.ascontiguousarray(y)
        return core.log_density(y, self.centres, self.whiteners, self.widths, self._log_peaks)

    def whitened(self, y: Floats) -> Floats:
        """The points in the frame of each component, with shape (components, points, d)."""
        return np.asarray((y - self.centres[:, None]) @ self.whiteners.swapaxes(1, 2))

    def nearest(self, y: Floats) -> tuple[Array, Floats]:
        """The component nearest to each point, and the distance over that of a typical draw."""
        squares = (self.whitened(y) ** 2).mean(axis=2)
        return squares.argmin(axis=0), np.sqrt(squares.min(axis=0))
