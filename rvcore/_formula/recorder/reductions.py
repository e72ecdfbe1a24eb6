"""Sums, products and extremes of symbols. One over data is written out, term by term."""

import math
import string
from collections.abc import Callable
from functools import partial, reduce
from itertools import accumulate
from typing import Any

import numpy as np

from rvcore._formula.recorder import cells as layout
from rvcore._formula.recorder.cells import STEP
from rvcore._formula.recorder.elementary import truth
from rvcore._formula.recorder.indexing import converted
from rvcore._formula.recorder.recording import Recording
from rvcore._formula.recorder.symbol import (
    FUNCTIONS,
    METHODS,
    UFUNCS,
    Symbol,
    apply,
    lift,
    of_cells,
)

_EMPTY = {"add": 0.0, "multiply": 1.0, "logical_and": True, "logical_or": False}
FOLDS = {*_EMPTY, "maximum", "minimum", "fmax", "fmin", "logaddexp", "hypot"}


def _over_points(a: Symbol, cells: Any) -> Any:
    if a.kind == "b" or cells[0].size > 1:
        a.recording.refuse(layout.MixingError())
    steps = np.unique(cells & STEP)
    total = layout.total(a.recording, int(steps[0]) if len(steps) == 1 else None)
    return of_cells(a, np.full(cells.shape[1:], total, np.int64))


def fold(
    name: str,
    recording: Recording,
    a: Any,
    axis: Any = None,
    dtype: Any = None,
    *,
    keepdims: bool = False,
    initial: Any = None,
) -> Any:
    a = lift(recording, a)
    if name == "logaddexp":
        return np.log(fold("add", recording, np.exp(a), axis, keepdims=keepdims, initial=initial))
    if dtype is not None:
        a = converted(a, dtype)
    elif name.startswith("logical"):
        a = truth(a)
    elif a.kind == "b" and name in _EMPTY:
        a = a.as_kind("i")
    axes = range(a.ndim) if axis is None or not a.ndim else np.atleast_1d(axis).tolist()
    cells = np.moveaxis(a.cells, axes, range(len(axes)))
    cells = cells.reshape(math.prod(cells.shape[: len(axes)]), *cells.shape[len(axes) :])
    if not len(cells):
        result = lift(recording, np.full(cells.shape[1:], _EMPTY[name]))
    elif layout.spans_points(cells):
        result = _over_points(a, cells)
    else:
        # Neighbours are joined in pairs, which keeps the rounding of a long sum small.
        while len(cells) > 1:
            even = len(cells) & ~1
            pairs = UFUNCS[name](of_cells(a, cells[0:even:2]), of_cells(a, cells[1:even:2]))
            cells = np.concatenate([pairs.cells, cells[even:]])
        result = of_cells(a, cells[0].copy())
    if initial is not None:
        result = apply(recording, name, result, initial)
    return np.expand_dims(result, tuple(axes)) if keepdims else result


