"""The full fits of single entries, for whatever the quick fit cannot vouch for."""

import threading
import warnings
from collections.abc import Callable
from typing import TypeVar

from rvcore._base.errors import AccuracyError, AccuracyWarning, DensityError, NoMassError, warn
from rvcore._fit.entries.batch import Entries
from rvcore._laws.fitted.fitted import Normalised
from rvcore._laws.fitted.from_density import FromDensity
from rvcore._laws.fitted.from_pmf import FromPmf

T = TypeVar("T")

# The fits that are kept. With their deep tables they take some tens of megabytes.
KEPT = 256
# Python's filters of warnings belong to the whole process, so threads take turns to catch them.
_CATCHING = threading.RLock()


class FullFits:
    """A law shares one with its selections. It keeps the fits that were used last."""

    def __init__(self, integer: bool, tol: float | None, scan: bool | None) -> None:
        self.integer, self.tol, self.scan = integer, tol, scan
        self._laws: dict[bytes, Normalised] = {}
        self._warned_of: set[str] = set()

    def ask(
        self,
        entries: Entries,
        entry: int,
        index: tuple[int, ...],
        question: Callable[[Normalised], T],
        topic: str = "fit",
    ) -> T:
        """Errors and warnings name the entry by `index`. Only one entry warns on each topic."""
        with _CATCHING:
            try:
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always", AccuracyWarning)
                    key = b"".join(
                        column[entry].tobytes()
                        for column in (entries.low, entries.high, *entries.args)
                    )
                    law = self._laws.pop(key, None) or self._fit(entries, entry)
                    of_fit = len(caught)
                    answer = question(law)
            except (DensityError, AccuracyError) as error:
                error.args = (f"{_named(entries, entry, index)}: {error}",)
                if isinstance(error, NoMassError):
                    error.index = index
                raise
            for k, one in enumerate(caught):
                if one.category is not AccuracyWarning:
                    warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
                elif (about := "fit" if k < of_fit else topic) not in self._warned_of:
                    name = _named(entries, entry, index)
                    warn(f"{name}: {one.message} Further entries like it are not reported.")
                    self._warned_of.add(about)
            self._laws[key] = law
            if len(self._laws) > KEPT:
                del self._laws[next(iter(self._laws))]
        return answer

    def _fit(self, entries: Entries, entry: int) -> Normalised:
        function = entries.function.bound(tuple(arg[entry] for arg in entries.args))
        low, high = support = float(entries.low[entry]), float(entries.high[entry])
        points = entries.points[(entries.points >= low) & (entries.points <= high)]
        if self.integer:
            return FromPmf.fit(function, entries.log, support, points)
        if self.scan is False:
            function.obstacle = "scan=False"
        return FromDensity.fit(
            function, entries.log, support, points, self.tol, must_scan=bool(self.scan)
        )


def _named(entries: Entries, entry: int, index: tuple[int, ...]) -> str:
    values = tuple(arg[entry].item() for arg in entries.args)
    support = float(entries.low[entry]), float(entries.high[entry])
    return f"at index {list(index)}, with {f'args={values} and ' * bool(values)}support={support}"
