"""Checks, before a function is called again, that it is still the one that was fitted.

The table itself is the record, so this costs nothing at set-up and needs nothing stored.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rvcore._base.types import Floats, Indices
from rvcore._core.fit import POLYNOMIAL
from rvcore._fit.table import Table
from rvcore._formula.black_box import BlackBox
from rvcore._formula.function import Function

# Half of the points are spread by mass, and half by piece, which finds a light but sharp feature.
_POINTS = 12
# An irrational share of a piece's length, which is no node and no round number.
_INSIDE = 0.382
# A value may be off by ten times the default tolerance, and by this many times the estimated error
# of its piece: that is an error of its integral, which noise in one value far exceeds.
_CHANGED, _ERROR_MARGIN = 1e-9, 100
# Beyond this tail, a table is only accurate in absolute terms.
_LEAST_TAIL = 1e-12


class Record(NamedTuple):
    """What a table says that its function gives."""

    x: Floats
    expected: Floats
    slack: Floats

    def check(self, function: Function, reading: Callable[[Floats], Floats] = np.asarray) -> None:
        """`reading` turns the function's values into the table's terms."""
        if not isinstance(function, BlackBox):
            return
        found = reading(function(self.x))
        # An isolated bad value may have been there all along.
        failed = ~np.isfinite(found)
        found = np.where(failed & (failed.sum() == 1 < len(found)), self.expected, found)
        function.compare(self.x, found, self.expected, self.slack)


def _spread(masses: Floats) -> Indices:
    """Indices from all over a list of masses."""
    if not len(masses):
        return np.empty(0, int)
    shares, running = (np.arange(_POINTS) + 0.5) / _POINTS, masses.cumsum()
    by_mass = running.searchsorted(shares * running[-1])
    return np.unique(np.append(by_mass, (shares * len(masses)).astype(int)))


def _places(table: Table) -> tuple[Floats, Floats]:
    """Points inside pieces that carry weight, and the error of each piece."""
    pieces = table.pieces
    pieces = pieces[np.minimum(pieces["below"], pieces["above"]) + pieces["mass"] > _LEAST_TAIL]
    pieces = pieces[_spread(pieces["mass"])]
    x = pieces["low"] * (1 - _INSIDE) + pieces["high"] * _INSIDE
    usable = (pieces["kind"] == POLYNOMIAL) | ((not table.open_ends) & np.isfinite(x))
    x = np.where(pieces["kind"] == POLYNOMIAL, x, pieces["high"])
    return x[usable], pieces["error"][usable]


def density_record(table: Table) -> Record:
    x = _places(table)[0]
    # Where the function ran out of digits, a bridge stands in for it, and has no `least`.
    x = x[table.pieces["least"][table.pieces["high"].searchsorted(x)] > 0]
    values, errors = table.density(x)
    return Record(x, values, (_CHANGED + table.accuracy.absolute) * values + _ERROR_MARGIN * errors)


def tail_record(table: Table, upper: bool) -> Record:
    x, errors = _places(table)
    slack = _CHANGED + _ERROR_MARGIN * (errors + table.accuracy.absolute)
    return Record(x, table.tail(x, upper), slack)


def mass_record(values: Floats, masses: Floats, error: float) -> Record:
    chosen = _spread(masses)
    chosen = chosen[masses[chosen] > _LEAST_TAIL * masses.max(initial=0)]
    return Record(
        values[chosen], masses[chosen], (_CHANGED + _ERROR_MARGIN * error) * masses[chosen]
    )
