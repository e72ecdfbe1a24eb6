"""A family's `points`, which may be a function of its parameters."""

import math
from functools import partial
from typing import Any, Self

import numpy as np

from rvcore._base import arrays
from rvcore._base.storage import Storable
from rvcore._base.types import Floats, Parameter
from rvcore._formula.adapt import adapted_for_each

# Each point is recorded by a call of its own, and more are not worth that.
_MOST_RECORDED = 16


def _point(function: Any, k: int, _: Any, *parameters: Any) -> Any:
    given = function(*parameters)
    points = given if isinstance(given, list | tuple) or np.ndim(given) else [given]
    return points[k] if k < len(points) else math.nan


class MovingPoints(Storable, tag="moving_points"):
    """`rule` is a flat array, a tuple of formulas, or a function that gives a number or several."""

    fields = ("rule",)
    needs_functions = True

    def __init__(self, rule: Any) -> None:
        self.rule = rule

    @classmethod
    def of(cls, function: Any, trial: tuple[Floats, ...]) -> Self:
        """`trial` holds parameters at which the formulas must agree with the function."""
        count = (plain := cls(function))(trial).shape[-1]
        each = [
            adapted_for_each("points", partial(_point, function, k), 0.0, 1.0, trial)
            for k in range(min(count, _MOST_RECORDED))
        ]
        recorded = 0 < count <= _MOST_RECORDED and all(point.tape for point in each)
        return cls(tuple(each)) if recorded else plain

    def __call__(self, args: tuple[Parameter, ...]) -> Floats:
        """Flat if they do not move, or else along a last axis. NaN stands for none."""
        if isinstance(self.rule, np.ndarray):
            return self.rule
        entries = np.broadcast_arrays(*map(np.atleast_1d, args))
        if not entries[0].size:
            return np.empty(0)
        with np.errstate(all="ignore"):
            try:
                points = self._at_once(entries)
            except (TypeError, ValueError):
                # It may take only numbers. If it fails on those too, the user sees why.
                rows = [self._alone(entry) for entry in np.broadcast(*entries)]
                points = np.full((len(rows), max(map(len, rows))), math.nan)
                for row, found in zip(points, rows, strict=True):
                    row[: len(found)] = found
        points = points.reshape(*entries[0].shape, points.shape[-1])
        return np.where(np.isfinite(points), points, math.nan)

    def _alone(self, entry: Any) -> Floats:
        return arrays.floats("points", self.rule(*map(float, entry))).ravel()

    def _at_once(self, entries: Any) -> Floats:
        """Raises ValueError unless the first entry and the last get what they get alone."""
        flat = [entry.flatten() for entry in entries]
        if isinstance(self.rule, tuple):
            columns = [point.tape.values([0.0, *flat]) for point in self.rule]
            return np.column_stack(np.broadcast_arrays(*columns))
        ends = [self._alone([values[k] for values in flat]) for k in (0, -1)]
        given = self.rule(*map(np.copy, flat))
        several = isinstance(given, list | tuple) or np.ndim(given) > 1
        columns = [np.broadcast_to(p, flat[0].shape) for p in (given if several else [given])]
        points = np.array(columns, float).reshape(len(columns), len(flat[0])).T
        if not all(np.array_equal(points[k], ends[k], equal_nan=True) for k in (0, -1)):
            raise ValueError("points mixes its entries up")
        return points


NO_POINTS = MovingPoints(np.empty(0))
