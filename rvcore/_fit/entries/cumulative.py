"""Many laws from one cdf, or from one quantile function. Neither needs a fit: after a check of each
entry on a ladder of probes, the function is called, or is inverted by bisection over the floats."""

import math
from collections.abc import Callable

import numpy as np

from rvcore._base.floats import LARGEST, SMALLEST, first_true
from rvcore._base.types import Flags, Floats, Indices
from rvcore._engine import elementary
from rvcore._fit.entries.batch import Batch, Entries
from rvcore._fit.entries.densities import fit_densities
from rvcore._fit.tolerance import FLOOR
from rvcore._formula.function import Parametric

# Distances from an end of the support, or from zero: close around 1, and then ever further apart.
_OCTAVES = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128, 256, 512, 1020])
_SHORT, _LONG = elementary.exp2(-_OCTAVES[::-1]), elementary.exp2(_OCTAVES)
_DISTANCES = np.concatenate([_SHORT, [1], _LONG])
# The same on a finite support, as shares of half its length.
_SHARES = np.concatenate([_SHORT, np.linspace(0.05, 1, len(_LONG) + 1)])
# What rounding may do to a cdf. More than this is for the full fit to judge.
_ROUNDING = 2.0**-49
# The uniforms at which a quantile function is checked.
_TAILS = FLOOR * elementary.exp2(np.arange(1, 48, 4))
_UNIFORMS = np.concatenate([[FLOOR], _TAILS, (np.arange(24) + 0.382) / 24, 1 - _TAILS[::-1]])
_BELOW_ONE = 1 - 2 * FLOOR
# A fall below this share of the spread is rounding in a quantile function.
_FALL = 1e-9
# The uniforms at which a cdf is compared with its pdf.
_COMPARED = np.array([0.001, 0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95, 0.999])


def _ladder(low: Floats, high: Floats) -> Floats:
    """Sorted probes for each entry, which include the ends of its support where they are finite."""
    low, high = low[:, None], high[:, None]
    bounded = (low > -math.inf) & (high < math.inf)
    inwards = np.where(bounded, (high / 2 - low / 2) * _SHARES, _DISTANCES)
    rising = np.where(low > -math.inf, low + inwards, -_DISTANCES)
    falling = np.where(high < math.inf, high - inwards, _DISTANCES)
    probes = np.hstack([low, rising, falling, high])
    return np.sort(probes.clip(np.maximum(low, -LARGEST), np.minimum(high, LARGEST)), axis=1)


class _Called(Batch):
    obstacle: str | None = None

    def __init__(self, entries: Entries) -> None:
        self.entries, self.log_total = entries, np.zeros(len(entries.low))

    def moments(self) -> tuple[Floats, Floats]:
        return self.log_total + math.nan, self.log_total + math.nan

    def _caller(self, function: Parametric, entry: Indices) -> Callable[[Floats], Floats]:
        args = tuple(arg[entry] for arg in self.entries.args)
        return lambda x: function(x[:, None], args)[:, 0]


class CdfBatch(_Called):
    def __init__(self, entries: Entries, sf: Parametric | None) -> None:
        super().__init__(entries)
        self.sf = sf
        x = _ladder(entries.low, entries.high)
        below = entries.function(x, entries.args)
        known = ~np.isnan(below)
        highest = np.fmax.accumulate(below, axis=1)
        sound = ~known | ((below >= np.fmax(highest, 0) - _ROUNDING) & (below <= 1 + _ROUNDING))
        if sf is not None:
            sound &= ~(abs(below + sf(x, entries.args) - 1) > entries.tolerance / 2)
        # The formula may break down where no mass is left. Its value at a finite start is an atom.
        rows, last = np.arange(len(x)), x.shape[1] - 1
        first = last - (below <= _ROUNDING)[:, ::-1].argmax(axis=1)
        has_atom = (x[:, 0] == entries.low) & (below[:, 0] > _ROUNDING)
        first = np.where(has_atom, 0, first)
        final = (below >= 1 - _ROUNDING).argmax(axis=1)
        amid = (np.arange(last + 1) >= first[:, None]) & (np.arange(last + 1) <= final[:, None])
        body = (below > 0.01) & (below < 0.99)
        is_single = body.any(axis=1) & (~body | (below.astype(np.float32) == below)).all(axis=1)
        self.vouched: Flags = (
            (sound & (known | ~amid)).all(axis=1)
            & (has_atom | (below[rows, first] <= _ROUNDING))
            & (below[rows, final] >= 1 - _ROUNDING)
            & ~is_single
        )
        # Bisection stays between the outermost probes that gave a number.
        self.start = x[rows, (known & ~_past_break(known, first, -1)).argmax(axis=1)]
        self.stop = x[rows, last - (known & ~_past_break(known, final, 1))[:, ::-1].argmax(axis=1)]
        self.ladder = x

    def _tails(self, entry: Indices, upper: bool) -> Callable[[Floats], Floats]:
        if upper and self.sf is not None:
            return self._caller(self.sf, entry)
        cdf = self._caller(self.entries.function, entry)
        return (lambda x: 1 - cdf(x)) if upper else cdf

    def tail(self, entry: Indices, x: Floats, upper: bool) -> Floats:
        low, high = self.entries.low[entry], self.entries.high[entry]
        found = self._tails(entry, upper)(x.clip(self.start[entry], self.stop[entry]))
        found = np.where(x < low, upper, np.where(x >= high, not upper, found.clip(0, 1)))
        return np.where(self.vouched[entry], found, math.nan)

    def quantile(self, entry: Indices, t: Floats) -> Floats:
        x = np.full(len(t), math.nan)
        for upper in False, True:
            if (some := self.vouched[entry] & (np.signbit(t) == upper)).any():
                x[some] = self._inverted(entry[some], t[some], upper)
        return x

    def _inverted(self, entry: Indices, t: Floats, upper: bool) -> Floats:
        """NaN where the function was seen to fall, or to give NaN, on the way."""
        tails, sign = self._tails(entry, upper), -1 if upper else 1
        start, stop = self.start[entry], self.stop[entry]
        floor, ceiling = np.full(len(t), -1.0), np.full(len(t), 1.0)
        sound = np.ones(len(t), bool)

        def reached(x: Floats) -> Flags:
            found = sign * tails(x)
            slack = _ROUNDING + self.entries.tolerance / 4 * abs(t)
            np.logical_and(sound, (found >= floor - slack) & (found <= ceiling + slack), out=sound)
            passed = found >= t
            np.copyto(ceiling, found, where=passed)
            np.copyto(floor, found, where=~passed)
            return passed

        x = first_true(reached, start, stop)
        beyond = (x == start) & (start > self.entries.low[entry])
        beyond |= (x == stop) & (stop < self.entries.high[entry])
        return np.where(sound & ~beyond, x, math.nan)


