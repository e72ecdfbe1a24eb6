"""One-off weighted draws."""

from __future__ import annotations

import math
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._base import arrays
from rvcore._base.annotated import require_aligned
from rvcore._base.types import Array, Lengths, Size
from rvcore._choice.rows import WeightRows, with_replacement, without_replacement
from rvcore._core.weights import DECLINED, choose_few


@overload
def choice(
    a: Any,
    size: None = None,
    *,
    p: ArrayLike | None = None,
    logp: ArrayLike | None = None,
    replace: bool = True,
    rng: Any = None,
) -> Any: ...
@overload
def choice(
    a: Any,
    size: Lengths,
    *,
    p: ArrayLike | None = None,
    logp: ArrayLike | None = None,
    replace: bool = True,
    rng: Any = None,
) -> Array: ...
def choice(
    a: Any,
    size: Size = None,
    *,
    p: ArrayLike | None = None,
    logp: ArrayLike | None = None,
    replace: bool = True,
    rng: Any = None,
) -> Any:
    """Draw items by weight. To draw often from the same weights, use `from_weights`.

    Parameters
    ----------
    a : int or sequence
        The items, or their count for 0, 1, 2, ...
    size : int or tuple of ints, optional
        The shape of the result. By default one item is returned.
    p, logp : array, optional
        Weights with any sum, or their logs; equal by default. With shape ``(rows, k)`` each row
        is drawn from, and the result has shape ``(rows, *size)``.
    replace : bool
        If False, items come in the order of drawing one at a time from what is left.
    rng : optional
        As for `Sampler.sample`.
    """
    if logp is None and replace is True and (few := choose_few(a, size, p, rng)) is not DECLINED:
        return few
    require_aligned(a=a, p=p, logp=logp)
    items = None if np.isscalar(a) and not isinstance(a, str | bytes) else checks.items("a", a)
    count = checks.count("a", a, least=1) if items is None else len(items)
    if not count:
        raise ValueError("a is empty")
    shape = () if size is None else checks.size_of(size)
    wanted = math.prod(shape)
    if not replace and wanted > count:
        raise ValueError(f"size asks for {wanted} items without replacement, but a has {count}")
    if p is not None and logp is not None:
        raise TypeError("give p or logp, not both")
    bits = checks.bit_generator(rng)

    if p is None and logp is None:
        chosen = np.asarray(np.random.Generator(bits).choice(count, shape, bool(replace)))
    else:
        matrix = _rows("p" if logp is None else "logp", p if logp is None else logp, count)
        draw = with_replacement if replace or wanted <= 1 else without_replacement
        chosen = draw(matrix, wanted, bits).reshape(matrix.shape[:-1] + shape)
    if size is None and not chosen.ndim:
        return (
            int(chosen)
            if items is None
            else items[chosen]
            if items.ndim > 1
            else items.item(int(chosen))
        )
    return chosen if items is None else items.take(chosen, axis=0)


def _rows(name: str, weights: Any, count: int) -> WeightRows:
    plain = type(weights) is np.ndarray and weights.dtype.kind in "fiub"
    array = weights if plain else arrays.floats(name, weights)
    if array.ndim not in (1, 2) or array.shape[-1] != count:
        raise ValueError(f"{name} has shape {array.shape}, but a has {count} items")
    return WeightRows(name, array, checks.weights)
