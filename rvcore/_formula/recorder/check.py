"""Holds a tape to the function that it was recorded from, at real points.

The function may rely on something that symbols do not show: an exception, float32, or chance.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rvcore._base.types import Floats
from rvcore._core.formula import Tape
from rvcore._formula.recorder.recording import Recording

# Distances from zero and from each end. The last two are past where exp and powers overflow.
_LADDER = 0.0137, 0.382, 1.73, 4.67, 23.9, 811.3, 1.37e5
_ON_THE_LINE = [*_LADDER, *(-distance for distance in _LADDER)]
_SHARES = 0.0137, 0.211, 0.518, 0.789, 0.987
# A peak or a kink is likely to lie at a constant of the formula. So many of them are tried.
_MOST_CONSTANTS, _MOST_SWITCHES = 12, 8
# Just off a constant, and just off a switch, which rounding may move by some ulps.
_NUDGE, _BESIDE = 1 + 2.0**-40, 2.0**-24
# A switch at 0 may be off by the rounding of terms near 1. A value is taken to be from beyond a
# jump if it is within the second figure's share of it.
_ULPS_OF_ONE, _MOVED = 1e-15, 1e-3
# Exact arithmetic is not tried at integers further than this from the support's origin.
_SMALL_INTEGERS = 2000
# Values agree if they are this close, as a share, or within so many times the bound on rounding.
_CLOSE, _ROUNDINGS = 1e-10, 8
# A difference below this share of a typical value may come from underflow or cancellation.
_NEGLIGIBLE, _LEAST = 1e-13, 1e-290
# Each round of the climb to a peak narrows it eightfold, and ends once it is this level in logs.
_CLIMB_POINTS, _CLIMB_ROUNDS, _LEVEL = 17, 20, 1.0
# A function that rescales itself is compared down to this far below its peak, in logs.
_DEPTH = 200


class Trial(NamedTuple):
    """The values of the further arguments for one law, and its support: floats, or vectors."""

    values: tuple[Any, ...]
    low: Any
    high: Any


@lru_cache(maxsize=64)
def _ladders(low: float, high: float) -> list[float]:
    places = _ON_THE_LINE.copy()
    if high - low < math.inf:
        places += [low + share * (high - low) for share in _SHARES]
    for end, way in (low, 1), (high, -1):
        if end and abs(end) < math.inf:
            places += [end + way * distance for distance in _LADDER[::2]]
            places += [end + way * distance * abs(end) for distance in _LADDER[:2]]
    return [x for x in places if low < x < high and x]


def _places(constants: list[float], low: float, high: float) -> list[float]:
    places = set(_ladders(low, high))
    for constant in constants[:: len(constants) // _MOST_CONSTANTS + 1]:
        for x in constant * _NUDGE, -constant * _NUDGE:
            if low < x < high and x:
                places.add(x)
    return sorted(places) or [low if low > -math.inf else high]


def probes(constants: list[float], low: Any, high: Any) -> Floats:
    """Points of the support, in order, or in several dimensions as rows."""
    if not isinstance(low, np.ndarray):
        return np.array(_places(constants, low, high))
    axes = [_places(constants, *ends) for ends in zip(low.tolist(), high.tolist(), strict=True)]
    # The diagonal, and as many points again with the axes out of step.
    count = max(map(len, axes))
    rows = [
        [axis[k * (1 + skew * j) % len(axis)] for j, axis in enumerate(axes)]
        for skew in (0, 2)
        for k in range(count)
    ]
    return np.array(rows)


def columns(x: Floats, parameters: Any) -> list[Any]:
    return [x, *parameters] if x.ndim == 1 else [*x.T, *parameters]


def climbed(log_height: Callable[[Floats], Floats], x: Floats) -> Floats:
    """The points, and those around the peak that is reached from the highest, axis by axis."""
    rows = x.reshape(len(x), -1)
    best, found = rows[np.fmax(log_height(x), -math.inf).argmax()], [rows]
    for axis in range(rows.shape[1]):
        places = np.unique(rows[:, axis])
        for _ in range(_CLIMB_ROUNDS):
            line = np.tile(best, (len(places), 1))
            line[:, axis] = places
            logs = np.fmax(log_height(line.reshape(-1, *x.shape[1:])), -math.inf)
            best, around = line[top := logs.argmax()], slice(max(top - 1, 0), top + 2)
            if not logs[top] - logs[around].min() > _LEVEL:
                break
            places = np.linspace(places[around][0], places[around][-1], _CLIMB_POINTS)
        found.append(line)
    return np.unique(np.concatenate(found), axis=0).reshape(-1, *x.shape[1:])


class Check:
    """Of one tape at one trial. `real` gives the function's values at points."""

    def __init__(self, name: str, recording: Recording, tape: Tape, trial: Trial) -> None:
        self.recording, self.tape, self.trial = recording, tape, trial
        self.is_log, self.is_density = name.startswith("log"), name.endswith(("pdf", "pmf"))
        self.is_tail = name in ("cdf", "sf")
        self.parameters = [float(value) for value in trial.values[: tape.parameters]]

    def points(self, needs_peak: bool = False) -> Floats:
        _, low, high = self.trial
        x = probes(self.parameters + self.recording.steps.constants, low, high)
        if self.recording.has_switches and x.ndim == 1:
            edges = self.tape.switches(float(x[0]), float(x[-1]), self.parameters)
            edges = edges[:: len(edges) // _MOST_SWITCHES + 1]
            room = abs(edges) * _BESIDE + self.recording.integers
            x = np.unique(np.concatenate([x, edges - room, edges + room]).clip(x[0], x[-1]))
        if needs_peak:
            x = climbed(self._log_height, x)
        if self.recording.integers:
            origin = min(max(0, low), high)
            reach = math.inf if self.recording.points > 1 else _SMALL_INTEGERS
            x = np.rint([origin, *x]).clip(max(low, origin - reach), min(high, origin + reach))
            x = np.unique(x) + 0.0
        return x

    def _log_height(self, x: Floats) -> Floats:
        given = columns(np.rint(x) if self.recording.integers else x, self.parameters)
        return self.tape.values(given) if self.is_log else self.tape.log_values(given)

    def agrees(self, real: Callable[[Floats], tuple[Floats, Any]]) -> bool:
        """`real` gives the function's values, and where it raised a domain error."""
        x = self.points(self.recording.simplified and self.is_density)
        plain = self.tape.plain(columns(x, self.parameters))
        zero, listed = -math.inf if self.is_log else 0.0, plain.tolist()
        if self.is_density and not any(map(zero.__lt__, listed)):
            x = self.points(needs_peak=True)
            plain = self.tape.plain(columns(x, self.parameters))
            listed = plain.tolist()
        found, undefined = real(x)
        # As a rule they differ by a few ulps, and lists show that sooner than arrays.
        if not self.recording.simplified and all(map(math.isclose, found.tolist(), listed)):
            return True
        off = ~(abs(found - plain) <= _CLOSE * (abs(found) + self.is_log))
        return not np.count_nonzero(off) or self._excused(x, found, plain, off, undefined)

    def _excused(self, x: Floats, found: Floats, plain: Floats, off: Any, undefined: Any) -> bool:
        """Whether rounding and the range of the floats explain each difference."""
        mantissa, exponent, rounding = self.tape.wide(columns(x, self.parameters))
        exponent = np.nan_to_num(exponent).clip(-4000, 4000).astype(np.int32)
        true, room = np.ldexp(mantissa, exponent), _ROUNDINGS * np.ldexp(rounding, exponent)
        sizes = np.nan_to_num(true if self.is_log else abs(true), nan=-math.inf, posinf=-math.inf)
        if not self.is_density:
            typical = 1.0 if self.is_tail else float(np.median(sizes.clip(0)))
        else:
            # The point that stands for the most mass, since the highest may be beside a pole.
            reach = np.log(abs(x)) if x.ndim == 1 and not self.recording.integers else 0
            heaviest = np.fmax(
                (sizes if self.is_log else np.log(sizes)) + reach, -math.inf
            ).argmax()
            typical = float(sizes[heaviest])
            if self.recording.simplified:
                room[sizes.argmax()] = 0
        if self.is_log:
            error = np.fmax(found, true) + np.log(np.fmin(abs(found - true), 1))
            negligible = error < typical + math.log(_NEGLIGIBLE)
        else:
            negligible = abs(np.nan_to_num(found) - true) <= _NEGLIGIBLE * max(typical, 0) + _LEAST
            room += _LEAST
        room += _CLOSE * (abs(found) + self.is_log)
        near = (abs(found - plain) <= room) | (abs(found - true) <= room) | negligible
        if self.recording.has_switches and not self.recording.integers:
            # Rounding may put a point on the other side of a switch.
            for way in -1, 1:
                beside = x + way * (abs(x) * _BESIDE + _ULPS_OF_ONE)
                other = self.tape.plain(columns(beside, self.parameters))
                near |= abs(found - other) <= room + _MOVED * abs(other - plain)
        # A NaN or an infinity says nothing, unless it is an error that the tape passes over.
        silent = ~np.isfinite(found) & ~(undefined & (plain == true) & np.isfinite(plain))
        return bool(np.where(np.isfinite(found), near, silent | negligible)[off].all())

    def agrees_in_shape(self, real: Callable[[Floats], tuple[Floats, Any]]) -> bool:
        """Up to a factor, for a function that rescales itself."""
        x = self.points(needs_peak=True)
        logs = self._log_height(x)
        near = logs >= np.fmax.reduce(logs) - _DEPTH
        if np.count_nonzero(near) < 2:
            return True
        found = real(x[near])[0]
        offsets = (found if self.is_log else np.log(found)) - logs[near]
        offsets = offsets[~np.isnan(found) & (abs(found) > _LEAST) & (abs(found) < math.inf)]
        room = _CLOSE * (1 + abs(logs[near]).max())
        return not len(offsets) or bool(np.ptp(offsets) <= room)