def _past_break(known: Flags, inner: Indices, way: int) -> Flags:
    """The probes that lie at or beyond a NaN, going that way from the `inner` one."""
    outward = way * (np.arange(known.shape[1]) - inner[:, None]) >= 0
    return np.logical_or.accumulate((outward & ~known)[:, ::way], axis=1)[:, ::way]


class QuantileBatch(_Called):
    """Its `low` and `high` are the ends of each support, as the function gives them."""

    def __init__(self, entries: Entries) -> None:
        super().__init__(entries)
        u = np.concatenate([[0, SMALLEST], _UNIFORMS, [1]])
        found = entries.function(np.tile(u, (len(entries.low), 1)), entries.args)
        x, middle = found[:, 2:-1], len(_UNIFORMS) // 2
        spread = abs(x[:, middle + 6] - x[:, middle - 6])[:, None]
        falls = np.maximum.accumulate(x, axis=1) - x > _FALL * spread + 4 * np.spacing(abs(x))
        self.vouched: Flags = ~(np.isnan(x) | falls).any(axis=1)
        # A formula need not hold exactly at the ends, nor count there if a flat ends just short.
        low = np.where(found[:, 0] <= x[:, 0], found[:, 0], -math.inf)
        low = np.where((found[:, 1] == x[:, 0]) & (x[:, 0] == x[:, 1]), x[:, 0], low)
        self.low = np.fmin(low, x.min(axis=1))
        high = np.where(found[:, -1] >= x[:, -1], found[:, -1], math.inf)
        self.high = np.fmax(high, x.max(axis=1))

    def quantile(self, entry: Indices, t: Floats) -> Floats:
        x = self._caller(self.entries.function, entry)(np.minimum(t + np.signbit(t), _BELOW_ONE))
        return np.where(self.vouched[entry], x.clip(self.low[entry], self.high[entry]), math.nan)

    def tail(self, entry: Indices, x: Floats, upper: bool) -> Floats:
        ppf = self._caller(self.entries.function, entry)
        past = first_true(lambda u: ppf(u.clip(SMALLEST, _BELOW_ONE)) > x, np.zeros(len(x)), 1.0)
        below = np.where(x >= self.high[entry], 1, np.nextafter(past, 0))
        return np.where(self.vouched[entry], 1 - below if upper else below, math.nan)


def by_density(cumulative: CdfBatch, pdf: Parametric) -> Batch:
    """The fit of a pdf, which holds both tails, for the entries where it is the cdf's slope."""
    entries = cumulative.entries
    batch = fit_densities(entries._replace(function=pdf, effort="checked"))
    entry = np.arange(len(entries.low)).repeat(len(_COMPARED))
    u = np.tile(_COMPARED, len(entries.low))
    x = batch.quantile(entry, np.where(u < 0.5, u, u - 1))
    miss = abs(cumulative.tail(entry, np.nan_to_num(x), False) - u).reshape(-1, len(_COMPARED))
    batch.vouched &= np.maximum(miss.max(axis=1), abs(batch.log_total)) <= 2 * entries.tolerance
    return batch
