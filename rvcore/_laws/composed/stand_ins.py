"""Tables that stand in for quantile functions while a mixture is fitted.

The cdf behind a quantile function is slow, and rises in the steps of a float. Beside a smooth part
with a heavier tail, the fit would take each of those steps for detail.
"""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Floats
from rvcore._callables.function import Function
from rvcore._fit.cdf_fit import fit_cdf
from rvcore._fit.table import finished_table
from rvcore._fit.tolerance import FLOOR
from rvcore._laws.empirical.weights import Weights
from rvcore._laws.fitted.in_pieces import InPieces
from rvcore._laws.from_quantile import FromQuantile
from rvcore._laws.law import Law

# Tails at which a stand-in is sure to be looked at, however narrow its law is.
_LANDMARKS = np.array([1e-9, 1e-4, 0.01, 0.25, -0.25, -0.01, -1e-4, -1e-9])
# If the lower tail comes in steps too, the fit may be off by this many. A piece gets 1/32 of that.
_FLOOR_STEPS = 64


class _StandIn(InPieces):
    def breakpoints(self) -> Floats:
        """Its pieces meet only to within the rounding that they smooth over."""
        ends = np.append(self.table.pieces["low"], self.table.pieces["high"])
        ends = ends[np.isfinite(ends)]
        return np.union1d(ends, np.nextafter(ends, -math.inf))


def with_tables(value: Any, aim: float) -> Any:
    """The law with a table in place of each quantile function, or itself if it has none."""
    if isinstance(value, FromQuantile):
        return _table(value, aim)
    if isinstance(value, tuple):
        old = value
    elif isinstance(value, Law):
        old = tuple(getattr(value, field) for field in value.fields)
    else:
        return value
    new = tuple(with_tables(part, aim) for part in old)
    if all(a is b for a, b in zip(old, new, strict=True)):
        return value
    return new if isinstance(value, tuple) else type(value)(*new)


def _table(law: FromQuantile, aim: float) -> Law:
    points = law.quantile(_LANDMARKS)
    if law.atoms and (atoms := law.atoms.listed()) is not None:
        if not law.density:
            return Weights(law.atoms.pmf(atoms), False, atoms, False)
        points = np.concatenate([points, atoms, np.nextafter(atoms, -math.inf)])
    cdf = Function.of_arrays("the cdf behind ppf", lambda x: law.tail(x, False))
    floor = max(_FLOOR_STEPS * law.steps[0] / aim, FLOOR)
    fit = fit_cdf(cdf, None, (law.low, law.high), points, aim, floor=floor)
    return _StandIn(finished_table(cdf.name, fit, False, None, aim), law.low, law.high, None)
