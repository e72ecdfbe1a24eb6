"""The quick fit of many pmfs: for each, a list of every integer that a draw can reach."""

import math
from collections.abc import Iterator

import numpy as np

from rvcore._base.types import Array, Flags, Floats, Indices
from rvcore._fit.entries.batch import Batch, Entries
from rvcore._fit.entries.windows import EXACT, NEAR, WIDEST, ends, find_windows, logs_at
from rvcore._fit.tolerance import FLOOR

# Tails are answered down to here, and what is left out is this share of the tolerance there.
_LEAST_TAIL, _LEFT_OUT = FLOOR / 4, 1e-2
# Where nothing is left out they are answered down to here, well clear of underflow.
_LEAST_WHOLE_TAIL = 1e-200
# A pmf that peaks outside this range may have underflowed or overflowed where it matters.
_SOUND_PEAKS = 1e-80, 1e290
# The integers in one call of the function, and the entries in one search: both fit the cache.
_AT_ONCE, _SEARCHED = 1 << 15, 64
# The keys that a block keeps, in 32 MB. Those of its other entries are made again when needed.
_KEPT = 1 << 22
# Each open end of a window is followed by this many negligible integers, and by this share of it.
_MARGIN, _MARGIN_SHARE = 16, 1 / 16
# Or by this many, if the mass stopped before it had faded, as it does between lattice points.
_GAP = 4096
# It had faded if it was within this much of negligible, in logs.
_FADED = 25
# A key is the bits of a lower tail, or this less the bits of an upper one, as in `Guided`.
_HALF = int(np.float64(0.5).view(np.int64))
_WHOLE = 2 * _HALF


def fit_masses(entries: Entries) -> Batch:
    with np.errstate(all="ignore"):
        return _Lists(entries)


def _needs_integers(entries: Entries, entry: int) -> bool:
    """Then no search may look far out, since `math.factorial(10**15)` would never return."""
    if entries.function.vectorised:
        return False
    function = entries.function.bound(tuple(arg[entry] for arg in entries.args))
    low, high = entries.low[entry], entries.high[entry]
    function(np.clip(min(max(0, low), high) + np.arange(-8, 8), low, high))
    return function.needs_integers


def _running_sums(weights: Floats) -> Floats:
    """Along each row, with the rounding of every step added back."""
    sums = weights.cumsum(axis=1)
    added = sums[:, 1:] - sums[:, :-1]
    lost = (sums[:, :-1] - (sums[:, 1:] - added)) + (weights[:, 1:] - added)
    sums[:, 1:] += lost.cumsum(axis=1)
    return sums


def _keys(weights: Floats) -> tuple[Array, Floats]:
    """A key that rises with the cdf after each item, and each row's total."""
    below, above = _running_sums(weights), np.zeros(weights.shape)
    above[:, :-1] = _running_sums(weights[:, :0:-1])[:, ::-1]
    total = below[:, -1:].copy()
    below /= total
    upper = _WHOLE - np.minimum(above / total, 0.5).view(np.int64)
    return np.where(below > 0.5, upper, below.view(np.int64)), total[:, 0]


def _first_reaching(keys: Array, start: Indices, count: Indices, wanted: Array) -> Indices:
    """How far after `start` the first key that reaches `wanted` is. The last one always does."""
    first, left = start.copy(), count.copy()
    for _ in range(int(count.max(initial=1) - 1).bit_length()):
        half = left >> 1
        first += half * (keys[first + half - 1] < wanted)
        left -= half
    return first - start


def _tail_of(keys: Array, upper: bool) -> Floats:
    is_upper = keys > _HALF
    small = np.where(is_upper, _WHOLE - keys, keys).view(float)
    return np.where(is_upper == upper, small, 1 - small)


