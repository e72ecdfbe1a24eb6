"""`Urn`: weights that change between draws."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from rvcore._api import checks
from rvcore._api.public import owns_its_members, public_names
from rvcore._base import arrays, storage
from rvcore._base.annotated import stripped
from rvcore._base.types import Array, Floats, Integers, Number, Size
from rvcore._core.weights import SumTree
from rvcore._engine.drawing import fill


class _StoredUrn(storage.Storable, tag="urn"):
    fields = ("weights",)

    def __init__(self, weights: Floats) -> None:
        self.weights = _vector(weights)


@owns_its_members
class Urn(SumTree):
    """Weights that change between draws. An update or a draw takes time in log(len(urn)).

    ``urn[i]`` and ``urn[i] = w`` take whatever index a numpy vector takes, and an update happens
    whole or not at all. Draws depend on the present weights alone, not on the updates that led to
    them, and a weight of zero is never drawn. Safe to share between threads.

    `weights` is a vector of finite numbers, none negative, with a finite sum. It may be empty or
    all zero, until a draw. ``ppf(u)`` gives the index that a uniform `u` would draw.
    """

    __module__ = "rvcore"
    __slots__ = ("__weakref__",)
    __dir__ = public_names

    def __init__(self, weights: ArrayLike) -> None:
        super().__init__(_vector(weights))

    @overload
    def ppf(self, u: Number) -> int: ...
    @overload
    def ppf(self, u: ArrayLike) -> Integers: ...
    def ppf(self, u: ArrayLike) -> Any:
        """The first index at which the running share of the total reaches `u`, in [0, 1].

        ``ppf(0)`` and ``ppf(1)`` are the first and the last index with weight.
        """
        uniforms = np.array(arrays.floats("u", u), order="C")
        checks.require("u", uniforms, (uniforms >= 0) & (uniforms <= 1), "between 0 and 1")
        items = uniforms.view(np.int64)
        self._find(items.reshape(-1))
        return items if items.ndim else int(items)

    def __repr__(self) -> str:
        count = len(self)
        return f"<Urn of {count} weight{'s' * (count != 1)}, total {self.total:g}>"

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("an urn's weights can only be copied; change them by urn[i] = w")
        return np.asarray(self[:], dtype)

    def __iter__(self) -> Iterator[float]:
        return map(float, self[:])

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.methodcaller("__new__", type(self)), (type(self),), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        return storage.stored(_StoredUrn(self[:]))

    def __setstate__(self, state: dict[str, Any]) -> None:
        if not isinstance(content := storage.restored(state), _StoredUrn):
            raise ValueError("the stored urn is damaged: it holds no weights. Build it afresh.")
        super().__init__(content.weights)

    def _read(self, key: Any) -> Any:
        index = _indices(key, len(self))
        weights = self._gather(index.reshape(-1)).reshape(index.shape)
        return weights if index.ndim else float(weights)

    def _write(self, key: Any, value: ArrayLike) -> None:
        index, given = _indices(key, len(self)), arrays.floats("weights", value)
        weights = np.empty(index.shape)
        try:
            weights[...] = given
        except ValueError:
            raise ValueError(
                f"weights of shape {given.shape} do not broadcast to the index's {index.shape}"
            ) from None
        if not self._scatter(index.reshape(-1), weights.reshape(-1)):
            first = arrays.is_mass(weights, log=False).argmin()
            _require_weights(f"the weight for index {index.flat[first]}", weights.flat[first])

    def _weight(self, w: Any) -> float:
        weight = checks.number("w", w)
        _require_weights("w", weight)
        return weight

    def _sample(self, size: Size, replace: bool, rng: Any) -> Any:
        shape, bits = () if size is None else checks.size_of(size), checks.bit_generator(rng)
        wanted = math.prod(shape)
        # Before any uniform is taken, so that a refusal leaves the generator as it was.
        self._require_weight(min(wanted, 1) if replace else wanted)
        items = np.empty(wanted, np.int64)
        fill(None, items.view(float), bits, workers=1)
        (self._find if replace else self._find_distinct)(items)
        return int(items[0]) if size is None else items.reshape(shape)


def _require_weights(name: str, values: Any) -> None:
    checks.require(name, values, arrays.is_mass(values, log=False), "finite and not negative")


def _vector(weights: ArrayLike) -> Floats:
    array = arrays.floats("weights", weights)
    if array.ndim != 1:
        raise ValueError(f"weights must be a vector, not an array of shape {array.shape}")
    _require_weights("weights", array)
    return np.require(array, requirements=["C", "A"])


def _indices(key: Any, count: int) -> Array:
    """What `key` selects from a vector of that length, as a private C-ordered int64 array.

    The core checks their range, and counts negative ones from the end.
    """
    if isinstance(key, tuple) and len(key) == 1:
        (key,) = key
    if isinstance(key, slice):
        span = range(count)[key]
        return np.arange(span.start, span.stop, span.step, dtype=np.int64)
    if not (key is None or key is ... or isinstance(key, tuple)):
        index = np.asarray(stripped("the index", key))
        if index.dtype.kind == "u" and index.size and index.max() >= count:
            raise IndexError(f"index {index.max()} is out of range for {count} weights")
        if index.dtype.kind in "iu" or (not index.size and not isinstance(key, np.ndarray)):
            return index.astype(np.int64, order="C")
        if index.dtype.kind != "b":
            raise IndexError(
                f"an index must be integers, a slice or a boolean mask, not {arrays.shown(key)}"
            )
    # Masks, and the rare forms, cost a pass over the urn.
    return np.array(np.arange(count, dtype=np.int64)[key], order="C")
