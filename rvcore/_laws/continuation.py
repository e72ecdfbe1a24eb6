"""Carries a tail on beyond the depth at which its quantiles dissolve into rounding.

A cdf near 1 moves in steps of 2**-53, and a heavy tail keeps much of a moment beyond them. So the
log of the distance from some centre is fitted, over the octaves before, as a function of the tail.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rvcore._base.types import Floats

# Rounding is a few millionths of a tail this many octaves above the step.
CLEAR_OCTAVES = 18
# Columns of `_features`. The plain forms are exact for powers, lognormals, Weibull laws and the
# normal; the others come near to whatever lies between.
_PLAIN_FORMS = [0, 1], [0, 2], [0, 3], [0, 4], [0, 1, 3]
_FLEXIBLE_FORMS = [0, 2, 4], [0, 1, 2, 3]
# A fit spans this many octaves, and ends at each of these heights above the step.
_SPAN, _HEIGHTS = 16, range(24, -1, -4)
# Fits are compared this many octaves below the step.
_HORIZON = 10
# A quantile may belong to a tail that is this many steps away.
_BLUR = 4
# Gauss-Newton steps on the centre. It matters little where the tail matters much.
_CENTRING_ROUNDS = 3
# A plain form that is this good, in the log of the distance, is taken for the truth.
_CONVINCING = 1e-4

Quantile = Callable[[Floats], Floats]


class _Curve(NamedTuple):
    form: list[int]
    coefficients: Floats
    centre: float
    direction: float
    handover: float
    """The tail below which it stands in for the quantiles."""

    def at(self, features: Floats, shift: float = 0) -> Floats:
        logs = features[..., self.form] @ self.coefficients
        return np.asarray(self.centre + self.direction * np.exp(logs + shift))


class Continuation(NamedTuple):
    quantiles: list[Quantile]
    """The best guess, and then its rivals, whose disagreement measures the doubt."""
    convincing: bool
    """Whether it is good enough to show that an integral diverges."""


def _features(t: Floats) -> Floats:
    from scipy.special import ndtri

    depth, score = -np.log(t), -ndtri(t)
    return np.stack([np.ones(t.shape), depth, score, np.log(depth), np.log(score)], axis=-1)


def continued(quantile: Quantile, step: float, end: float) -> Continuation | None:
    """For quantiles by tail probability, which run towards `end`. None if nothing fits."""
    t = np.ldexp(step, np.arange(max(-math.frexp(step)[1] - 1, 0)))
    if len(t) <= _SPAN:
        return None
    x, median = quantile(t), float(quantile(np.array([0.5]))[0])
    if x[0] == x[_SPAN]:
        return Continuation([lambda v: quantile(np.maximum(v, step))], True)
    inner = quantile(np.minimum(t + _BLUR * step, 0.5))
    outer = np.where(t > _BLUR * step, quantile(np.maximum(t - _BLUR * step, step)), end)
    bounds = np.minimum(inner, outer), np.maximum(inner, outer)
    features, horizon = _features(t), _features(np.ldexp([step], -_HORIZON))

    best = None
    heights = [height for height in _HEIGHTS if height + _SPAN < len(t)]
    centres = median, end if math.isfinite(end) else x[0]
    for form, centre in itertools.product(_PLAIN_FORMS + _FLEXIBLE_FORMS, centres):
        curves = [_fitted(form, centre, t, x, features, height) for height in heights]
        if not (fits := [(h, c) for h, c in zip(heights, curves, strict=True) if c]):
            continue
        far = np.log([abs(curve.at(horizon)[0] - centre) for _, curve in fits])
        for k in range(2, len(fits)):
            height, curve = fits[k - 1]
            seen = slice(height + _SPAN)
            guess = curve.at(features[seen])
            allowed = guess.clip(bounds[0][seen], bounds[1][seen])
            misfit = abs(np.log((allowed - curve.centre) / (guess - curve.centre))).max()
            score = misfit + np.ptp(far[k - 2 : k + 1])
            if score < (best[0] if best else math.inf):
                best = score, misfit, curve, fits[k - 2][1], fits[k][1]
    if best is None:
        return None
    score, misfit, curve, *rivals = best

    def joined(curve: _Curve, shift: float = 0, limit: float = end) -> Quantile:
        least, most = sorted([median, limit])

        def whole(v: Floats) -> Floats:
            values, beyond = np.empty(v.shape), v < curve.handover
            values[~beyond] = quantile(v[~beyond])
            values[beyond] = curve.at(_features(v[beyond]), shift).clip(least, most)
            return values

        return whole

    # A curve that runs into a finite end says nothing of how the law meets it.
    unbounded = joined(curve, misfit, math.copysign(math.inf, end - median))
    return Continuation(
        [joined(curve), *map(joined, rivals), unbounded],
        score < _CONVINCING and curve.form in _PLAIN_FORMS,
    )


def _fitted(
    form: list[int], centre: float, t: Floats, x: Floats, features: Floats, height: int
) -> _Curve | None:
    window = slice(height, height + _SPAN)
    x, columns = x[window], features[window][:, form]
    direction = math.copysign(1, x[-1] - centre)
    for _ in range(_CENTRING_ROUNDS + 1):
        distance = direction * (x - centre)
        pull = distance.min() / distance
        if not (np.isfinite(pull) & (distance > 0)).all():
            return None
        solution = np.linalg.lstsq(np.column_stack([columns, pull]), np.log(distance), rcond=None)[
            0
        ]
        centre += direction * distance.min() * min(solution[-1], 0.5)
    handover = t[min(max(height, CLEAR_OCTAVES), height + _SPAN - 1)]
    return _Curve(form, solution[:-1], centre, direction, float(handover))
