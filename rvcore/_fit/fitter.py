"""What the refinement needs to know about the function that it fits."""

from abc import ABC, abstractmethod

import numpy as np

from rvcore._base.types import Array, Flags, Floats
from rvcore._core import fit as core

# An error below this share of a piece's mass may be rounding: eight ulps of a float32.
SINGLE_ROUNDING = 1e-6


class Fitter(ABC):
    """What is being fitted."""

    # Whether tail masses are sums over pieces, rather than values of the function.
    summed = True
    # Errors are relative to the tail probability down to this.
    floor: float
    # 14 MB of pieces, from a million evaluations.
    most_pieces = 1 << 16
    # What the pieces are fitted to: a density, a cdf or a pmf.
    mode = core.DENSITY

    @abstractmethod
    def fit(self, low: Floats, high: Floats) -> Array:
        """A piece for each pair of ends."""

    @abstractmethod
    def is_rounding(self, pieces: Array) -> Flags:
        """Whether the pieces' errors are small enough to be steps left by rounding."""

    def before_split(self, pieces: Array) -> None:  # noqa: B027
        """Learn from pieces that are about to be replaced."""

    def allowance(self, pieces: Array, share: float, ulps: float) -> Floats:
        return core.allowance(pieces, self.floor, self.summed, share, ulps)

    def required_edges(self, start: float, stop: float) -> Floats:
        return np.empty(0)

    def may_be_noise(self, pieces: Array) -> Flags:
        return np.ones(len(pieces), bool)

    def snap(self, x: Floats) -> Floats:
        """Move points to where a piece may end."""
        return x

    def least_step(self, pieces: Array) -> Floats:
        return np.asarray(np.spacing(np.maximum(abs(pieces["low"]), abs(pieces["high"]))))

    def is_final(self, pieces: Array) -> Flags:
        return np.asarray(pieces["kind"] != core.POLYNOMIAL)


def blank_pieces(low: Floats, high: Floats) -> Array:
    pieces = np.zeros(len(low), core.PIECE)
    pieces["low"], pieces["high"] = low, high
    return pieces
