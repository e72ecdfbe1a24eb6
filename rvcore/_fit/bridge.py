"""A power law that stands in for a formula on a stretch where it cannot be followed."""

import math
from typing import NamedTuple

import numpy as np

from rvcore._base.floats import LARGEST
from rvcore._base.types import Flags, Floats
from rvcore._engine import elementary

# A constant, the exponent, and five orders of a smooth factor.
TERMS = 7
# Octaves from the edge at which two bridges are compared: closely at first, and to the last float.
_DEPTHS = np.append(
    np.arange(0, 16, 1 / 4), 16 * elementary.power(1000 / 16, np.linspace(0, 1, 128))
)
# Rivals are fitted to much the same values, so they differ by less than either may be wrong.
_RIVAL_MARGIN = 2


def terms(depths: Floats) -> Floats:
    """What the log density is a sum of, at these many e-folds past the edge."""
    smooth = elementary.exp(-depths[..., None] * np.arange(1, TERMS - 1))
    return np.concatenate([np.stack([np.ones_like(depths), depths], -1), smooth], -1)


class Bridge(NamedTuple):
    """From `origin + reach`, either `outwards` or in to the origin."""

    origin: float
    reach: float
    outwards: bool
    coefficients: Floats
    log_doubt: float = -math.inf
    """The log of the mass by which it may be wrong."""
    averages: bool = False
    """Whether it is the mean of waves, on which the formula itself is sound."""
    last: float = math.nan
    """As far as here, a value that stands out above it is the function's own."""

    @classmethod
    def of_far_tail(cls, row: Floats) -> "Bridge":
        """From a row of far_tails.py."""
        return cls(0.0, float(row[0]), True, np.pad(row[1:3], (0, TERMS - 2)), last=float(row[-1]))

    @property
    def edge(self) -> float:
        return self.origin + self.reach

    @property
    def exponent(self) -> float:
        """The power of the distance that the density follows in the end."""
        return float(self.coefficients[1] if self.outwards else -self.coefficients[1])

    def covers(self, x: Floats) -> Flags:
        along = (x - self.origin) / self.reach
        return along > 1 if self.outwards else (along >= 0) & (along < 1)

    def depths(self, x: Floats) -> Floats:
        distances = np.minimum(abs(x - self.origin), LARGEST)
        further = elementary.log(distances) - elementary.log(abs(self.reach))
        return np.asarray(further if self.outwards else -further)

    def logs(self, x: Floats) -> Floats:
        """The log density. A single point holds no mass, so it is zero at the origin."""
        return np.where(x == self.origin, -math.inf, self._logs_at(self.depths(x)))

    def _logs_at(self, depths: Floats) -> Floats:
        return elementary.dot(terms(depths), self.coefficients)

    def row(self) -> list[float]:
        """What `logs` and `covers` need, as numbers to store."""
        return [self.origin, self.reach, self.outwards, *self.coefficients]

    def patch(self) -> list[float]:
        """As the core's `rv_patch`."""
        return [*self.row(), self.last]

    @classmethod
    def from_row(cls, row: Floats) -> "Bridge":
        return cls(float(row[0]), float(row[1]), bool(row[2]), row[3:])

    def log_gap(self, rivals: list["Bridge"], limit: float) -> float:
        """The log of the mass by which the rivals differ, as far as the distance `limit`."""
        depths, way = _DEPTHS * elementary.log(2), 1 if self.outwards else -1
        log_reach = elementary.log(abs(self.reach))
        deepest = way * (elementary.log(limit) - log_reach)
        depths = depths[: max(depths.searchsorted(deepest) + 1, 2)]
        own = self._logs_at(depths)
        others = np.array(
            [
                rival._logs_at(depths + way * (log_reach - elementary.log(abs(rival.reach))))
                for rival in rivals
            ]
        )
        gaps = np.maximum(own, others) + elementary.log(-elementary.expm1(-abs(others - own)))
        log_spans = log_reach + way * depths + elementary.log(_RIVAL_MARGIN * np.gradient(depths))
        return float(elementary.logaddexp.reduce(gaps.max(axis=0) + log_spans))
