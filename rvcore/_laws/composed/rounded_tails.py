"""What a truncation loses to the rounding of tails, where there is no density to fall back on."""

from functools import reduce

import numpy as np

from rvcore._base.errors import AccuracyError, warn
from rvcore._base.types import Floats, Parameter
from rvcore._fit.tolerance import DEFAULT_TOL, WORST_DEFAULT
from rvcore._laws.capabilities import GivenByTails, MagnifiesRounding, SteppedTails, summing
from rvcore._laws.composed.interval_mass import CLOSE_TAILS
from rvcore._laws.law import Law, parts_of

# A tail is rounded in the user's function, and again in each difference.
_ROUNDINGS, _EPSILON = 4, 2.0**-53
# Of x, which the promises allow.
_ULPS = 4
# A noisy function has been warned of, and an ordinary interval magnifies its noise by this much.
_NOISE_GAIN = 100


def rests_on_tails(law: Law) -> bool:
    return isinstance(law, GivenByTails) or any(map(rests_on_tails, parts_of(law)))


def _steps(law: Law) -> tuple[float, float]:
    """For a composed law, the coarsest step of any part stands for both tails."""
    if isinstance(law, SteppedTails):
        return law.steps
    return (max((max(_steps(part)) for part in parts_of(law)), default=0.0),) * 2


def rounding_of(law: Law) -> Parameter:
    """The u-error of each entry that truncations inside the law have made of rounded tails."""
    if isinstance(law, MagnifiesRounding):
        return law.rounding()
    return reduce(np.maximum, map(rounding_of, parts_of(law)), 0.0)


def rounding_errors(
    law: Law, ends: tuple[Floats, Floats, Parameter, Parameter], mass: Floats
) -> Floats:
    """The u-error in each interval. `ends` holds the signed tails at its bounds, and those."""
    start, stop, low, high = ends
    lower, upper = _steps(law)
    sizes = np.maximum(abs(start), abs(stop))
    step = np.maximum(*(np.where((t > -0.5) & np.signbit(t), upper, lower) for t in (start, stop)))
    mass = np.maximum(mass, CLOSE_TAILS * sizes * bool(summing(law)))
    allowed = _ULPS * np.spacing(np.maximum(abs(low), abs(high))) / (high - low)
    errors = _ROUNDINGS * np.maximum(step, _EPSILON * sizes) / mass
    # An atom, or an interval with an infinite end, has no such allowance.
    return np.asarray(np.clip(errors - np.nan_to_num(allowed, posinf=0), 0, 1))


def report_rounding(whole: Law, truncated: Law) -> None:
    """Raise, or warn, if an entry has too few digits left."""
    errors = np.asarray(rounding_of(truncated))
    if (worst := errors.max(initial=0)) <= max(whole.tol or 0, DEFAULT_TOL):
        return
    errors = np.broadcast_to(errors, truncated.shape)
    index = [int(i) for i in np.unravel_index(errors.argmax(), errors.shape)]
    message = (
        f"at index {index}, the interval has so little mass that the rounding of the cdf leaves a "
        f"u-error of {worst:.1e}. Build the law with from_pdf or from_logpdf to truncate it so far."
    )
    if whole.tol or worst > max(WORST_DEFAULT, _NOISE_GAIN * whole.accuracy.absolute):
        raise AccuracyError(message)
    warn(message)
