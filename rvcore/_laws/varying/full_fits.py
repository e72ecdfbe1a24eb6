"""The full fits of single entries, for whatever the quick fit cannot vouch for."""

import threading
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from rvcore._base.errors import AccuracyError, DensityError, NoMassError, held_warnings, warn
from rvcore._fit.entries.batch import Entries
from rvcore._laws.fitted.fitted import Normalised
from rvcore._laws.fitted.from_density import FromDensity
from rvcore._laws.fitted.from_pmf import FromPmf

T = TypeVar("T")

# The fits that are kept. With their deep tables they take some tens of megabytes.
KEPT = 256


class FullFits:
    """A law shares one with its selections. It keeps the fits that were used last."""

    def __init__(self, integer: bool, tol: float | None, scan: bool | None) -> None:
        self.integer, self.tol, self.scan = integer, tol, scan
        self._laws: dict[bytes, Normalised] = {}
        self._warned_of: set[str] = set()
        # Guards those two. It is never held during a fit.
        self._lock = threading.Lock()

    def ask(
        self,
        entries: Entries,
        entry: int,
        index: tuple[int, ...],
        question: Callable[[Normalised], T],
        topic: str = "fit",
    ) -> T:
        """Errors and warnings name the entry by `index`. Only one entry warns on each topic."""
        columns = entries.low, entries.high, *entries.args
        key = b"".join(column[entry].tobytes() for column in columns)
        try:
            with held_warnings() as held:
                law = self._laws.get(key) or self._fit(entries, entry)
                of_fit = len(held)
                answer = question(law)
        except (DensityError, AccuracyError) as error:
            error.args = (f"{_named(entries, entry, index)}: {error}",)
            if isinstance(error, NoMassError):
                error.index = index
            raise
        for k, message in enumerate(held):
            self._warn_once("fit" if k < of_fit else topic, _named(entries, entry, index), message)
        self._keep(key, law)
        return answer

    def _warn_once(self, topic: str, name: str, message: str) -> None:
        with self._lock:
            if topic in self._warned_of:
                return
            self._warned_of.add(topic)
        try:
            warn(f"{name}: {message} Further entries like it are not reported.")
        except Warning:
            # A filter made it an error, which a second try must meet again.
            self._warned_of.discard(topic)
            raise

    def _keep(self, key: bytes, law: Normalised) -> None:
        with self._lock:
            self._laws.pop(key, None)
            self._laws[key] = law
            if len(self._laws) > KEPT:
                del self._laws[next(iter(self._laws))]

    def _fit(self, entries: Entries, entry: int) -> Normalised:
        function = entries.function.bound(tuple(arg[entry] for arg in entries.args))
        low, high = support = float(entries.low[entry]), float(entries.high[entry])
        points = entries.points[entry] if entries.points.ndim > 1 else entries.points
        points = points[(points >= low) & (points <= high)]
        if self.integer:
            return FromPmf.fit(function, entries.log, support, points)
        # One of the parameters may say where a narrow black box has its mass.
        places = np.array([] if function.tape else [arg[entry] for arg in entries.args], float)
        return FromDensity.fit(function, entries.log, support, points, self.tol, places, self.scan)


def _named(entries: Entries, entry: int, index: tuple[int, ...]) -> str:
    values = tuple(arg[entry].item() for arg in entries.args)
    support = float(entries.low[entry]), float(entries.high[entry])
    return f"at index {list(index)}, with {f'args={values} and ' * bool(values)}support={support}"
