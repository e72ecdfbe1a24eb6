"""Finds, for each of many pmfs, the integers that hold all the mass that a draw can reach."""

import math
from typing import NamedTuple

import numpy as np

from rvcore._base.arrays import distinct
from rvcore._base.types import Flags, Floats
from rvcore._fit.entries.batch import Entries

# Floats hold every integer up to here, and the sum of two such.
EXACT = 2.0**52
# The most integers listed for one entry. Beyond that, the full fit's smooth blocks cost no more.
WIDEST = 1 << 17
# Every integer this near the origin is probed.
NEAR = 1024


def _ladder(first: int, last: int, steps: int) -> Floats:
    return np.asarray(np.rint(2 ** (np.arange(first * steps, last * steps + 1) / steps)))


# Distances from the origin. Round numbers are where people put atoms and lattices.
_ROUND = np.outer(10.0 ** np.arange(3, 8), np.arange(1, 10)).ravel()
_SCALES = distinct(np.r_[0:9, _ladder(3, 20, 6), _ladder(20, 52, 1), _ROUND])
# Distances from the outermost mass found, among which the end of the window is chosen.
_BEYOND = distinct(_ladder(0, 17, 3))
# A peak is closed in on by this many probes a step.
_ZOOM = np.linspace(0, 1, 9)


class Probes(NamedTuple):
    """A row for each entry, in no order. Bad values are read as zero."""

    k: Floats
    logs: Floats
    # The entries that had no value which only the full fit can judge.
    sound: Flags


def logs_at(entries: Entries, k: Floats) -> Floats:
    """A negative value is read as infinite, so that only NaN can pass for an overflow far out."""
    values = entries.function(k, entries.args)
    return values if entries.log else np.where(values < 0, math.inf, np.log(values))


def ends(entries: Entries) -> tuple[Floats, Floats]:
    return np.maximum(entries.low, -EXACT)[:, None], np.minimum(entries.high, EXACT)[:, None]


def _probed(entries: Entries, k: Floats) -> Probes:
    k = np.clip(k, *ends(entries))
    logs = logs_at(entries, k)
    return Probes(k, np.fmax(logs, -math.inf), ~(logs == math.inf).any(axis=1))


def _joined(first: Probes, second: Probes) -> Probes:
    k, logs = np.hstack([first.k, second.k]), np.hstack([first.logs, second.logs])
    return Probes(k, logs, first.sound & second.sound)


def _first_places(entries: Entries) -> Floats:
    """In order. Places outside the support fall on its ends, and so add nothing."""
    low, high = ends(entries)
    origin = np.clip(0, low, high)
    hints = (np.rint(entries.points)[:, None] + np.arange(-1, 2)).ravel()
    places = [origin + _SCALES, np.broadcast_to(hints, (len(low), len(hints))), low, high]
    if (low < origin).any():
        places.append(origin - _SCALES)
    return np.sort(np.clip(np.hstack(places), low, high), axis=1)


def _near_origin(entries: Entries, peak: Floats, depth: float) -> Probes:
    """Of the integers near the origin: the heaviest, and the outermost two that matter."""
    low, high = ends(entries)
    origin = np.clip(0, low, high)
    steps = np.arange(-NEAR if (low < origin).any() else 0, NEAR + 1.0)
    k, logs, sound = _probed(entries, origin + steps)
    matters = logs >= np.maximum(peak, logs.max(axis=1))[:, None] - depth
    last = len(steps) - 1 - matters[:, ::-1].argmax(axis=1)
    best = logs.argmax(axis=1)[:, None]
    kept = np.where(matters.any(1, keepdims=True), np.c_[best, matters.argmax(axis=1), last], best)
    return Probes(np.take_along_axis(k, kept, 1), np.take_along_axis(logs, kept, 1), sound)


