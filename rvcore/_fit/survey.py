"""The search for mass: probes at every scale, then closer looks where they found something."""

import math
import time
from collections.abc import Callable
from functools import cache

import numpy as np

from rvcore._base.errors import NoMassError
from rvcore._base.floats import LARGEST, between
from rvcore._base.types import Array, Floats
from rvcore._core import fit as core
from rvcore._fit.checked_density import CheckedDensity
from rvcore._fit.closer_look import fine_grid, misfits
from rvcore._formula.knots import knots_of

# No gap this short is probed: it is at zero, where probes stop at 2**-1000 to avoid denormals.
SHORTEST_GAP = 2.0**-990
# A peak is unresolved while the log density drops by more than this within two probes both ways.
# A bell passes once its probes are 1.4 standard deviations apart, which shows its height and mass.
_STEEP = 4.0
# A zoom narrows the gaps at a peak sixteenfold, so 13 reach from an octave down to one float.
# There are rounds for three such descents, since a zoom can reveal other peaks.
_ZOOM_POINTS = 33
_ZOOM_ROUNDS = 40
# Only the highest peaks get a zoom, so that on noise a round costs about one first survey.
_MOST_PEAKS = 256
# Noise around zero is all steep peaks. Of more than this many that are under this share of a
# typical density, a few get a trial zoom. It shows noise if most have this many peaks again.
_MANY_FAINT, _LOG_FAINT = 16, math.log(1e-5)
_TRIAL_ZOOMS, _PEAKS_IN_NOISE = 8, 3
# Even steps could fall in with the period of a rounding error.
_UNEVEN = np.sort(np.sqrt(np.arange(_ZOOM_POINTS) + 0.3) % 1)
_NONE = np.empty(0)
# A new probe is a find if its log density is this far above what was seen around it, and it
# stands for this share of the mass, which is the least `tol`.
RISE = 1.0
LOG_LEAST_FIND = math.log(1e-13)

# A black box gets a closer look if a point costs under this many seconds, which makes the look
# cost under 0.2 s. scipy's densities cost a quarter or less. In a short call, overhead weighs.
_CHEAP = 2e-6
_LEAST_TIMED = 256
# Up to this cost, a cold start or a busy machine may be to blame, so more points are timed.
_DOUBTFUL, _RETIMED = 5e-6, 512
# Noise suggests an inner quadrature or a series, whose cost varies. It gets one point in this many.
_NOISY_STRIDE = 8
_LOOKED_AT_ENOUGH = "scan=False", "a density of our own"

# Each stretch of a ladder is a first octave, a last one, and the points in each octave.
# Around zero: 2% apart from 1/16 to 2e7, where most laws lie, 19% apart over the range of physical
# units, and beyond that close enough to follow a power law.
_AROUND_ZERO = (-1000, -72, 0.25), (-72, -4, 4), (-4, 24, 32), (24, 104, 4), (104, 1024, 0.25)
# As shares of an end or a given point, down to one ulp. Points may be many, so each gets fewer.
_AROUND_END = -53, 0, 4
_AROUND_POINT = -53, 0, 0.5
# Around the median, in spreads: evenly within one, then 1% apart as far as other modes are likely.
_BULK_STEPS = 128
_AROUND_BULK = (0, 11, 64), (11, 64, 1)
# A finite support is also cut evenly, so that a box a thousandth as long is hit.
_EVEN_STEPS = 1024
# The shape of _AROUND_ZERO in a thirteenth of the probes, for a costly function.
_SPARSE = (-1000, -40, 1 / 40), (-40, -4, 0.25), (-4, 8, 2), (8, 64, 0.25), (64, 1024, 1 / 16)
# While no mass is found, the alternative is an error, so it pays to try 40,000 probes and then
# 300,000: this many in each octave on both sides of 1, or about as many across a finite support.
_DENSE_POINTS = 128, 1024
_DENSE_OCTAVES = 72
_DENSE_EVEN = 256


def _ladder(*stretches: tuple[int, int, float]) -> Floats:
    """Powers of two, with the exponents of each stretch evenly spaced."""
    return np.concatenate([np.exp2(np.arange(a * n, b * n) / n) for a, b, n in stretches])


def _mirrored(distances: Floats) -> Floats:
    return np.concatenate([-distances[::-1], [0], distances])


@cache
def _grids() -> dict[str, Floats]:
    wide = _ladder(*_AROUND_ZERO)
    return {
        "zero": _mirrored(np.append(wide, LARGEST)),
        "end": _mirrored(_ladder(_AROUND_END)),
        "point": _mirrored(_ladder(_AROUND_POINT)),
        "bulk": _mirrored(
            np.append(np.arange(1, _BULK_STEPS) / _BULK_STEPS, _ladder(*_AROUND_BULK))
        ),
        "sparse": _mirrored(np.append(_ladder(*_SPARSE), LARGEST)),
        "even": np.linspace(0, 1, _EVEN_STEPS + 1),
    }


