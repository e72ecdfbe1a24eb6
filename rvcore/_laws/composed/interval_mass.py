"""The probability of an interval, with no loss of digits however short or far out it is."""

import math
from functools import partial

import numpy as np

from rvcore._base.types import Floats, Indices, Parameter
from rvcore._core.kernels import Kernel
from rvcore._core.tables import Between
from rvcore._engine import drawing, elementary
from rvcore._laws.capabilities import summing
from rvcore._laws.composed import steering
from rvcore._laws.composed.summed_mass import log_summed_mass
from rvcore._laws.law import Law, exact_density
from rvcore._laws.rules import gauss

# A smaller tail is close to underflow.
LEAST_TAIL = 1e-290
_EPSILON = 2.0**-52
# Tails whose logs differ by less than this lose over 50 ulps in their difference.
CLOSE_TAILS = 0.02
# A mass that is off by more than this is worth an adaptive quadrature.
_GOOD_ENOUGH = 2e-11
# Two Gauss rules that agree to the first are as good as the density that they integrate. Past the
# second, the finer one cannot be trusted.
_RULES_AGREE, _RULES_DIFFER = 1e-13, 1e-9
# Intervals that are summed at once: each may take thousands of points.
_AT_ONCE = 256


def mass_kernel(law: Law, start: Kernel, stop: Kernel) -> Kernel | None:
    """log P(start < X <= stop), if the law's compiled functions can give that everywhere."""
    if not steering.is_formula(law) or not (law.integer or exact_density(law)):
        return None
    height = law.reading("logpmf" if law.integer else "logpdf")
    below, above = law.reading("logcdf"), law.reading("logsf")
    if not (height and below and above):
        return None
    functions = steering.EXP, steering.LOG, steering.LOG_COMPLEMENT
    return steering.shallow(Between(start, stop, (below, above, height), functions, law.integer))


def just_before(law: Law, low: Parameter) -> Parameter:
    """The x for which X > x is X >= low."""
    return np.nextafter(low, -math.inf) if law.atoms else low


def log_mass_between(law: Law, low: Parameter, high: Parameter) -> Floats:
    """log P(low <= X <= high), from the nearer tail, or from the density where that fails."""
    shape = np.broadcast_shapes(law.shape, np.shape(low), np.shape(high))
    before = just_before(law, low)
    if kernel := mass_kernel(law, steering.constant(before), steering.constant(high)):
        return drawing.apply(kernel, np.zeros(shape))
    low, high, before = (np.broadcast_to(end, shape) for end in (low, high, before))
    # Past underflow a table's log tail costs a fit for each place, and quadrature far less.
    log_tail = partial(Law.log_tail, law) if steering.has_tables(law) else law.log_tail
    below, above = log_tail(before, False), log_tail(high, True)
    inner = np.where(below < above, log_tail(high, False), log_tail(before, True))
    gap = np.minimum(np.minimum(below, above) - inner, 0)
    holds = (inner > -math.inf) & (before < high)
    result = np.where(holds, inner + elementary.log(-elementary.expm1(gap)), -math.inf)
    if law.lost:
        return result

    error = min(law.accuracy.relative, _RULES_DIFFER) + _EPSILON * (1 + abs(inner))
    doubt = np.where(inner > elementary.log(LEAST_TAIL), error / abs(gap), math.inf)
    cancels = (gap > -CLOSE_TAILS) & (before < high)
    unsure = np.array((cancels | (doubt == math.inf)) & (doubt > _GOOD_ENOUGH) & (before < high))
    if summing(law) and unsure.any() and (part := summing(law.select(shape, unsure))):
        result[unsure] = elementary.log(part.summed_mass(low[unsure], high[unsure]))
    if (cancels := cancels & np.isfinite(high - low)).any() and exact_density(law):
        found = _by_gauss(law.select(shape, cancels), low[cancels], high[cancels], doubt[cancels])
        result[cancels] = np.where(np.isnan(found), result[cancels], found)
        unsure[cancels] &= np.isnan(found)
    if unsure.any() and (exact_density(law) or not law.density):
        result[unsure] = _summed(
            law.select(shape, unsure), low[unsure], high[unsure], result[unsure]
        )
    return result


def _by_gauss(law: Law, low: Floats, high: Floats, doubt: Floats) -> Floats:
    """NaN where it may be off by more than `doubt`."""
    assert law.density
    rule = gauss()
    logs = law.density.logpdf(low + (high - low) * rule.nodes[:, None])
    peak = logs.max(axis=0)
    fine, rough = rule.sums(elementary.exp(logs - peak))
    better = abs(rough / fine - 1) < np.minimum(doubt, _RULES_DIFFER) + _RULES_AGREE
    return np.where(better, peak + elementary.log(fine) + elementary.log(high - low), np.nan)


def _summed(law: Law, low: Floats, high: Floats, otherwise: Floats) -> Floats:
    """For a law with an exact density, or with atoms alone."""
    if law.atoms and not law.shape and not steering.has_tables(law):
        atoms = None if steering.is_formula(law) else law.atoms.listed()
        if atoms is not None:
            logs = np.append(law.atoms.logpmf(atoms), -math.inf)
            first, past = atoms.searchsorted(low), atoms.searchsorted(high, "right")
            runs, which = np.unique([first, past], axis=1, return_inverse=True)
            sums = [elementary.logaddexp.reduce(logs[a:b], initial=-math.inf) for a, b in runs.T]
            return np.array(sums)[which.ravel()]
    if law.atoms and not law.integer:
        return otherwise
    low, high = np.maximum(low, law.low), np.minimum(high, law.high)
    if law.integer:
        low, high = np.ceil(low), np.floor(high)
    result = np.full(len(low), -math.inf)
    holding = np.flatnonzero(low <= high if law.integer else low < high)
    noise = min(law.accuracy.absolute, math.sqrt(_RULES_DIFFER))
    for start in range(0, len(holding), _AT_ONCE):
        some = holding[start : start + _AT_ONCE]

        def height(x: Floats, entry: Indices, some: Indices = some) -> Floats:
            part = law.select(low.shape, some[entry])
            if part.density:
                return part.density.logpdf(x)
            assert part.atoms
            return part.atoms.logpmf(x)

        result[some] = log_summed_mass(height, law.integer, low[some], high[some], noise)
    return result
