"""The search for mass: probes at every scale, then closer looks where they found something."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from rvcore._base.errors import NoMassError
from rvcore._base.floats import LARGEST, between
from rvcore._base.types import Floats
from rvcore._core import probes as core
from rvcore._fit.checked_density import CheckedDensity

_ZOOM_ROUNDS = 40
_MOST_PEAKS = 256
# A peak is unresolved while the log density drops by more than this within two probes both ways.
_STEEP = 4.0
_NONE = np.empty(0)
_SPARSE = (-1000, -40, 1 / 40), (-40, -4, 0.25), (-4, 8, 2), (8, 64, 0.25), (64, 1024, 1 / 16)


def _ladder(*stretches: tuple[int, int, float]) -> Floats:
    """Powers of two: each stretch is a first octave, a last one, and the points in each."""
    return np.concatenate([np.exp2(np.arange(a * n, b * n) / n) for a, b, n in stretches])


def _mirrored(distances: Floats) -> Floats:
    return np.concatenate([-distances[::-1], [0], distances])


@cache
def _grids() -> dict[str, Floats]:
    wide = _ladder((-1000, -72, 0.25), (-72, -4, 4), (-4, 24, 32), (24, 104, 4), (104, 1024, 0.25))
    return {
        "zero": _mirrored(np.append(wide, LARGEST)),
        "end": _mirrored(_ladder((-53, 0, 4))),
        "point": _mirrored(_ladder((-53, 0, 0.5))),
        "bulk": _mirrored(np.append(np.arange(1, 128) / 128, _ladder((0, 11, 64), (11, 64, 1)))),
        "sparse": _mirrored(np.append(_ladder(*_SPARSE), LARGEST)),
        "even": np.linspace(0, 1, 1025),
    }


def first_probes(low: float, high: float, points: Floats) -> Floats:
    """Points at every scale around zero, the ends and `points`. Unsorted, and some outside."""
    grids = _grids()
    probes = [grids["zero"], (points[:, None] * (1 + grids["point"])).ravel()]
    probes += [end + end * grids["end"] for end in (low, high) if math.isfinite(end) and end]
    if math.isfinite(low) and math.isfinite(high):
        probes.append(low * (1 - grids["even"]) + high * grids["even"])
    return np.concatenate(probes)


def sorted_inside(x: Floats, low: float, high: float, *, unless: Floats = _NONE) -> Floats:
    """The distinct finite values in [low, high], in order, without those of the sorted `unless`."""
    return core.unseen(np.sort(x, kind="stable"), low, high, unless)


class Survey:
    """What a density is at many points `x`, in increasing order."""

    def __init__(self, density: CheckedDensity, low: float, high: float) -> None:
        self.density, self.low, self.high = density, low, high
        self._rows = np.empty((3, 0))
        self.x = self.values = self.logs = self.spans = self.weights = _NONE
        self._masses: tuple[Floats, int, Floats] | None = None
        self.median = self.spread = self.log_typical = math.nan
        # Whether interval bounds leave no room for mass between the probes.
        self.complete = False
        # What keeps interval arithmetic from bounding the function, once that is known.
        self.obstacle = density.function.obstacle

    @property
    def found_mass(self) -> bool:
        return bool(self.logs.max(initial=-math.inf) > -math.inf)

    def probe(self, x: Floats) -> int:
        """Add the points that lie in the support. Returns how many were new."""
        x = sorted_inside(x, self.low, self.high, unless=self.x)
        values = self.density(x)
        self._rows = core.merged(self._rows, np.array([x, values, self.density.logs(values)]))
        self.x, self.values, self.logs = self._rows
        self._masses = None
        return len(x)

    def search(
        self, points: Floats, places: Floats, scan: Callable[["Survey"], bool] | None = None
    ) -> None:
        """Look at every scale, around `points` and at `places`. There may be no mass after it."""
        self.probe(np.concatenate([first_probes(self.low, self.high, points), places]))
        if scan:
            self.complete = scan(self)
        if not self.found_mass:
            self._search_densely()
        if self.found_mass:
            self.resolve_peaks()
            self._locate_bulk()
            self.probe(self.median + self.spread * _grids()["bulk"])

    def glance(self) -> None:
        """In place of `search`, for a costly function whose mass is in plain view."""
        sparse = _grids()["sparse"]
        ends = [end + sparse for end in (self.low, self.high) if math.isfinite(end)]
        self.probe(np.concatenate([sparse, *ends]))

    def conclude(self) -> None:
        """Set `weights`, a rough mass for each probe, in the density's newly chosen unit."""
        if not self.found_mass:
            bad_x, bad_values = self.density.bad_points()
            if len(bad_x):
                nearest = abs(bad_x - np.clip(1, bad_x[0], bad_x[-1])).argmin()
                self.density.refuse(bad_x[nearest], bad_values[nearest])
            raise NoMassError(
                f"no mass found: {self.density.function.name} is zero at all {len(self.x)} points "
                f"tried in ({self.low}, {self.high}). Give a narrower support, or `points` near "
                "the mass; if the function underflows, give its log instead."
            )
        self.resolve_peaks()
        self.density.set_unit(*self._locate_bulk())
        self.weights = self.density.weigh(self.values[:, None], self.spans)[:, 0]

    def resolve_peaks(self) -> None:
        for _ in range(_ZOOM_ROUNDS):
            steep = core.steep_peaks(self.logs, _STEEP)
            if not steep:
                return
            peaks = np.take(steep, self.logs[steep].argsort()[-_MOST_PEAKS:])
            low, high = self.x.take(peaks - 1, mode="clip"), self.x.take(peaks + 1, mode="clip")
            # What rises all the way to zero is a pole, and is dealt with as one.
            wide = high - low > 2.0**-990
            if not self.probe(between(low[wide], high[wide], 33).ravel()):
                return

    def _search_densely(self) -> None:
        for octave_points in 128, 1024:
            probes = _mirrored(_ladder((-72, 72, octave_points)))
            if math.isfinite(self.high - self.low):
                probes = np.linspace(self.low, self.high, 256 * octave_points + 1)
            self.probe(probes)
            if self.found_mass:
                return

    def _rough_masses(self) -> tuple[Floats, int, Floats]:
        self._masses = self._masses or core.rough_masses(self.x, self.logs)
        return self._masses

    def log_heaviest(self) -> float:
        """A lower estimate of the log of the total mass."""
        spans, heaviest, _ = self._rough_masses()
        return float(self.logs[heaviest] + math.log(spans[heaviest]))

    def _locate_bulk(self) -> tuple[float, float]:
        """Returns the log of a typical density, and of the span that gives it the total mass."""
        self.spans, heaviest, below = self._rough_masses()
        first, middle, third = below.searchsorted(below[-1] * np.array([0.25, 0.5, 0.75]))
        self.median = float(self.x[middle])
        self.spread = float(max(self.x[third] / 2 - self.x[first] / 2, self.spans[middle]))
        self.log_typical = float(self.logs[heaviest])
        return self.log_typical, math.log(self.spans[heaviest]) + math.log(below[-1])
