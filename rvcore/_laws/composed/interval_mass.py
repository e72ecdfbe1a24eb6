"""The probability of an interval, with no loss of digits however short or far out it is."""

import math
from functools import cache

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._laws.law import Law, exact_density

_EPSILON = 2.0**-52
# Tails whose logs differ by less than this lose over 50 ulps in their difference.
_CLOSE_TAILS = 0.02
# Two Gauss rules that agree to this are as good as the density that they integrate.
_RULES_AGREE = 1e-13


@cache
def _gauss_rules() -> tuple[Floats, Floats]:
    """Nodes on [0, 1], and the weights of a 7-point and of a 4-point rule on them."""
    (fine, fine_weights), (rough, rough_weights) = map(np.polynomial.legendre.leggauss, (7, 4))
    weights = [np.append(fine_weights, np.zeros(4)), np.append(np.zeros(7), rough_weights)]
    return (np.append(fine, rough) + 1) / 2, np.array(weights) / 2


def log_mass_between(law: Law, low: Parameter, high: Parameter) -> Floats:
    """log P(low <= X <= high), from the nearer tail, or from the density where that cancels."""
    shape = np.broadcast_shapes(law.shape, np.shape(low), np.shape(high))
    low, high = np.broadcast_to(low, shape), np.broadcast_to(high, shape)
    before = np.nextafter(low, -math.inf) if law.atoms else low
    below, above = law.log_tail(before, False), law.log_tail(high, True)
    inner = np.where(below < above, law.log_tail(high, False), law.log_tail(before, True))
    gap = np.minimum(np.minimum(below, above) - inner, 0)
    result = np.where(inner > -math.inf, inner + np.log(-np.expm1(gap)), -math.inf)

    cancels = (gap > -_CLOSE_TAILS) & (low < high) & np.isfinite(high - low)
    if cancels.any() and (density := exact_density(law.select(shape, cancels))):
        nodes, weights = _gauss_rules()
        start, length = low[cancels], (high - low)[cancels]
        logs = density.logpdf(start + length * nodes[:, None])
        peak = logs.max(axis=0)
        fine, rough = (
            sum(w * row for w, row in zip(rule, np.exp(logs - peak), strict=True))
            for rule in weights
        )
        doubt = _EPSILON * (1 + abs(inner[cancels])) / abs(gap[cancels])
        better = abs(rough / fine - 1) < doubt + _RULES_AGREE
        result[cancels] = np.where(better, peak + np.log(fine) + np.log(length), result[cancels])
    return result
