"""Moves a mixture so as to lower the highest f / g among points at which f is known."""

import numpy as np

from rvcore._base.types import Floats
from rvcore._rejection.fitted.mixture import CAUCHY_SHARE, DEGREES, StudentMixture, log_constants

# The sum of (f / g) to this power stands for the maximum, and is smooth.
_POWER = 6
_ITERATIONS = 20
# How far one tuning may go, since the points say nothing of places far from them: for a centre
# and a frame in the frame's own units, and for a width and a weight as logs.
_MOST_SHIFT, _MOST_RESHAPING, _MOST_WIDENING, _MOST_REWEIGHTING = 2.0, 1.0, 1.0, 8.0
# A tier keeps this share of its component, from which it can grow again.
_LEAST_SHARE = 1e-3
# Widths stay within these, so that the Cauchy tier goes on covering the tails of the others.
_WIDTHS = np.array([0.5, 8])


class _Objective:
    """Its parameters are changes to the mixture, so all are of about the same size."""

    def __init__(self, mixture: StudentMixture, y: Floats, logs: Floats) -> None:
        self.mixture, self.z, self.logs = mixture, mixture.whitened(y), logs - logs.max()
        self.constants = log_constants(mixture.dimension) - mixture.log_volumes[:, None]
        totals = mixture.weights.sum(axis=1, keepdims=True)
        free = mixture.weights - CAUCHY_SHARE * totals * (DEGREES == 1)
        self.log_free = np.log(np.maximum(free, _LEAST_SHARE * totals))
        self.parts = mixture.centres, mixture.frames, mixture.widths, mixture.weights
        self.cuts = np.cumsum([part.size for part in self.parts])[:-1]

    def bounds(self) -> Floats:
        limits = _MOST_SHIFT, _MOST_RESHAPING, _MOST_WIDENING, _MOST_REWEIGHTING
        bounds = np.outer(np.repeat(limits, [part.size for part in self.parts]), [-1, 1])
        widening = bounds[self.cuts[1] : self.cuts[2]]
        room = np.log(_WIDTHS / self.mixture.widths.reshape(-1, 1))
        widening[:] = widening.clip(room[:, :1], room[:, 1:])
        return bounds

    def unpacked(self, vector: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """The shifts, the maps that follow the whiteners, widths, free weights and all weights."""
        pieces = zip(np.split(vector, self.cuts), self.parts, strict=True)
        shifts, changes, widening, reweighting = (new.reshape(old.shape) for new, old in pieces)
        maps = np.tril(changes, -1) + np.exp(changes) * np.eye(self.mixture.dimension)
        free = np.exp(self.log_free + reweighting)
        free /= free.sum()
        weights = (1 - CAUCHY_SHARE) * free
        weights[:, 0] += CAUCHY_SHARE * free.sum(axis=1)
        return shifts, maps, self.mixture.widths * np.exp(widening), free, weights

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        """The smooth maximum of log(f / g), and its gradient."""
        shifts, maps, widths, free, weights = self.unpacked(vector)
        d, diagonals = self.mixture.dimension, np.diagonal(maps, 0, 1, 2)
        moved = self.z - shifts[:, None]
        z = moved @ maps.swapaxes(1, 2)
        # The axes are components, tiers and points.
        squares = np.einsum("kni,kni->kn", z, z)[:, None]
        scales, powers = (DEGREES * widths**2)[..., None], (DEGREES + d)[:, None]
        peaks = self.constants + np.log(weights / widths**d * diagonals.prod(axis=1)[:, None])
        terms = peaks[..., None] - powers / 2 * np.log(1 + squares / scales)
        tops = terms.max(axis=(0, 1))
        shares = np.exp(terms - tops)
        sums = shares.sum(axis=(0, 1))
        ratios = self.logs - tops - np.log(sums)
        emphasis = np.exp(_POWER * (ratios - ratios.max()))
        value = ratios.max() + np.log(emphasis.sum()) / _POWER

        shares *= emphasis / (emphasis.sum() * sums)
        pulls, used = shares * powers / (scales + squares), shares.sum(axis=2)
        pulled = pulls.sum(axis=1)[..., None] * z
        by_shift = -(pulled.sum(axis=1)[:, None] @ maps)
        by_map, axes = np.tril(pulled.swapaxes(1, 2) @ moved), np.arange(d)
        by_map[:, axes, axes] = by_map[:, axes, axes] * diagonals - used.sum(axis=1)[:, None]
        by_width = d * used - (pulls * squares).sum(axis=2)
        by_free = -(1 - CAUCHY_SHARE) * used / weights - CAUCHY_SHARE * (used / weights)[:, :1]
        by_weight = free * (by_free - (free * by_free).sum())
        slopes = by_shift, by_map, by_width, by_weight
        return float(value), np.concatenate([slope.ravel() for slope in slopes])


def tuned(mixture: StudentMixture, y: Floats, logs: Floats) -> StudentMixture:
    """`logs` are those of f at the points y."""
    # Slow to import, and not needed for a target that is near a normal.
    from scipy.optimize import Bounds, minimize

    objective = _Objective(mixture, y, logs)
    low, high = objective.bounds().T
    best = minimize(
        objective,
        np.zeros(len(low)),
        (),
        "L-BFGS-B",
        jac=True,
        bounds=Bounds(low, high),
        options={"maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS},
    )
    if not np.isfinite(best.fun + best.x.sum()):
        return mixture
    shifts, maps, widths, _, weights = objective.unpacked(best.x)
    centres = mixture.centres + (mixture.frames @ shifts[..., None])[..., 0]
    frames = mixture.frames @ np.linalg.inv(maps.swapaxes(1, 2)).swapaxes(1, 2)
    return StudentMixture(centres, frames, widths, weights)
