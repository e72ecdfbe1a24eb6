"""numpy's functions, each spelled out in primitive operations."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from rvcore._base.floats import LARGEST
from rvcore._base.types import Array


class Positions:
    """What `np.nonzero(mask)` gives: of use only as an index, where it stands for the mask."""

    def __init__(self, mask: Any) -> None:
        if mask.ndim != 1:
            mask.context.refuse("numpy.nonzero of a matrix")
        self.mask = mask != 0


def _matmul(a: Any, b: Any) -> Any:
    if not (1 <= a.ndim <= 2 and 1 <= b.ndim <= 2):
        a.context.refuse("a product of stacks of matrices")
    left = a.rearranged(lambda m: m[..., None]) if b.ndim == 2 else a
    return (left * b).sum(-b.ndim)


def _squared_if_same(a: Any, b: Any) -> Any:
    return a.apply("square", a) if a is b else a.apply("multiply", a, b)


def _reciprocal(a: Any) -> Any:
    return a.context.refuse("reciprocal of integers") if a.bounds.integer else 1 / a


def _ignoring_nan(extreme: np.ufunc) -> Callable[..., Any]:
    return lambda a, b: np.where(np.isnan(a), b, np.where(np.isnan(b), a, extreme(a, b)))


# By the name of the ufunc. The operands are lifted.
COMPOSITES: dict[str, Callable[..., Any]] = {
    "positive": lambda a: a.copy(),
    "conjugate": lambda a: a.copy(),
    "multiply": _squared_if_same,
    "fabs": abs,
    "reciprocal": _reciprocal,
    "float_power": lambda a, b: a**b,
    "greater": lambda a, b: b < a,
    "greater_equal": lambda a, b: b <= a,
    "not_equal": lambda a, b: ~(a == b),
    "logical_not": lambda a: a == 0,
    "logical_and": lambda a, b: (a != 0) & (b != 0),
    "logical_or": lambda a, b: (a != 0) | (b != 0),
    "logical_xor": lambda a, b: (a != 0) != (b != 0),
    "isfinite": lambda a: ~(np.isnan(a) | np.isinf(a)),
    "fmax": _ignoring_nan(np.maximum),
    "fmin": _ignoring_nan(np.minimum),
    "fmod": lambda a, b: np.where(a < 0, -(-a % abs(b)), a % abs(b)),
    "divmod": lambda a, b: (a // b, a % b),
    "heaviside": lambda a, b: np.where(a == 0, b, np.maximum(np.sign(a), 0.0)),
    **dict.fromkeys(("deg2rad", "radians"), lambda a: a * (math.pi / 180)),
    **dict.fromkeys(("rad2deg", "degrees"), lambda a: a * (180 / math.pi)),
    "xlogy": lambda a, b: a.apply("x_log_x", a) if a is b else a * np.log(b),
    "xlog1py": lambda a, b: a * np.log1p(b),
    "log_expit": lambda a: -np.logaddexp(0.0, -a),
    "logit": lambda a: np.log(a) - np.log1p(-a),
    "matmul": _matmul,
}


def _where(like: Any, condition: Any, *choices: Any) -> Any:
    if not choices:
        return (Positions(condition),)
    return like._do("where", like.lift(condition) != 0, *choices)


def _select(like: Any, condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _where(like, condition, choice, default)
    return default


def _piecewise(like: Any, x: Any, condlist: Any, funclist: Any, *extra: Any, **options: Any) -> Any:
    conditions = condlist if isinstance(condlist, list | tuple) else [condlist]
    masks = [like.lift(condition) != 0 for condition in conditions]
    if len(funclist) == len(masks) + 1:
        masks.append(~reduce(np.logical_or, masks))
    result = _filled(like, x, 0)
    for mask, part in zip(masks, funclist, strict=True):
        result[mask] = part(x[mask], *extra, **options) if callable(part) else part
    return result


def _polyval(like: Any, p: Any, x: Any) -> Any:
    return reduce(lambda total, coefficient: total * x + coefficient, p, like.lift(0.0))


def _norm(like: Any, x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    if ord not in (None, 2) or not isinstance(axis, int):
        like.context.refuse("a norm other than the length along an axis")
    return np.sqrt((x * x).sum(axis, keepdims=keepdims))


def _interp(
    like: Any, x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Any:
    xp, fp = np.asarray(xp, float), np.asarray(fp, float)
    if period is not None:
        period, left, right = abs(period), None, None
        order = (xp % period).argsort()
        x, xp, fp = x % period, xp[order] % period, fp[order]
        xp, fp = np.r_[xp[-1] - period, xp, xp[0] + period], np.r_[fp[-1], fp, fp[0]]
    beyond = fp[0] if left is None else left, fp[-1] if right is None else right
    return like._do("interp", x, xp, fp, *map(float, beyond))


def _filled(like: Any, a: Any, fill_value: Any, dtype: Any = None) -> Any:
    blank = like._do("zeros_like", like.lift(a).astype(float))
    if dtype is None and a.bounds.integer and not a.bounds.mask:
        like.context.refuse("an array like one that may hold integers")
    return (blank + fill_value).astype(a.dtype if dtype is None else dtype)


def _nan_to_num(
    like: Any, x: Any, copy: bool = True, nan: float = 0.0, posinf: Any = None, neginf: Any = None
) -> Any:
    result = x
    for infinity, stand_in in (math.inf, posinf), (-math.inf, neginf):
        if stand_in is not None:
            result = np.where(np.isinf(x) & (x * infinity > 0), stand_in, result)
    result = np.where(np.isnan(x), nan, result.clip(-LARGEST, LARGEST))
    return result if copy else x.overwrite(result)


def _clip(like: Any, a: Any, a_min: Any = None, a_max: Any = None, **options: Any) -> Any:
    return like.lift(a).clip(**{"min": a_min, "max": a_max} | options)


def _copyto(like: Any, dst: Any, src: Any, *, where: Any = True) -> None:
    like.writable(dst).overwrite(_where(like, where, src, dst))


def _joined(join: Callable[..., Array]) -> Callable[..., Any]:
    def joined(like: Any, arrays: Any, *arguments: Any, **options: Any) -> Any:
        first, *others = map(like.lift, arrays)
        return first.rearranged(lambda *parts: join(parts, *arguments, **options), *others)

    return joined


def _viewed(view: Callable[..., Any]) -> Callable[..., Any]:
    return lambda like, a, *rest, **options: a._view(lambda part: view(part, *rest, **options))


def _method(name: str) -> Callable[..., Any]:
    return lambda like, a, *arguments, **options: getattr(like.lift(a), name)(*arguments, **options)


_VIEWS = np.expand_dims, np.squeeze, np.ravel, np.reshape, np.transpose, np.broadcast_to
# Each takes first the stand-in that numpy asked, and then the arguments of the call.
FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.nonzero: _where,
    np.flatnonzero: lambda like, a: Positions(a),
    np.select: _select,
    np.piecewise: _piecewise,
    np.polyval: _polyval,
    np.interp: _interp,
    np.linalg.norm: _norm,
    np.nan_to_num: _nan_to_num,
    np.clip: _clip,
    np.copyto: _copyto,
    np.sinc: lambda like, x: like._do("sinc", x),
    np.dot: lambda like, a, b: like._do("matmul", a, b),
    np.outer: lambda like, a, b: np.multiply.outer(np.ravel(a), np.ravel(b)),
    np.real: lambda like, val: val,
    np.shape: lambda like, a: a.shape,
    np.ndim: lambda like, a: a.ndim,
    np.size: lambda like, a: a.size,
    np.atleast_1d: lambda like, a: a if a.ndim else a._view(np.atleast_1d),
    np.atleast_2d: lambda like, a: a if a.ndim > 1 else a._view(np.atleast_2d),
    np.full_like: _filled,
    np.zeros_like: lambda like, a, dtype=None: _filled(like, a, 0, dtype),
    np.ones_like: lambda like, a, dtype=None: _filled(like, a, 1, dtype),
    # A NaN is lifted as any value at all.
    np.empty_like: lambda like, a, dtype=None: _filled(like, a, math.nan, dtype),
    np.amax: _method("max"),
    np.amin: _method("min"),
    **{view: _viewed(view) for view in _VIEWS},
    **{
        join: _joined(join)
        for join in (np.stack, np.column_stack, np.vstack, np.hstack, np.concatenate)
    },
    **{
        getattr(np, name): _method(name)
        for name in ("sum", "mean", "prod", "max", "min", "all", "any", "copy", "round")
    },
}