def _mean(recording: Recording, a: Any, axis: Any = None, *rest: Any, **options: Any) -> Any:
    a = lift(recording, a)
    total = fold("add", recording, a, axis, *rest, **options)
    return total / (a.size // total.size)


def _average(recording: Recording, a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return _mean(recording, a, axis)
    a, weights = lift(recording, a), lift(recording, weights)
    if weights.shape != a.shape:
        return np.moveaxis(a, axis, -1) @ weights / weights.sum()
    return (a * weights).sum(axis) / weights.sum(axis)


def _running(name: str, recording: Recording, a: Any, axis: Any = None) -> Any:
    a = lift(recording, a)
    rows: Any = np.ravel(a) if axis is None else np.moveaxis(a, axis, 0)
    if layout.spans_points(rows.cells):
        recording.refuse(layout.MixingError())
    rows = rows.as_kind("i") if a.kind == "b" else rows
    return np.stack(list(accumulate(rows, UFUNCS[name])), axis or 0)


def _trapezoid(recording: Recording, y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    y = np.moveaxis(lift(recording, y), axis, -1)
    if layout.spans_points(np.moveaxis(y.cells, -1, 0)):
        return y.sum(-1)
    if x is not None:
        x = lift(recording, x)
        dx = np.diff(x if x.ndim == 1 else np.moveaxis(x, axis, -1))
    return ((y[..., 1:] + y[..., :-1]) * dx).sum(-1) / 2


def _diff(recording: Recording, a: Any, n: int = 1, axis: int = -1) -> Any:
    a = np.moveaxis(lift(recording, a), axis, -1)
    for _ in range(n):
        a = a[..., 1:] - a[..., :-1]
    return np.moveaxis(a, -1, axis)


def _matmul(a: Any, b: Any) -> Any:
    if not (a.ndim and b.ndim) or a.shape[-1] != b.shape[-min(b.ndim, 2)]:
        raise ValueError(f"the shapes {a.shape} and {b.shape} do not fit a product of matrices")
    if b.ndim == 1:
        return (a * b).sum(-1)
    return (a[..., None] * (b if a.ndim == 1 else b[..., None, :, :])).sum(-2)


def _dot(recording: Recording, a: Any, b: Any) -> Any:
    a, b = lift(recording, a), lift(recording, b)
    if b.ndim > 2:
        recording.refuse("numpy.dot with a stack of matrices")
    return _matmul(a, b) if a.ndim and b.ndim else a * b


def _einsum(recording: Recording, subscripts: str, *operands: Any, optimize: Any = None) -> Any:
    symbols = [lift(recording, operand) for operand in operands]
    given, arrow, wanted = subscripts.replace(" ", "").partition("->")
    spare = "".join(letter for letter in string.ascii_letters if letter not in subscripts)
    terms, most = [], 0
    for term, a in zip(given.split(","), symbols, strict=True):
        hidden = a.ndim - len(term.replace("...", ""))
        terms.append(term.replace("...", spare[:hidden][::-1]))
        most = max(most, hidden)
    if not arrow:
        wanted = "..." + "".join(sorted(c for c in given if c.isalpha() and given.count(c) == 1))
    wanted = wanted.replace("...", spare[:most][::-1])
    order = wanted + "".join(sorted(set("".join(terms)) - set(wanted)))
    product: Any = 1
    for term, a in zip(terms, symbols, strict=True):
        cells = np.einsum(f"{term}->{''.join(c for c in order if c in term)}", a.cells)
        absent = tuple(k for k, letter in enumerate(order) if letter not in term)
        product = product * of_cells(a, np.expand_dims(cells, absent))
    return product.sum(tuple(range(len(wanted), len(order))))


def _norm(
    recording: Recording, x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False
) -> Any:
    x = lift(recording, x)
    if ord is not None and x.ndim > 1 and not isinstance(axis, int):
        recording.refuse("the norm of a matrix")
    if ord in (None, 2):
        return np.sqrt((x * x).sum(axis, keepdims=keepdims))
    if ord == math.inf:
        return abs(x).max(axis, keepdims=keepdims)
    return (abs(x) ** ord).sum(axis, keepdims=keepdims) ** (1 / ord)


def logsumexp(a: Any, axis: Any = None, b: Any = None, keepdims: bool = False) -> Any:
    return np.log((np.exp(a) if b is None else b * np.exp(a)).sum(axis, keepdims=keepdims))


def softmax(x: Any, axis: Any = None) -> Any:
    return np.exp(x) / np.exp(x).sum(axis, keepdims=True)


def log_softmax(x: Any, axis: Any = None) -> Any:
    return x - logsumexp(x, axis, keepdims=True)


def _as_method(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, *rest, **options: function(a.recording, a, *rest, **options)


def _skipping_nan(recording: Recording, a: Any, *rest: Any, **options: Any) -> Any:
    a = lift(recording, a)
    over_points = layout.spans_points(a.cells.ravel()) and a.ndim == 1
    return (a if over_points else np.where(np.isnan(a), 0, a)).sum(*rest, **options)


_BY_NAME: dict[str, Callable[..., Any]] = {
    **{"sum": partial(fold, "add"), "prod": partial(fold, "multiply")},
    **{"max": partial(fold, "maximum"), "min": partial(fold, "minimum")},
    **{"all": partial(fold, "logical_and"), "any": partial(fold, "logical_or")},
    **{"cumsum": partial(_running, "add"), "cumprod": partial(_running, "multiply")},
    **{"mean": _mean, "dot": _dot},
}
METHODS.update({name: _as_method(function) for name, function in _BY_NAME.items()})
_BY_NAME.update(
    amax=_BY_NAME["max"],
    amin=_BY_NAME["min"],
    nanmax=partial(fold, "fmax"),
    nanmin=partial(fold, "fmin"),
    nansum=_skipping_nan,
    average=_average,
    diff=_diff,
    einsum=_einsum,
    inner=lambda recording, a, b: _dot(recording, a, np.transpose(b)),
    outer=lambda recording, a, b: np.ravel(lift(recording, a))[:, None] * np.ravel(b),
    trapezoid=_trapezoid,
    trapz=_trapezoid,
    polyval=lambda recording, p, x: reduce(lambda y, c: y * x + c, p, lift(recording, 0.0)),
)
FUNCTIONS.update({vars(np)[name]: f for name, f in _BY_NAME.items() if name in vars(np)})
FUNCTIONS[np.linalg.norm] = _norm
UFUNCS["matmul"] = _matmul
UFUNCS["vecdot"] = lambda a, b: (a * b).sum(-1)
trapezoid = _as_method(_trapezoid)
