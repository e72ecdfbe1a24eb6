"""The elementwise functions of numpy's that are no ufuncs, and the options of those that are."""

import math
from functools import partial, reduce
from typing import Any

import numpy as np

from rvcore._base.floats import LARGEST
from rvcore._core.formula import OPERATIONS
from rvcore._formula.recorder.elementary import common_kind, truth, where
from rvcore._formula.recorder.indexing import Positions, converted
from rvcore._formula.recorder.recording import Recording
from rvcore._formula.recorder.reductions import FOLDS, fold
from rvcore._formula.recorder.symbol import (
    FUNCTIONS,
    METHODS,
    Symbol,
    SymbolArray,
    apply,
    lift,
    primitive,
)

# A search is written out as a comparison with each edge. Beyond this many, a black box is quicker.
_MOST_EDGES = 1024
# Inside this, the series of sinc below is right to the last bit, and unlike 0 / 0 can be bounded.
_SINC_SERIES = 1e-4


def _stored(recording: Recording, out: Any, value: Symbol) -> Any:
    if not isinstance(out, SymbolArray):
        recording.refuse("a change in place to an array from outside the function")
    if (
        common_kind(out, value) != out.kind
        or np.broadcast_shapes(value.shape, out.shape) != out.shape
    ):
        raise TypeError("the result does not fit the array that is to hold it")
    lift(recording, out)[...] = value
    return out


def _ufunc(recording: Recording, name: str, method: str, *inputs: Any, **options: Any) -> Any:
    if method == "reduce" and name in FOLDS:
        options.setdefault("axis", 0)
        return fold(name, recording, *inputs, **options)
    if method == "outer" and not options:
        first, second = (lift(recording, operand) for operand in inputs)
        return apply(recording, name, first[..., *[None] * second.ndim], second)
    (out,), chosen = options.pop("out", (None,)), options.pop("where", True)
    if (dtype := options.pop("dtype", None)) is not None:
        inputs = tuple(converted(lift(recording, operand), dtype) for operand in inputs)
    if method != "__call__" or options or (out is None and chosen is not True):
        recording.refuse(name if method == "__call__" else f"{name}.{method}")
    result = apply(recording, name, *inputs)
    if chosen is not True:
        result = _where(recording, chosen, result, out)
    return result if out is None else _stored(recording, out, result)


def _where(recording: Recording, condition: Any, *choices: Any) -> Any:
    condition = lift(recording, condition)
    return where(truth(condition), *choices) if choices else (Positions(condition),)


