"""Draws of items that are not plain numbers: strings, dates, objects."""

from typing import Any

import numpy as np

from rvcore._base import arrays
from rvcore._base.caching import cached
from rvcore._base.types import Array, Floats, Parameter, Shape, UserFunction
from rvcore._engine.filling import LONG_BLOCK, Pace
from rvcore._engine.inverter import Inverter
from rvcore._laws import queries
from rvcore._laws.empirical.stacked import Stacked
from rvcore._laws.law import Law


class Labels(Inverter, tag="labelled"):
    """A law of positions, and the label at each."""

    fields = ("positions", "labels")
    pace = Pace(LONG_BLOCK, threaded=True)

    def __init__(self, positions: Law, labels: Array) -> None:
        self.positions, self.labels = positions, labels
        self.shape = positions.shape

    def select(self, shape: Shape, index: Any) -> "Labels":
        return Labels(self.positions.select(shape, index), self.labels)

    @property
    def out_dtypes(self) -> tuple[np.dtype[Any], ...]:
        return (self.labels.dtype,)

    def describe(self) -> str:
        return f"from_weights({len(self.labels)} labels)"

    def extremes(self) -> tuple[Parameter, Parameter]:
        return self.positions.extremes()

    def check_range(self, dtype: np.dtype[Any]) -> None:
        """Labels fit their own dtype."""

    def quantile(self, t: Floats) -> Array:
        return np.asarray(self.labels.take(self.positions.quantile(t).astype(np.intp)))

    def write(self, out: Array, tails: Floats) -> None:
        self.labels.take(self.positions.quantile(tails).astype(np.intp), out=out, mode="clip")

    @cached
    def _index(self) -> dict[Any, list[int]]:
        index: dict[Any, list[int]] = {}
        for position, label in enumerate(self.labels):
            index.setdefault(label, []).append(position)
        return index

    def _find(self, label: Any) -> Floats:
        """Every position that holds the label."""
        try:
            found = self._index.get(label, [])
        except TypeError:
            found = [k for k, own in enumerate(self.labels) if own is label or np.all(own == label)]
        return np.array(found, float)

    def at(self, positions: Floats) -> Any:
        missing = np.isnan(positions)
        labels = self.labels[np.where(missing, 0, positions).astype(np.intp)[..., None]]
        if missing.any():
            labels = np.where(missing[..., None], np.nan, labels.astype(object))
        return labels[..., 0][()]

    def last_positions(self, labels: Array) -> Floats:
        """NaN for one that is not among ours."""
        found = [max(self._find(label), default=np.nan) for label in labels.flat]
        return np.reshape(np.array(found, float), labels.shape)

    def mass(self, labels: Array, log: bool) -> Any:
        found = [self._find(label) for label in labels.flat]
        shape = arrays.broadcast(x=labels, parameters=self.positions)
        masses, add = np.full(shape, -np.inf if log else 0.0)[()], np.logaddexp if log else np.add
        # A label may be at several positions.
        for k in range(max(map(len, found), default=0)):
            at = np.reshape([own[k] if k < len(own) else -1.0 for own in found], labels.shape)
            with np.errstate(under="ignore"):
                masses = add(masses, queries.mass(self.positions, np.broadcast_to(at, shape), log))
        return masses

    def expect(self, f: UserFunction) -> Parameter:
        def at(positions: Floats) -> Floats:
            return arrays.floats("the result of f", [f(self.labels[int(k)]) for k in positions])

        if isinstance(self.positions, Stacked):
            return self.positions.for_each_table(lambda law: law.expect(at))
        return self.positions.expect(at)