def first_probes(low: float, high: float, points: Floats) -> Floats:
    """Points at every scale around zero, the ends and `points`. Unsorted, and some outside."""
    grids = _grids()
    zero = grids["zero"]
    probes = [zero[zero.searchsorted(low) : zero.searchsorted(high, "right")]]
    if len(points):
        probes.append((points[:, None] * (1 + grids["point"])).ravel())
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
        # If the search stopped while it could still have found mass: a message that says where.
        self.gave_up: str | None = None
        self._seconds_a_point = math.inf
        self._looks = 0
        # Peaks of the log density up to this are noise, and get no zoom.
        self._log_noise = -math.inf

    @property
    def found_mass(self) -> bool:
        return bool(self.logs.max(initial=-math.inf) > -math.inf)

    def probe(self, x: Floats) -> int:
        """Add the points that lie in the support. Returns how many were new."""
        x = sorted_inside(x, self.low, self.high, unless=self.x)
        start = time.perf_counter()
        values = self.density(x)
        if len(x) >= _LEAST_TIMED:
            seconds = (time.perf_counter() - start) / len(x)
            self._seconds_a_point = min(self._seconds_a_point, seconds)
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
        if self.obstacle and len(knots := knots_of(self.density.function.raw)):
            self.probe(knots)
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
        if (rising := self.resolve_peaks()) is not None:
            self.give_up("narrow peaks", rising)
        self.density.set_unit(*self._locate_bulk())
        self.weights = self.density.weigh(self.values[:, None], self.spans)[:, 0]

    def deserves_closer_look(self) -> bool:
        """Whether the function is a cheap black box."""
        function = self.density.function
        if not self.obstacle or function.obstacle in _LOOKED_AT_ENOUGH:
            return False
        if not function.vectorised or isinstance(function.raw, np.vectorize):
            return False
        return self._is_cheap()

    def look_closer(self, pieces: Array, tolerance: float, noisy: bool) -> bool:
        """Check a finished fit between the probes. Returns whether to fit again."""
        x = fine_grid(self.low, self.high, self.median, self.spread, self._looks)
        x = x[::_NOISY_STRIDE].copy() if noisy else x
        found = misfits(self.density, pieces, x, tolerance) if len(x) else x
        if not (len(found) and self.probe(found)):
            return False
        # What one grid missed and the next one hit is narrower than both, and may not be alone.
        if self._looks:
            self.give_up("narrow features", found[0])
        self._looks += 1
        return True

    def _is_cheap(self) -> bool:
        if _CHEAP < self._seconds_a_point < _DOUBTFUL:
            x = self.x[:: max(len(self.x) // _RETIMED, 1)]
            start = time.perf_counter()
            self.density.function(x)
            return (time.perf_counter() - start) / len(x) < _CHEAP
        return self._seconds_a_point <= _CHEAP

    def give_up(self, what: str, x: float) -> None:
        self.gave_up = self.gave_up or (
            f"the search for mass in {self.density.function.name} was still finding {what} when "
            f"it stopped, the last near x = {float(x)!r}, so others may be missing. Name them in "
            "`points`, or fit parts of the support one by one and mix them."
        )

    def resolve_peaks(self) -> float | None:
        """Returns a place where the zoom was still finding mass, if it ran out of rounds."""
        for _ in range(_ZOOM_ROUNDS):
            steep = core.steep_peaks(self.logs, _STEEP)
            if not steep:
                return None
            peaks = np.take(steep, self.logs[steep].argsort())
            peaks = self._above_noise(peaks)[-_MOST_PEAKS:]
            low, high = self.x.take(peaks - 1, mode="clip"), self.x.take(peaks + 1, mode="clip")
            # What rises all the way to zero is a pole, and is dealt with as one.
            wide = high - low > SHORTEST_GAP
            x, before = between(low[wide], high[wide], _ZOOM_POINTS), self.logs[peaks[wide]]
            if not self.probe(x.ravel()):
                return None
        tops = self.logs.take(self.x.searchsorted(x), mode="clip").max(axis=1)
        heavy = tops + np.log(x[:, 1] - x[:, 0]) > self.log_heaviest() + LOG_LEAST_FIND
        rising = x[heavy & (tops > before + RISE), 0]
        return float(rising[0]) if len(rising) else None

    def _above_noise(self, peaks: Array) -> Array:
        """Those of the peaks, which are in order of height, that are not known to be noise."""
        peaks = peaks[self.logs[peaks] > self._log_noise]
        if len(peaks) <= _MANY_FAINT:
            return peaks
        faint = peaks[self.logs[peaks] < self.logs[self._rough_masses()[1]] + _LOG_FAINT]
        if len(faint) <= _MANY_FAINT:
            return peaks
        tried = faint[:: len(faint) // _TRIAL_ZOOMS]
        low, high = self.x.take(tried - 1, mode="clip"), self.x.take(tried + 1, mode="clip")
        x = low[:, None] * (1 - _UNEVEN) + high[:, None] * _UNEVEN
        logs = self.density.logs(self.density(x))
        again = np.array([len(core.steep_peaks(row, _STEEP)) for row in logs]) >= _PEAKS_IN_NOISE
        ceiling = self.logs[tried[again]].max(initial=-math.inf) + RISE
        if again.mean() > 1 / 2 and logs.max() <= max(ceiling, self.logs[faint[-1]]) + RISE:
            self._log_noise = ceiling
        return np.asarray(peaks[self.logs[peaks] > self._log_noise])

    def _search_densely(self) -> None:
        for octave_points in _DENSE_POINTS:
            probes = _mirrored(_ladder((-_DENSE_OCTAVES, _DENSE_OCTAVES, octave_points)))
            if math.isfinite(self.high - self.low):
                probes = np.linspace(self.low, self.high, _DENSE_EVEN * octave_points + 1)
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