def _select(recording: Recording, condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _where(recording, condition, choice, default)
    return default


def _piecewise(
    recording: Recording, x: Any, condlist: Any, funclist: Any, *extra: Any, **options: Any
) -> Any:
    conditions = condlist if isinstance(condlist, list | tuple) else [condlist]
    masks = [truth(lift(recording, condition)) for condition in conditions]
    if len(funclist) == len(masks) + 1:
        masks.append(~reduce(np.logical_or, masks))
    x, result = lift(recording, x), 0
    for mask, part in zip(masks, funclist, strict=True):
        result = where(mask, part(x.copy(), *extra, **options) if callable(part) else part, result)
    return converted(lift(recording, result), x.dtype)


def _interp(
    recording: Recording,
    x: Any,
    xp: Any,
    fp: Any,
    left: Any = None,
    right: Any = None,
    period: Any = None,
) -> Any:
    x, xp, fp = lift(recording, x), np.asarray(xp, float), np.asarray(fp, float)
    if period is not None:
        period, left, right = abs(period), None, None
        order = (xp % period).argsort()
        x, xp, fp = x % period, xp[order] % period, fp[order]
        xp, fp = np.r_[xp[-1] - period, xp, xp[0] + period], np.r_[fp[-1], fp, fp[0]]
    if not (np.isfinite([xp, fp]).all() and (np.diff(xp) >= 0).all()):
        recording.refuse("numpy.interp in a table that is not finite and in order")
    tables = recording.steps.table(xp), recording.steps.table(fp)
    result = primitive(OPERATIONS["interp"], "f", x, tables=tables)
    result = result if left is None else where(x < xp[0], left, result)
    return result if right is None else where(x > xp[-1], right, result)


def _searchsorted(recording: Recording, a: Any, v: Any, side: str = "left") -> Any:
    edges, v = np.asarray(a), lift(recording, v)
    if len(edges) > _MOST_EDGES or not (edges[1:] >= edges[:-1]).all():
        recording.refuse(f"a search among edges that are out of order, or over {_MOST_EDGES}")
    return (edges < v[..., None] if side == "left" else edges <= v[..., None]).sum(-1)


def filled(recording: Recording, shape: Any, value: Any, dtype: Any) -> SymbolArray:
    value = converted(lift(recording, value), dtype)
    return SymbolArray(recording, -1, value.kind, np.full(shape, value.cells))


def _like(
    fill_value: Any, recording: Recording, a: Any, dtype: Any = None, *, shape: Any = None
) -> Any:
    a = lift(recording, a)
    return filled(recording, a.shape if shape is None else shape, fill_value, dtype or a.dtype)


def _nan_to_num(
    recording: Recording,
    x: Any,
    copy: bool = True,
    nan: float = 0.0,
    posinf: Any = None,
    neginf: Any = None,
) -> Any:
    result = where(np.isnan(x), nan, x)
    result = where(x == math.inf, LARGEST if posinf is None else posinf, result)
    result = where(x == -math.inf, -LARGEST if neginf is None else neginf, result)
    return result if copy or not x.ndim else _stored(recording, x, result)


def _clip(
    recording: Recording, a: Any, a_min: Any = None, a_max: Any = None, out: Any = None, **ends: Any
) -> Any:
    low, high = ends.pop("min", a_min), ends.pop("max", a_max)
    if ends:
        recording.refuse(f"numpy.clip with {', '.join(ends)}")
    result = lift(recording, a).copy() if low is None else apply(recording, "maximum", a, low)
    result = result if high is None else np.minimum(result, high)
    return result if out is None else _stored(recording, out, result)


def _round(recording: Recording, a: Any, decimals: int = 0) -> Any:
    a, scale = lift(recording, a), float(10 ** abs(decimals))
    if not decimals:
        return np.rint(a).as_kind(a.kind)
    return np.rint(a * scale) / scale if decimals > 0 else np.rint(a / scale) * scale


def _sinc(recording: Recording, x: Any) -> Any:
    angle = math.pi * lift(recording, x)
    is_small = (angle < _SINC_SERIES) & (angle > -_SINC_SERIES)
    return where(is_small, 1 - angle * angle / 6, np.sin(angle) / angle)


def _isclose(recording: Recording, a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    a, b = lift(recording, a), lift(recording, b)
    return (abs(a - b) <= atol + rtol * abs(b)) & np.isfinite(b) | (a == b)


def _isin(recording: Recording, element: Any, test_elements: Any, invert: bool = False) -> Any:
    found = (lift(recording, element)[..., None] == np.ravel(test_elements)).any(-1)
    return ~found if invert else found


def _astype(a: Symbol, dtype: Any, copy: bool = True) -> Any:
    return a if not copy and np.dtype(dtype) == a.dtype else converted(a, dtype)


def _copyto(recording: Recording, dst: Any, src: Any, *, where: Any = True) -> None:
    _stored(recording, dst, _where(recording, where, src, dst))


FUNCTIONS.update(
    {
        np.where: _where,
        np.select: _select,
        np.piecewise: _piecewise,
        np.interp: _interp,
        np.searchsorted: _searchsorted,
        np.digitize: lambda recording, x, bins, right=False: _searchsorted(
            recording, bins, x, "left" if right else "right"
        ),
        np.nan_to_num: _nan_to_num,
        np.clip: _clip,
        np.round: _round,
        np.around: _round,
        np.sinc: _sinc,
        np.i0: lambda recording, x: apply(recording, "i0", x),
        np.isclose: _isclose,
        np.isin: _isin,
        np.copyto: _copyto,
        np.copy: lambda recording, a: lift(recording, a).copy(),
        np.real: lambda _, val: val,
        np.iscomplexobj: lambda _, x: False,
        np.result_type: lambda _, *given: np.result_type(*(getattr(a, "dtype", a) for a in given)),
        np.shape: lambda recording, a: lift(recording, a).shape,
        np.ndim: lambda recording, a: lift(recording, a).ndim,
        np.size: lambda recording, a: lift(recording, a).size,
        np.zeros_like: partial(_like, 0),
        np.ones_like: partial(_like, 1),
        np.empty_like: partial(_like, math.nan),
        np.full_like: lambda recording, a, fill_value, *rest, **options: _like(
            fill_value, recording, a, *rest, **options
        ),
    }
)
METHODS.update(
    ufunc=_ufunc,
    astype=_astype,
    clip=lambda a, *rest, **options: _clip(a.recording, a, *rest, **options),
    round=lambda a, decimals=0: _round(a.recording, a, decimals),
    conj=Symbol.copy,
)
