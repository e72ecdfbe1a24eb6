"""What stands in for a law of scipy.stats, frozen or not, while a function is recorded."""

import math
import sys
from functools import partial
from typing import Any

import numpy as np

from rvcore._formula.recorder.elementary import INF, where
from rvcore._formula.recorder.recording import ACTIVE, Recording
from rvcore._formula.recorder.scipy_laws import CONTINUOUS, DISCRETE, LOG_ROOT_TWO_PI, Spelled
from rvcore._formula.recorder.symbol import Symbol, lift, symbol_in

_TAILS = "cdf", "sf", "logcdf", "logsf"
_READINGS = {"pdf", "logpdf", "pmf", "logpmf", *_TAILS}


def _reading(recording: Recording, name: str, reading: str, x: Any, given: Any, named: Any) -> Any:
    integer = name in DISCRETE
    law = DISCRETE.get(name) or CONTINUOUS.get(name) or recording.refuse(f"scipy.stats.{name}")
    names = [*law.shapes.split(), "loc", *["scale"] * (not integer)]
    values = dict(zip(names, given, strict=False))
    if len(given) > len(names) or not named.keys() <= set(names) - values.keys():
        raise TypeError(f"scipy.stats.{name} takes {names}")
    values = {"loc": 0, "scale": 1} | values | named
    *shapes, loc, scale = (
        lift(recording, values[key]).as_kind("f") for key in (*law.shapes.split(), "loc", "scale")
    )
    z = lift(recording, x).as_kind("f")
    z = z if loc.literal == 0 else z - loc
    z = z if scale.literal == 1 else z / scale
    recording.simplified |= law.simplified
    if reading in _TAILS:
        if law.cdf is None:
            recording.refuse(f"scipy.stats.{name}.{reading}")
        result = _tail(law, reading, np.floor(z) if integer else z, shapes)
    else:
        result = _height(law, reading, z, shapes, scale)
    result = where((scale > 0) & law.valid(*shapes), result, math.nan)
    shape = np.broadcast_shapes(z.shape, result.shape)
    return result if result.shape == shape else np.broadcast_to(result, shape).copy()


def _ends(law: Spelled, shapes: list[Symbol]) -> list[Any]:
    """Each as a symbol, or None if it is infinite."""
    ends = law.support(*shapes) if callable(law.support) else law.support
    return [None if getattr(end, "literal", end) in (-INF, INF) else end for end in ends]


def _height(law: Spelled, reading: str, z: Any, shapes: list[Symbol], scale: Any) -> Any:
    height, zero = law.log_height(z, *shapes), -INF
    if not reading.startswith("log"):
        height, zero = np.exp(height) if scale.literal == 1 else np.exp(height) / scale, 0.0
    elif scale.literal != 1:
        height = height - np.log(scale)
    low, high = _ends(law, shapes)
    height = height if low is None else where(z < low, zero, height)
    height = height if high is None else where(z > high, zero, height)
    if reading.endswith("pmf") and not ((whole := np.floor(z)).step == z.step >= 0):
        height = where(whole < z, zero, height)
    return height


def _tail(law: Spelled, reading: str, z: Any, shapes: list[Symbol]) -> Any:
    (low, high), upper = _ends(law, shapes), reading.endswith("sf")

    def tail(upper: bool) -> Any:
        rule = law.sf if upper else law.cdf
        assert rule
        found = rule(z, *shapes)
        found = found if low is None else where(z < low, float(upper), found)
        return found if high is None else where(z >= high, float(not upper), found)

    return np.log(tail(upper)) if reading.startswith("log") else tail(upper)


class LawStandIn:
    """One of scipy's, with the parameters that it was frozen with, if it was."""

    def __init__(self, law: Any, frozen: tuple[Any, Any] | None = None, real: Any = None) -> None:
        self._law, self._frozen, self._real = law, frozen, real

    def __call__(self, *given: Any, **named: Any) -> "LawStandIn":
        return LawStandIn(self._law, (given, named))

    def __getattr__(self, name: str) -> Any:
        if name in _READINGS and hasattr(self._law, name):
            return partial(self._read, name)
        return getattr(self._original(), name)

    def _original(self) -> Any:
        if self._real is None:
            given, named = self._frozen or ((), {})
            self._real = self._law(*given, **named) if self._frozen else self._law
        return self._real

    def _read(self, reading: str, *given: Any, **named: Any) -> Any:
        if symbol_in([given, *named.values(), self._frozen and self._frozen[0]]) is None and (
            not self._frozen or symbol_in(list(self._frozen[1].values())) is None
        ):
            return getattr(self._original(), reading)(*given, **named)
        x, *given_rest = given or [named.pop("k" if "k" in named else "x")]
        if self._frozen and (given_rest or named):
            raise TypeError("a frozen law takes no parameters")
        parameters = self._frozen or (given_rest, named)
        if not hasattr(self._law, "name"):
            return _multivariate_normal(ACTIVE.get(), reading, x, *parameters[0], **parameters[1])
        return _reading(ACTIVE.get(), self._law.name, reading, x, *parameters)


def _multivariate_normal(
    recording: Recording, reading: str, x: Any, mean: Any = None, cov: Any = 1
) -> Any:
    if reading in _TAILS:
        recording.refuse(f"scipy.stats.multivariate_normal.{reading}")
    cov = np.asarray(cov, float)
    mean = lift(recording, np.zeros(len(np.atleast_1d(cov))) if mean is None else mean)
    size = mean.size
    rest = np.array(cov if cov.ndim == 2 else np.eye(size) * cov)
    x = lift(recording, x)
    centred = (x[..., None] if size == 1 and x.shape[-1:] != (1,) else x) - mean
    offsets, logs = list(np.moveaxis(centred, -1, 0)), lift(recording, -size * LOG_ROOT_TWO_PI)
    # Each coordinate is conditioned on those before it, by elimination that needs no BLAS.
    for k in range(size):
        variance = lift(recording, rest[k, k])
        logs = logs - (offsets[k] * offsets[k] / variance + np.log(variance)) / 2
        for j in range(k + 1, size):
            if share := rest[j, k] / rest[k, k]:
                offsets[j], rest[j] = offsets[j] - share * offsets[k], rest[j] - share * rest[k]
    return logs if reading == "logpdf" else np.exp(logs)


def _is_scipys(stats: Any, law: Any) -> bool:
    """Whether it is one that scipy.stats exports, or the copy that freezing makes."""
    known: Any = getattr(stats, str(getattr(law, "name", None)), None)
    return type(law) is type(known) and (law.a, law.b) == (known.a, known.b)


def stand_in(value: Any) -> Any:
    """For an object of scipy.stats. One that is no law that is known here stays as it is."""
    stats = sys.modules["scipy.stats"]
    if value is stats.multivariate_normal:
        return LawStandIn(value)
    if isinstance(value, stats.rv_continuous | stats.rv_discrete):
        return LawStandIn(value) if _is_scipys(stats, value) else value
    if isinstance(value, stats.distributions.rv_frozen) and _is_scipys(stats, value.dist):
        return LawStandIn(value.dist, (value.args, value.kwds), value)
    if type(value).__name__ == "multivariate_normal_frozen":
        return LawStandIn(stats.multivariate_normal, ((value.mean, value.cov), {}), value)
    if hasattr(stats, "Normal") and isinstance(value, stats.Normal):
        return LawStandIn(stats.norm, ((value.mu, value.sigma), {}), value)
    return value
