"""A distribution over items that are not plain numbers: strings, dates, objects."""

from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._api.sampler import Sampler
from rvcore._base import arrays
from rvcore._base.types import Array, Floats, Parameter, Size, UserFunction
from rvcore._engine import drawing
from rvcore._engine.source import Source
from rvcore._fit.tolerance import Accuracy
from rvcore._laws.empirical.weights import Weights


class Labels(Source, tag="labelled"):
    fields = ("positions", "labels")

    def __init__(self, positions: Weights, labels: Array) -> None:
        self.positions, self.labels = positions, labels

    @property
    def out_dtypes(self) -> tuple[np.dtype[Any], ...]:
        return (self.labels.dtype,)

    def describe(self) -> str:
        return f"from_weights({len(self.labels)} labels)"

    def extremes(self) -> tuple[Parameter, Parameter]:
        return self.positions.extremes()

    def check_range(self, dtype: np.dtype[Any]) -> None:
        """Labels fit their own dtype."""

    def fill(self, out: Array, bits: Any, workers: int) -> None:
        flat = out.reshape(-1)
        for start, tails in drawing.tail_blocks(bits, out.size):
            chosen = self.positions.quantile(tails).astype(np.intp)
            self.labels.take(chosen, out=flat[start : start + len(tails)], mode="clip")

    @cached_property
    def _index(self) -> dict[Any, list[int]]:
        index: dict[Any, list[int]] = {}
        for position, label in enumerate(self.labels):
            index.setdefault(label, []).append(position)
        return index

    def find(self, label: Any) -> Floats:
        """Every position that holds the label."""
        try:
            found = self._index.get(label, [])
        except TypeError:
            found = [k for k, own in enumerate(self.labels) if own is label or np.all(own == label)]
        return np.array(found, float)


class LabelledDistribution(Distribution):
    """Its items are ordered as they were given. It has no arithmetic."""

    __slots__ = ()
    _holds = Labels
    _source: Labels  # type: ignore[assignment]

    @property
    def _law(self) -> NoReturn:
        kind = self._source.labels.dtype
        raise TypeError(
            f"this needs numbers that a float64 holds exactly, but the values are {kind}"
        )

    @property
    def _positions(self) -> Distribution:
        return Distribution(self._source.positions)

    @property
    def accuracy(self) -> Accuracy:
        return self._positions.accuracy

    def __repr__(self) -> str:
        return f"<Distribution {self._source.describe()}, u-error {self.accuracy.relative:.0e}>"

    def support(self) -> tuple[Any, Any]:
        return self.ppf(0), self.ppf(1)

    def ppf(self, u: ArrayLike) -> Any:
        return self._labels_at(self._positions.ppf(u))

    def isf(self, q: ArrayLike) -> Any:
        return self._labels_at(self._positions.isf(q))

    def cdf(self, x: Any) -> Any:
        return self._positions.cdf(self._for_each(x, self._last_position))

    def sf(self, x: Any) -> Any:
        return self._positions.sf(self._for_each(x, self._last_position))

    def pmf(self, x: Any) -> Any:
        return self._for_each(x, lambda label: self._positions.pmf(self._source.find(label)).sum())

    def logpmf(self, x: Any) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(self.pmf(x))

    def expect(self, f: UserFunction) -> Any:
        labels = self._source.labels

        def at(positions: Floats) -> Floats:
            return arrays.floats("the result of f", [f(labels[int(k)]) for k in positions])

        return self._source.positions.expect(at)

    def sum_of(self, n: int) -> Sampler:
        return self._law

    def _sample(self, size: Size, rng: Any, out: Array | None, workers: int) -> Any:
        return Sampler._sample(self, size, rng, out, workers)

    def _labels_at(self, positions: Floats) -> Any:
        missing = np.isnan(positions)
        labels = self._source.labels[np.where(missing, 0, positions).astype(np.intp)[..., None]]
        if missing.any():
            labels = np.where(missing[..., None], np.nan, labels.astype(object))
        return labels[..., 0][()]

    def _last_position(self, label: Any) -> float:
        return float(max(self._source.find(label), default=np.nan))

    def _for_each(self, x: Any, value: UserFunction) -> Any:
        """A list or an array holds many labels; anything else, a tuple too, is one."""
        if not (isinstance(x, list) or (hasattr(x, "__array__") and np.ndim(x))):
            return np.float64(value(x))
        labels = checks.items("x", x)
        return np.reshape([value(label) for label in labels.flat], labels.shape)
