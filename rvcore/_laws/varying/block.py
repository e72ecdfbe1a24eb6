"""A flat block of laws: the quick fit answers what it can, and full fits answer the rest."""

import math
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.types import Flags, Floats, Indices, Shape
from rvcore._engine import elementary
from rvcore._fit.entries.batch import Batch, Entries
from rvcore._fit.entries.densities import Staged, fit_masses
from rvcore._fit.tolerance import FLOOR, Accuracy
from rvcore._laws.fitted.fitted import Normalised
from rvcore._laws.varying.full_fits import FullFits

# Within the range of every dtype.
_MODEST = 2.0**62


class Block:
    """Its methods take flat arrays of one length. Errors name an entry by its flat position, from
    `places`, in an array of that `shape`. `verify` comes before the function is called."""

    def __init__(
        self,
        entries: Entries,
        full: FullFits,
        places: Indices,
        shape: Shape,
        verify: Callable[[], None],
    ) -> None:
        self.entries, self.full, self.verify = entries, full, verify
        self._places, self._shape = places, shape
        self._batch: Batch | None = None
        self._fitting = threading.RLock()

    @property
    def batch(self) -> Batch:
        """The quick fit. Threads that want it together wait for the first."""
        if self._batch is None:
            with self._fitting:
                if self._batch is None:
                    self.verify()
                    self._batch = self.entries.function.reliably(self._fit)
        return self._batch

    def _fit(self) -> Batch:
        return (fit_masses if self.full.integer else Staged)(self.entries)

    @cached
    def vouched(self) -> Flags:
        """If a scan was demanded and not made, the full fit makes it or says why it cannot."""
        vouched = self.batch.vouched
        return np.zeros_like(vouched) if self.full.scan and self.batch.obstacle else vouched

    def _verified(self) -> Batch:
        """The batch, for a question at which it may call the function again."""
        if self._batch is not None:
            self.verify()
        return self.batch

    @cached
    def _twins(self) -> Indices:
        """For each entry, the first that has the same parameters."""
        columns = self.entries.low, self.entries.high, *self.entries.args
        rows = np.hstack([np.ascontiguousarray(c)[:, None].view(np.uint8) for c in columns])
        keys = rows.view(f"V{rows.shape[1]}")[:, 0]
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        return first[which]

    @cached
    def full_fit_count(self) -> int:
        if np.count_nonzero(self.vouched) == len(self.vouched):
            return 0
        return len(np.unique(self._twins[~self.vouched]))

    def ask(self, entry: int, question: Callable[[Normalised], Any], topic: str = "fit") -> Any:
        index = tuple(map(int, np.unravel_index(self._places[entry], self._shape)))
        with np.errstate(all="ignore"):
            return self.full.ask(self.entries, entry, index, question, topic)

    def _groups(self, entry: Indices, wanted: Flags) -> Iterator[tuple[int, Indices]]:
        """An entry for each set of parameters among the `wanted` questions, and its questions."""
        if np.count_nonzero(wanted):
            self.verify()
            asked = np.flatnonzero(wanted)
            twins = self._twins[entry[asked]]
            order = twins.argsort(kind="stable")
            for group in np.split(asked[order], np.flatnonzero(np.diff(twins[order])) + 1):
                yield int(entry[group[0]]), group

    def _completed(
        self, found: Floats, entry: Indices, x: Floats, read: Callable[[Any, Floats], Floats]
    ) -> Floats:
        """With the full fit's answer in place of each NaN."""
        for one, group in self._groups(entry, np.isnan(found)):
            found[group] = self.ask(one, lambda law, at=x[group]: read(law, at))  # type: ignore[misc]
        return found

    def full_fits(self, entry: Indices, wanted: Flags) -> Iterator[Normalised]:
        return (self.ask(one, lambda law: law) for one, _ in self._groups(entry, wanted))

    def _quick_quantile(self, entry: Indices, t: Floats) -> Floats:
        found = self._verified().quantile(entry, t)
        return np.where(self.vouched[entry], found, math.nan) if self.full_fit_count else found

    def quantile(self, entry: Indices, t: Floats) -> Floats:
        found = self._quick_quantile(entry, t)
        return self._completed(found, entry, t, lambda law, at: law.quantile(at))

    @cached
    def reach(self) -> float:
        """A bound on the size of every draw that costs no fit, or inf."""
        return min(math.inf, float(abs(self.batch.reach()).max(initial=0)))

    @cached
    def extremes(self) -> Floats:
        """The least draw of each entry, and its greatest. A modest bound stands in for either."""
        ends = np.array([self.entries.low, self.entries.high], float)
        ends = np.where(abs(ends) < _MODEST, ends, self.batch.reach())
        side, entry = (~(abs(ends) < _MODEST)).nonzero()
        if len(entry):
            ends[side, entry] = self.quantile(entry, np.where(side, -2 * FLOOR, FLOOR))
        return ends

    def _quick_tail(self, entry: Indices, x: Floats, upper: bool, rough: bool) -> Floats:
        found = np.where(self.vouched[entry], self._verified().tail(entry, x, upper), math.nan)
        low = self.entries.low[entry]
        found[x < low if self.full.integer else x <= low] = upper
        found[x >= self.entries.high[entry]] = not upper
        # Beyond the reach of any draw the other tail is 1, to the last bit.
        for way in (-1, 1) if rough else (1 if upper else -1,):
            if len(left := np.flatnonzero(np.isnan(found))):
                last = self._quick_quantile(entry[left], np.full(len(left), way * FLOOR))
                found[left[way * (last - x[left]) > 0]] = upper == (way > 0)
        return found

    def tail(self, entry: Indices, x: Floats, upper: bool, rough: bool = False) -> Floats:
        found = self._quick_tail(entry, x, upper, rough)
        if np.count_nonzero(far := np.isnan(found) & self.vouched[entry]):
            found[far] = elementary.exp(self.batch.log_far_tail(entry[far], x[far], upper))
        return self._completed(found, entry, x, lambda law, at: law.tail(at, upper))

    def log_tail(self, entry: Indices, x: Floats, upper: bool) -> Floats:
        found = np.log(self._quick_tail(entry, x, upper, False))
        if np.count_nonzero(far := np.isnan(found) & self.vouched[entry]):
            found[far] = self.batch.log_far_tail(entry[far], x[far], upper)
        return self._completed(found, entry, x, lambda law, at: law.log_tail(at, upper))

    def log_height(self, entry: Indices, x: Floats) -> Floats:
        """The log of the density, or of the pmf."""
        entries, integer = self.entries, self.full.integer
        inside = (x >= entries.low[entry]) & (x <= entries.high[entry]) & np.isfinite(x)
        if integer:
            inside &= x == np.rint(x)
        found, quick = np.where(inside, math.nan, -math.inf), inside & self.vouched[entry]
        self.verify()
        read = entries.function if entries.log else entries.function.log_values
        logs = read(x[quick, None], tuple(arg[entry[quick]] for arg in entries.args))[:, 0]
        logs = logs - self.batch.log_total[entry[quick]]
        # The fit found that NaN hides no mass. Only the full one can tell a pole from an overflow.
        found[quick] = np.where(logs == math.inf, math.nan, np.fmax(logs, -math.inf))
        return self._completed(
            found, entry, x, lambda law, at: law.logpmf(at) if integer else law.logpdf(at)
        )

    def moment(self, entry: Indices, order: int) -> Floats:
        """The mean for order 1, and the variance for order 2."""
        found = np.where(self.vouched, self._verified().moments()[order - 1], math.nan)[entry]
        for one, group in self._groups(entry, np.isnan(found)):
            found[group] = self.ask(one, lambda law: law.var() if order > 1 else law.mean(), "sum")
        return found

    def verdict(self, entry: Indices) -> tuple[Accuracy, str | None]:
        """The worst accuracy of the fits that a draw can reach, and why any was not scanned."""
        ends = (self._quick_quantile(entry, np.full(len(entry), t)) for t in (FLOOR, -2 * FLOOR))
        worst, reason = np.zeros(2), None
        if self.vouched[entry].any():
            worst += self.entries.tolerance
            reason = "scan=False" if self.full.scan is False else self.batch.obstacle
        for law in self.full_fits(entry, np.isnan(np.maximum(*ends))):
            worst, reason = np.maximum(worst, law.accuracy), reason or law.unscanned
        return Accuracy(*worst.tolist()), reason
