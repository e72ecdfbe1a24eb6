"""Compares a finished fit of a black box with the function, on a grid far finer than the probes."""

import math

import numpy as np

from rvcore._base.types import Array, Floats
from rvcore._core import fit as core
from rvcore._fit.checked_density import CheckedDensity

# 30 times as fine as the survey: across a finite support, and within a spread of the median.
_EVEN_STEPS = 30 * 1024
_STEPS_IN_A_SPREAD = 30 * 128
# Beyond one spread the steps grow with the distance, as far as the survey expects other modes.
_MOST_SPREADS = 2048
# Each look shifts its grid by this share of a step, so that no two meet, nor hit round numbers.
_SHIFT = (math.sqrt(5) - 1) / 2
# A piece's error covers an eighth of the misfits that it has seen. This is 8 times beyond those.
_MISFIT_PER_ERROR = 64
# The least tail that a draw can have.
_LEAST_TAIL = 2.0**-54
# Noise is as large at many neighbours. A find stands this far above a quarter of the nearest ones.
_ABOVE_NOISE = 30
_NEIGHBOURS = 256


def fine_grid(low: float, high: float, median: float, spread: float, look: int) -> Floats:
    shift = (look + 1) * _SHIFT % 1
    reach = round(math.asinh(_MOST_SPREADS) * _STEPS_IN_A_SPREAD)
    ends = np.arcsinh((np.array([low, high]) - median) / spread) * _STEPS_IN_A_SPREAD
    first, last = np.clip(ends, -reach, reach)
    x = median + spread * np.sinh((np.arange(first, last) + shift) / _STEPS_IN_A_SPREAD)
    if math.isfinite(low) and math.isfinite(high):
        share = (np.arange(_EVEN_STEPS) + shift) / _EVEN_STEPS
        x = np.sort(np.append(x, low * (1 - share) + high * share), kind="stable")
    return x[(x > low) & (x < high)]


def misfits(density: CheckedDensity, pieces: Array, x: Floats, tolerance: float) -> Floats:
    """Those of the increasing points where the function is not what the pieces say."""
    which = np.minimum(pieces["high"].searchsorted(x), len(pieces) - 1)
    total = pieces["below"][0] + pieces["mass"][0] + pieces["above"][0]
    tails = np.maximum(np.minimum(pieces["below"], pieces["above"]), _LEAST_TAIL * total)
    allowed = np.maximum(_MISFIT_PER_ERROR * pieces["error"], tolerance * (tails + pieces["mass"]))
    allowed[pieces["kind"] != core.POLYNOMIAL] = math.inf
    width, allowed = (pieces["high"] - pieces["low"])[which], allowed[which]
    fitted = core.density(pieces, which, x) * width
    outside = (x < pieces["low"][0]) | (x > pieces["high"][-1])
    fitted[outside], allowed[outside] = 0, tolerance * _LEAST_TAIL * total
    width[outside] = np.gradient(x)[outside] if len(x) > 1 else 0

    # Bad values are judged with the fit, which must stay as it is unless there is a find.
    values = density.function(x)
    known = values < math.inf
    values[~known] = 0
    misfit = np.where(known, abs(density.weigh(values[:, None], width)[:, 0] - fitted), 0)
    found = misfit > allowed
    if found.any():
        # In units of the density, since noise does not stop at the end of a piece.
        misfit /= width
        rows = np.pad(misfit, (0, -len(x) % _NEIGHBOURS), "reflect").reshape(-1, _NEIGHBOURS)
        noise = np.quantile(rows, 0.75, axis=1).repeat(_NEIGHBOURS)[: len(x)]
        found &= misfit > _ABOVE_NOISE * noise
    return x.compress(found)
