"""Tables that stand in for the parts of a law while it is mixed or truncated."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from rvcore._base.errors import AccuracyError, DensityError
from rvcore._base.types import Floats
from rvcore._fit.cdf_fit import fit_cdf
from rvcore._fit.table import finished_table
from rvcore._fit.tolerance import FLOOR
from rvcore._formula.black_box import BlackBox
from rvcore._laws.empirical.weights import Weights
from rvcore._laws.fitted.from_cdf import FromCdf, law_from_cdf
from rvcore._laws.fitted.from_density import FromDensity
from rvcore._laws.fitted.in_pieces import InPieces
from rvcore._laws.from_quantile import FromQuantile
from rvcore._laws.law import Law

# Tails at which a stand-in is sure to be looked at, however narrow its law is.
_LANDMARKS = np.array([1e-9, 1e-4, 0.01, 0.25, -0.25, -0.01, -1e-4, -1e-9])
# If the lower tail comes in steps too, the fit may be off by this many. A piece gets 1/32 of that.
_FLOOR_STEPS = 64
# The first that a density allows. The finer the table, the fewer draws need the function.
_SHARP_TOLERANCES = 1e-13, 1e-12
# Far out, the rounding of a log near -700 would defeat a finer fit.
_DEEP_TOLERANCE = 2e-12
_SHARP: WeakKeyDictionary[Law, Law | None] = WeakKeyDictionary()


class _StandIn(InPieces):
    def breakpoints(self) -> Floats:
        """Its pieces meet only to within the rounding that they smooth over."""
        ends = np.append(self.table.pieces["low"], self.table.pieces["high"])
        ends = ends[np.isfinite(ends)]
        return np.union1d(ends, np.nextafter(ends, -math.inf))


def with_tables(law: Law, aim: float) -> Any:
    """The law with a table in place of each quantile function.

    The cdf behind one is slow, and rises in the steps of a float. Beside a smooth part with a
    heavier tail, a fit would take each of those steps for detail.
    """
    return replaced(law, FromQuantile, lambda part: _table(part, aim))


def sharpened(law: Law) -> Law:
    """With each density and cdf fitted more finely, since a truncation magnifies its error."""
    finer: Law = replaced(replaced(law, FromDensity, _sharp), FromCdf, _sharp)
    return finer


def _sharp(law: FromDensity | FromCdf) -> Law:
    if law not in _SHARP:
        refit: Callable[[Any], Law | None] = _from_cdf if isinstance(law, FromCdf) else _refitted
        _SHARP[law] = None if law.lost else refit(law)
    return _SHARP[law] or law


def _from_cdf(law: FromCdf) -> Law | None:
    law.verify()
    edges = law.table.pieces["high"]
    for tol in _SHARP_TOLERANCES:
        if law.accuracy.absolute <= tol and (
            any(law.steps) or law.accuracy.relative <= _DEEP_TOLERANCE
        ):
            break
        with suppress(AccuracyError, DensityError):
            return law_from_cdf(law.lower, law.upper, law.slope, (law.low, law.high), edges, tol)
    return None


def _refitted(law: FromDensity) -> Law | None:
    law.verify()
    support, places = (law.low, law.high), law.table.pieces["low"]
    for tol in _SHARP_TOLERANCES:
        if law.accuracy.relative <= tol:
            break
        try:
            finer = FromDensity.fit(law.function, law.log, support, law.points, tol, places)
        except (AccuracyError, DensityError):
            continue
        if finer.accuracy.relative <= tol:
            finer.tol = _DEEP_TOLERANCE
            return finer
    return None


def replaced(value: Any, kind: type, stand_in: Callable[[Any], Any]) -> Any:
    """With a stand-in for each law of that kind, or itself if it holds none."""
    if isinstance(value, kind):
        return stand_in(value)
    if isinstance(value, tuple):
        old = value
    elif isinstance(value, Law):
        old = tuple(getattr(value, field) for field in value.fields)
    else:
        return value
    new = tuple(replaced(part, kind, stand_in) for part in old)
    if all(a is b for a, b in zip(old, new, strict=True)):
        return value
    return new if isinstance(value, tuple) else type(value)(*new)


def _table(law: FromQuantile, aim: float) -> Law:
    points = law.quantile(_LANDMARKS)
    if law.atoms and (atoms := law.atoms.listed()) is not None:
        if not law.density:
            return Weights(law.atoms.pmf(atoms), False, atoms, False)
        points = np.concatenate([points, atoms, np.nextafter(atoms, -math.inf)])
    cdf = BlackBox.of_arrays("the cdf behind ppf", lambda x: law.tail(x, False))
    floor = max(_FLOOR_STEPS * law.steps[0] / aim, FLOOR)
    fit = fit_cdf(cdf, None, (law.low, law.high), points, aim, floor=floor)
    return _StandIn(finished_table(cdf.name, fit, False, None, aim), law.low, law.high, None)
