"""Looks for a feature that lives only between the parameters at which a table was fitted."""

import numpy as np

from rvcore._base.types import Floats
from rvcore._engine import drawing
from rvcore._fit.entries.tile_laws import Laws
from rvcore._fit.entries.tile_table import TileTable

# The function is probed at this many parameters, each at the quantiles of these signed tails.
PROBES = 4096
_TAILS = np.array([0.5, *np.outer([1, -1], [0.42, 0.34, 0.26, 0.18, 0.1, 0.03, 3e-3, 1e-5]).flat])
# Differences of this order leave nothing of what is smooth, and magnify noise up to 2^order times.
_ORDER = 6
_ROUGH = 4 * 2**_ORDER
# The roughest probe in each of this many stretches is compared with its exact law.
_STRETCHES = 128


def surprises(laws: Laws, table: TileTable, share: float) -> Floats:
    """Where the table is wrong, as shares of the way along its axis. Exact laws take that `share`
    of the tolerance.

    If it is right, the density at each of its quantiles is as smooth in the parameter as it is."""
    shares, (start, end) = (np.arange(PROBES) + 0.5) / PROBES, table.axis.ends
    values = table.axis.parameter(start + (end - start) * shares)
    low, high = laws.support(values)
    kernel = table.kernel("quantile", values[:, None], low[:, None], high[:, None])
    x = drawing.apply(kernel, np.tile(_TAILS, (PROBES, 1)))
    some = np.fmax.reduce(x, axis=1, keepdims=True)
    tiled = np.flatnonzero(np.isfinite(some))
    if not len(tiled):
        return shares[:0]
    heights = np.zeros(x.shape)
    heights[tiled] = laws.log_height(np.where(np.isnan(x), some, x)[tiled], values[tiled])
    # Any bad value counts as a sharp step.
    heights = np.where(np.isnan(x), np.nan, np.nan_to_num(heights, False, 1e9, 1e9, -1e9))
    steps = np.abs(np.diff(heights - heights[:, :1], _ORDER, axis=0))
    rough = np.pad(np.fmax.reduce(steps, axis=1, initial=0), _ORDER // 2)
    peaks = rough.reshape(_STRETCHES, -1).argmax(axis=1) + np.arange(
        0, PROBES, PROBES // _STRETCHES
    )
    peaks = peaks[rough[peaks] > _ROUGH * laws.tolerance]
    if not len(peaks):
        return shares[:0]

    entry, t = np.broadcast_arrays(np.arange(len(peaks))[:, None], _TAILS)
    absolute, relative = table.accuracy
    slack = 2 * np.maximum(laws.tolerance * np.abs(t), np.minimum(absolute, relative * np.abs(t)))
    exact, x = laws.at(values[peaks], share), x[peaks]
    # Past one half, a tail is one of the other side.
    below, above = (
        exact.quantile(entry.ravel(), (s - (s > 0.5)).ravel()).reshape(t.shape)
        for s in (t - slack, t + slack)
    )
    rounding = 4 * np.spacing(np.abs(x))
    wrong = ((x < below - rounding) | (x > above + rounding)).any(axis=1)
    return np.asarray(shares[peaks[wrong]])