class _Lists(Batch):
    obstacle: str | None = "a pmf with parameters, which is listed only where probes find mass"

    def __init__(self, entries: Entries) -> None:
        self._entries, size = entries, len(entries.low)
        self._depth = -math.log(_LEAST_TAIL * _LEFT_OUT * entries.tolerance)
        self._first, self._last = np.zeros(size), np.zeros(size)
        self.vouched, self._light = np.zeros(size, bool), np.zeros(size, bool)
        self.log_total = np.full(size, math.nan)
        self._keys, self._kept = np.empty(0, np.int64), 0
        # Where each entry's keys are kept, if they are.
        self._start = np.full(size, -1)
        able = (entries.low <= entries.high) & (entries.low < EXACT) & (entries.high > -EXACT)
        # A short support is listed whole, for less than a search would cost.
        found = able & (entries.high - entries.low < 2 * NEAR)
        self._first[found], self._last[found] = entries.low[found], entries.high[found]
        self._light[found] = True
        searched = np.flatnonzero(able & ~found)
        if len(searched) and _needs_integers(entries, searched[0]):
            searched = searched[:0]
        for start in range(0, len(searched), _SEARCHED):
            index = searched[start : start + _SEARCHED]
            windows = find_windows(entries.subset(index), self._depth)
            self._first[index], self._last[index], found[index], self._light[index] = windows
        self._list(np.flatnonzero(found))
        if (self.vouched & (self._first == entries.low) & (self._last == entries.high)).all():
            self.obstacle = None

    def _list(self, index: Indices) -> None:
        """Widen each window until it ends in a margin that is seen to be negligible."""
        margin = _MARGIN + np.ceil(_MARGIN_SHARE * (self._last - self._first)[index])
        self._widen(index, self._first[index] - margin, self._last[index] + margin)
        self._keys = np.empty(min(int(self._count(index).sum()) * 2, _KEPT), np.int64)
        while len(index := index[self._count(index) <= WIDEST]):
            index = np.concatenate([self._try(group) for group in self._groups(index)])

    def _widen(self, index: Indices, first: Floats, last: Floats) -> None:
        self._first[index] = np.maximum(first, self._entries.low[index])
        self._last[index] = np.minimum(last, self._entries.high[index])

    def _count(self, index: Indices) -> Indices:
        return np.asarray(self._last[index] - self._first[index] + 1, np.intp)

    def _groups(self, index: Indices) -> Iterator[Indices]:
        """Entries with windows of about one length, to be listed together."""
        index = index[self._count(index).argsort(kind="stable")]
        counts, start = self._count(index), 0
        while start < len(index):
            sizes = counts[start : start + _AT_ONCE // counts[start]]
            length = max(int((sizes * np.arange(1, len(sizes) + 1) <= _AT_ONCE).sum()), 1)
            yield index[start : start + length]
            start += length

    def _weights(self, group: Indices) -> tuple[Floats, Floats]:
        """A row for each entry, padded with zeros, and the log of its unit. Bad values are NaN."""
        count = self._count(group)[:, None]
        steps = np.arange(count.max(), dtype=float)
        k = np.minimum(self._first[group, None] + steps, self._last[group, None])
        values = self._entries.function(k, self._entries.subset(group).args)
        peak = np.fmax.reduce(values, axis=1, keepdims=True)
        if self._entries.log:
            weights, log_unit = np.exp(values - peak), peak
        else:
            # A power of two keeps the ties between whole weights exact.
            power = np.frexp(peak)[1]
            sound = (peak > _SOUND_PEAKS[0]) & (peak < _SOUND_PEAKS[1])
            weights = values * np.ldexp(1.0, -power)
            log_unit = np.where(sound & ~(values < 0).any(1, keepdims=True), power, math.nan)
            log_unit *= math.log(2)
        return np.where(steps < count, weights, 0), log_unit[:, 0]

    def _try(self, group: Indices) -> Indices:
        """Vouch for those whose windows are wide enough, and return those that were widened."""
        weights, log_unit = self._weights(group)
        first, last, count = self._first[group], self._last[group], self._count(group)
        sound = np.isfinite(log_unit) & ~np.isnan(weights).any(axis=1)
        sound &= (first > -EXACT) & (last < EXACT)
        least = (math.exp(-self._depth) / count)[:, None]
        matters, rows = weights > least, np.arange(len(group))
        inner = matters.argmax(axis=1), weights.shape[1] - 1 - matters[:, ::-1].argmax(axis=1)
        margin = _MARGIN + np.floor(_MARGIN_SHARE / 2 * (inner[1] - inner[0]))
        wanted = []
        for way, item, end in zip((-1, 1), inner, (first, last), strict=True):
            edge = first + item
            bound = (self._entries.high if way > 0 else self._entries.low)[group]
            short = (way * (end - edge) < margin) & (end != bound)
            reach = np.where(short, end + way * (margin + count // 2), end)
            abrupt = weights[rows, item] > least[:, 0] * math.exp(_FADED)
            if (far := sound & abrupt & ~short & (end != bound)).any():
                negligible = log_unit[far] + np.log(least[far, 0])
                reach[far] = self._beyond_gap(group[far], end[far], way, negligible)
            wanted.append(reach)
        done = sound & (wanted[0] == first) & (wanted[1] == last)
        again = sound & ~done & np.isfinite(wanted[0] + wanted[1])
        self._widen(group[again], wanted[0][again], wanted[1][again])
        if done.any():
            keys, total = _keys(weights[done])
            self.vouched[group[done]] = True
            self.log_total[group[done]] = log_unit[done] + np.log(total)
            self._keep(group[done], keys)
        return np.asarray(group[again])

    def _beyond_gap(self, group: Indices, end: Floats, way: int, negligible: Floats) -> Floats:
        """Where the windows must reach to hold any mass that follows. NaN if that is infinite."""
        reach, step = end.copy(), _AT_ONCE // _GAP
        for start in range(0, len(group), step):
            part = slice(start, start + step)
            entries = self._entries.subset(group[part])
            k = np.clip(end[part, None] + way * np.arange(1.0, _GAP + 1), *ends(entries))
            logs = logs_at(entries, k)
            found = np.where(logs > negligible[part, None], way * k, -math.inf).max(axis=1)
            reach[part] = way * np.maximum(way * end[part], found)
            reach[part][(logs == math.inf).any(axis=1)] = math.nan
        return reach

    def _keep(self, group: Indices, keys: Array) -> None:
        count = self._count(group)
        if (stop := self._kept + int(count.sum())) <= len(self._keys):
            self._keys[self._kept : stop] = keys[np.arange(keys.shape[1]) < count[:, None]]
            self._start[group] = self._kept + count.cumsum() - count
            self._kept = stop

    def _tables(self, entry: Indices, asked: Flags) -> Iterator[tuple[Indices, Array, Indices]]:
        """Some of the questions, the keys that answer them, and where each one's keys start."""
        asked = asked & self.vouched[entry]
        kept = self._start[entry] >= 0
        if len(which := np.flatnonzero(asked & kept)):
            yield which, self._keys, self._start[entry[which]]
        rest = np.flatnonzero(asked & ~kept)
        rest = rest[entry[rest].argsort(kind="stable")]
        owners = entry[rest]
        for group in self._groups(np.unique(owners)):
            keys = _keys(self._weights(group)[0])[0]
            begin = owners.searchsorted(group)
            many = owners.searchsorted(group, "right") - begin
            which = rest[(begin - many.cumsum() + many).repeat(many) + np.arange(many.sum())]
            yield which, keys.ravel(), (np.arange(len(group)) * keys.shape[1]).repeat(many)

    def _least_tail(self, entry: Indices, upper: Flags | bool) -> Floats:
        """Tails reach further on a side where the whole support is listed."""
        whole_below, whole_above = (
            self._first == self._entries.low,
            self._last == self._entries.high,
        )
        whole = np.where(upper, whole_above[entry], whole_below[entry])
        return np.where(whole, _LEAST_WHOLE_TAIL, _LEAST_TAIL)

    def quantile(self, entry: Indices, t: Floats) -> Floats:
        x, upper, bits = np.full(len(t), math.nan), np.signbit(t), abs(t).view(np.int64)
        wanted = np.where(upper, _WHOLE - bits, bits)
        with np.errstate(all="ignore"):
            for which, keys, start in self._tables(entry, abs(t) >= self._least_tail(entry, upper)):
                own = entry[which]
                steps = _first_reaching(keys, start, self._count(own), wanted[which])
                x[which] = self._first[own] + steps
        return x

    def tail(self, entry: Indices, x: Floats, upper: bool) -> Floats:
        tails, item = np.full(len(x), math.nan), np.floor(x) - self._first[entry]
        with np.errstate(all="ignore"):
            for which, keys, start in self._tables(entry, ~np.isnan(x)):
                steps = np.clip(item[which], 0, self._count(entry[which]) - 1).astype(np.intp)
                tails[which] = _tail_of(np.where(item[which] < 0, 0, keys[start + steps]), upper)
        outside = x >= self._entries.high[entry] if upper else x < self._entries.low[entry]
        return np.where(outside | (tails >= self._least_tail(entry, upper)), tails, math.nan)

    def moments(self) -> tuple[Floats, Floats]:
        mean, variance = np.full((2, len(self.vouched)), math.nan)
        with np.errstate(all="ignore"):
            for group in self._groups(np.flatnonzero(self.vouched & self._light)):
                weights = self._weights(group)[0]
                mode = weights.argmax(axis=1)[:, None]
                steps = np.arange(weights.shape[1]) - mode
                # Unlike `sum`, a running sum does not depend on the padding.
                total = weights.cumsum(axis=1)[:, -1:]
                shift = (weights * steps).cumsum(axis=1)[:, -1:] / total
                spread = (weights * (steps - shift) ** 2).cumsum(axis=1)[:, -1:] / total
                mean[group] = self._first[group] + mode[:, 0] + shift[:, 0]
                variance[group] = spread[:, 0]
        return mean, variance
