"""What a law may offer beyond the protocol, to be quicker or to keep more digits.

A law states each by subclassing it. Nothing needs them: every operation has a route for any law.
"""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel
from rvcore._laws.law import Law


class Cut(NamedTuple):
    law: Law
    log_mass: float = np.nan
    """The log of the probability that the interval had. Not known for an array of laws."""


class Cuts(Law):
    @abstractmethod
    def cut(self, low: float, high: float) -> Cut:
        """A single law between bounds that lie inside its support."""


class CutsEach(Law):
    @abstractmethod
    def cut_each(self, low: Parameter, high: Parameter) -> Law | None:
        """The same where the law or a bound is an array. None leaves it to the general route."""


class CutsAtOnce(Law):
    @abstractmethod
    def cut_at_once(self, low: float, high: float) -> Law | None:
        """What `truncate` gives for any two floats, if that needs no check and no arithmetic."""


class Sharpens(Law):
    @abstractmethod
    def sharpened(self) -> Law:
        """The same law from a finer table, for a truncation, which magnifies its error."""


class Rescales(Law):
    @abstractmethod
    def merged(self, loc: Parameter, scale: Parameter) -> Law | None:
        """The law of X * scale + loc, if that has a simpler form than a wrapper."""


class SumsIntervals(Law):
    @abstractmethod
    def summed_mass(self, low: Floats, high: Floats) -> Floats:
        """The mass of the density in each interval, with no difference of tails. The bounds and
        the laws are flat arrays."""


class ClosedForm(Law):
    """A named family. Its log tails hold however far out, and it has no valley in which both of
    them are flat."""

    @property
    def smooth_kernels(self) -> tuple[Kernel, Kernel, Kernel, Kernel] | None:
        """For a single law with a density: its quantile with no table in front, cdf, sf and pdf."""
        return None

    @abstractmethod
    def cut_unfitted(self, placed: Law, low: float, high: float) -> Law | None:
        """`placed`, which is this law or a multiple of it plus a constant, between bounds inside
        its support. None if that needs a fit."""


class SteppedTails(Law):
    @property
    @abstractmethod
    def steps(self) -> tuple[float, float]:
        """The rounding of the probabilities in each tail, or zero where they keep their digits."""


class GivenByTails(SteppedTails):
    """The user gave it as a cdf or a quantile function."""


class MagnifiesRounding(Law):
    @abstractmethod
    def rounding(self) -> Parameter:
        """The u-error of each entry that truncations inside it have made of rounded tails."""


def summing(law: Law) -> SumsIntervals | None:
    """The law, if `summed_mass` gives the whole probability of an interval."""
    return law if isinstance(law, SumsIntervals) and not law.atoms else None