def _peaks(entries: Entries, probes: Probes) -> Probes:
    """The summit of each peak that the probes show, however low: its flank may be all they saw."""
    k, logs = probes.k, probes.logs
    count, last = len(k), k.shape[1] - 1
    repeats = k[:, 1:] == k[:, :-1]
    # The column of the next place that differs, or the last one.
    steps = np.where(repeats, last, np.arange(1, last + 1))
    after = np.c_[np.minimum.accumulate(steps[:, ::-1], axis=1)[:, ::-1], np.full(count, last)]
    rises = np.c_[logs[:, :1] > -math.inf, logs[:, 1:] > logs[:, :-1]]
    is_peak = rises & (logs >= np.take_along_axis(logs, after, axis=1))
    rank = is_peak.cumsum(axis=1)
    entry, column = np.nonzero(is_peak)
    best, top = k[entry, column], logs[entry, column]
    left, right = k[entry, np.maximum(column - 1, 0)], k[entry, after[entry, column]]
    sound = probes.sound.copy()
    while len(wide := np.flatnonzero(np.maximum(best - left, right - best) > 1)):
        grid = np.rint(left[wide, None] + (right - left)[wide, None] * _ZOOM)
        found = logs_at(entries.subset(entry[wide]), grid)
        sound[entry[wide][~(found < math.inf).all(axis=1)]] = False
        found = np.fmax(found, -math.inf)
        higher = found.max(axis=1) > top[wide]
        best[wide[higher]] = grid[higher, found[higher].argmax(axis=1)]
        top[wide[higher]] = found[higher].max(axis=1)
        centre = best[wide, None]
        left[wide] = np.where(grid < centre, grid, grid[:, :1]).max(axis=1)
        right[wide] = np.where(grid > centre, grid, grid[:, -1:]).min(axis=1)
    # It may rise on for ever.
    sound[entry[abs(best) >= EXACT]] = False
    summits, heights = (row[:, :1].repeat(rank.max(), axis=1) for row in (k, logs))
    place = entry, rank[entry, column] - 1
    summits[place], heights[place] = best, top
    return Probes(summits, heights, sound)


def _weighty(probes: Probes, depth: float) -> Flags:
    """Which probes matter, if each stands for as many integers as lie between it and the mode."""
    mode = np.take_along_axis(probes.k, probes.logs.argmax(axis=1)[:, None], axis=1)
    least = probes.logs.max(axis=1, keepdims=True) - depth
    return np.asarray(probes.logs + np.log1p(abs(probes.k - mode)) > least)


def _hull(probes: Probes, depth: float) -> tuple[Floats, Floats]:
    matters = _weighty(probes, depth)
    first = np.where(matters, probes.k, math.inf).min(axis=1, keepdims=True)
    return first, np.where(matters, probes.k, -math.inf).max(axis=1, keepdims=True)


class Windows(NamedTuple):
    first: Floats
    last: Floats
    found: Flags
    # Whether the pmf falls faster than any low power beyond, so that moments can be summed.
    light: Flags


# Mass beyond a window that falls as this power of the distance leaves the variance as it is.
_LIGHT_POWER = 6


def find_windows(entries: Entries, depth: float) -> Windows:
    """Windows beyond which every probe is `depth` below the peak, in logs."""
    probes = _probed(entries, _first_places(entries))
    probes = _joined(probes, _peaks(entries, probes))
    probes = _joined(probes, _near_origin(entries, probes.logs.max(axis=1), depth))
    low, high = ends(entries)
    first, last = (np.clip(end, low, high) for end in _hull(probes, depth))
    probes = _joined(probes, _probed(entries, np.hstack([first - _BEYOND, last + _BEYOND])))
    first, last = _hull(probes, depth)
    first = np.where(probes.k < first, probes.k, low).max(axis=1, keepdims=True)
    last = np.where(probes.k > last, probes.k, high).min(axis=1, keepdims=True)
    peak = probes.logs.max(axis=1, keepdims=True)
    distance = np.maximum(np.maximum(first - probes.k, probes.k - last), 0)
    moment = probes.logs + np.log(distance) + _LIGHT_POWER * np.log1p(distance / (last - first + 1))
    found = probes.sound & (np.isfinite(peak) & (first <= last) & (last - first < WIDEST))[:, 0]
    return Windows(first[:, 0], last[:, 0], found, ~(moment > peak - depth / 2).any(axis=1))
