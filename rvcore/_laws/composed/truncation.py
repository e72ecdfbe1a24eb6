"""A law given an interval."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rvcore._base.errors import NoMassError
from rvcore._base.types import Floats, Parameter
from rvcore._laws.capabilities import ClosedForm, Cut, Cuts, CutsEach, GivenByTails
from rvcore._laws.composed.collapsed import Collapsed
from rvcore._laws.composed.conditioned import Conditioned
from rvcore._laws.fitted.refit import refit_density, refit_pmf
from rvcore._laws.law import Law

_CLOSED = True, True


def truncated(
    law: Law, low: Parameter, high: Parameter, closed: tuple[bool, bool] = _CLOSED
) -> Law:
    """The law between two bounds. Raises NoMassError if there is none."""
    if closed != _CLOSED and law.atoms:
        low = low if closed[0] else np.nextafter(low, math.inf)
        high = high if closed[1] else np.nextafter(high, -math.inf)
    return _cut(law, low, high).law


def truncate(law: Law, low: Parameter, high: Parameter) -> Cut:
    """`truncated`, and for a single law the mass that the interval had."""
    cut = _cut(law, low, high)
    if isinstance(cut.law, Truncated) and not cut.law.shape and math.isnan(cut.log_mass):
        return Cut(cut.law, float(cut.law.log_mass))
    return cut


def _is_array(bound: Parameter) -> bool:
    return type(bound) is not float and np.ndim(bound) > 0


def _cut(law: Law, low: Any, high: Any) -> Cut:
    """By the first of these that serves: the law's own `cut`, a family's own functions, a
    table fitted to its density or pmf there, and `Truncated`."""
    if law.shape or _is_array(low) or _is_array(high):
        return Cut(_for_each_entry(law, low, high))
    if low <= law.low and high >= law.high:
        return Cut(law, 0.0)
    low, high = float(max(low, law.low)), float(min(high, law.high))
    if low > high or (low == high and not law.atoms):
        raise NoMassError(f"the support is ({law.low}, {law.high})")
    if isinstance(law, Cuts):
        return law.cut(low, high)
    if isinstance(law, ClosedForm) and (unfitted := law.cut_unfitted(law, low, high)):
        return Cut(unfitted)
    if cut := (refit_pmf if law.integer else refit_density)(law, low, high):
        return cut
    slow = Truncated(law, low, high)
    if not slow.log_mass > -math.inf:
        raise NoMassError("the density is zero there, to the precision of a float")
    return Cut(slow)


def _for_each_entry(law: Law, low: Parameter, high: Parameter) -> Law:
    if isinstance(law, Collapsed):
        point = law.flags > 0
        require_mass(~np.asarray(point) | ((low <= law.point) & (law.point <= high)), law.shape)
        rest = _for_each_entry(law.inner, law.either(-math.inf, low), law.either(math.inf, high))
        return Collapsed(rest, law.flags, law.point)
    if law.integer:
        low, high = np.ceil(low), np.floor(high)
    low, high = np.maximum(low, law.low), np.minimum(high, law.high)
    require_mass(low <= high if law.atoms else low < high, law.shape)
    if isinstance(law, CutsEach) and (cut := law.cut_each(low, high)):
        return cut
    conditioned = Truncated(law, low, high)
    require_mass(conditioned.has_mass(), conditioned.shape)
    # Its arrays are made here, so that drawing needs none.
    _ = conditioned.kernel
    return conditioned


def require_mass(has_mass: Any, shape: tuple[int, ...]) -> None:
    """Names the first entry that has none, once `has_mass` is broadcast against `shape`."""
    if np.all(has_mass):
        return
    has_mass = np.broadcast_to(has_mass, np.broadcast_shapes(np.shape(has_mass), shape))
    if not has_mass.all():
        index = tuple(int(i) for i in np.unravel_index(has_mass.argmin(), has_mass.shape))
        raise NoMassError(f"at index {list(index)}", index=index)


class Truncated(Conditioned, Cuts, CutsEach, tag="conditioned"):
    """Leaves a second truncation, and sums over atoms, to the best route for its inner law."""

    def cut(self, low: float, high: float) -> Cut:
        law, log_mass = truncate(self.inner, low, high)
        return Cut(law, log_mass - float(self.log_mass))

    def cut_each(self, low: Parameter, high: Parameter) -> Law:
        return truncated(self.inner, low, high)

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        if self.inner.atoms or isinstance(self.inner, GivenByTails):
            return truncated(self.inner, self.low, self.high).expect(f)
        return super().expect(f)
