"""The search for sup f / g under a Dirichlet, whose points lie on the simplex."""

import math

import numpy as np

from rvcore._base.types import Flags, Floats
from rvcore._rejection.limits import RUNGS, STEP, limit
from rvcore._rejection.multivariate_supremum import MultivariateSearch
from rvcore._rejection.supremum import Peak, unbounded

# The search keeps every part above this, and extrapolates from there. A formula may find one part
# as 1 less the others, which leaves it so much noise.
_LEAST_PART = 1e-7
_PART_NOISE = 2.0**-52 / _LEAST_PART
# A part under this has been driven to its face.
_ON_A_FACE = 100 * _LEAST_PART
# Probes come from symmetric Dirichlets too: in the corners, on the faces, all over, in the middle.
_CONCENTRATIONS = 0.03, 0.2, 1, 10
_PROBES_EACH = 4096


def _on_simplex(x: Floats) -> Floats:
    x = np.maximum(x / x.sum(axis=-1, keepdims=True), _LEAST_PART)
    return np.asarray(x / x.sum(axis=-1, keepdims=True))


class SimplexSearch(MultivariateSearch):
    """Moves multiply the parts, so they never leave the simplex and soon reach a face."""

    def _probes(self) -> Floats:
        rng, ones = np.random.default_rng(0), np.ones(len(self.centre))
        spread = [rng.dirichlet(alpha * ones, _PROBES_EACH) for alpha in _CONCENTRATIONS]
        given = self.points[self.points.sum(axis=1) > 0]
        return _on_simplex(np.vstack([self.pilot, *spread, np.diag(ones), ones, given]))

    def _scale(self) -> Floats:
        return np.asarray(self.pilot.std(axis=0))

    def _moved(self, point: Floats, moves: Floats) -> Floats:
        logs = np.log(point) + moves * np.minimum(self.scale / self.centre, 1)
        return _on_simplex(np.exp(logs - logs.max(axis=1, keepdims=True)))

    def _outwards(self, point: Floats) -> Peak:
        """The limit on the faces that the point has reached. No face or corner may be a pole."""
        alone = np.eye(len(point), dtype=bool)
        gains = np.array([self._gain(point, parts) for parts in alone])
        for parts in ~alone:
            self._gain(point, parts)
        small = point < _ON_A_FACE
        gain = max(gains[small].sum(), self._gain(point, small)) if small.any() else 0
        return Peak(float(self.score(point[None])[0]) + gain, point)

    def _gain(self, point: Floats, parts: Flags) -> float:
        """How much the log ratio has still to rise as these parts go from the least to zero."""
        small = _LEAST_PART * STEP ** np.arange(RUNGS)[::-1, None]
        ladder = np.where(parts, small, point / point[~parts].sum() * (1 - small * parts.sum()))
        ratios, noise = self._ratios(ladder)
        if not np.isfinite(ratios).all():
            return 0.0
        powers = abs(self.envelope.proposal.alpha - 1).max()
        height = limit(ratios, float(noise.max() + _PART_NOISE * powers))
        if height == math.inf:
            raise unbounded(np.where(parts, 0, ladder[-1]))
        # A rise too slight to extrapolate is linear: as much is left as the last halving gave.
        return float(max(height - ratios[-1], ratios[-1] - ratios[-3], 0))
