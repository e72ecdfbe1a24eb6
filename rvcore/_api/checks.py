"""Argument checks. Each names the argument and its value, and is written so that NaN fails."""

import math
import operator
import os
from collections.abc import Collection, Mapping, Set
from typing import Any

import numpy as np

from rvcore._base.annotated import stripped
from rvcore._base.arrays import floats, is_mass, shown
from rvcore._base.types import NUMBERS, Array, Floats, Parameter, Shape
from rvcore._core.draw import own_generator

LEAST_TOL = 1e-13


def number(name: str, value: Any) -> float:
    array = floats(name, value)
    if array.ndim:
        raise TypeError(f"{name} must be a single number, not {shown(value)}")
    return float(array)


def require(name: str, value: Any, holds: Any, wanted: str) -> None:
    """Raise unless `holds` is true everywhere, naming the first entry of `value` where it fails."""
    if holds is True or np.all(holds):
        return
    first = [int(i) for i in np.unravel_index(np.argmin(holds), np.shape(holds))]
    where = f" at index {first}" if first and not np.ndim(value) else ""
    if np.ndim(value):
        index = tuple(i % n for i, n in zip(first[-np.ndim(value) :], np.shape(value), strict=True))
        name, value = f"{name}[{', '.join(map(str, index))}]", value[index]
    raise ValueError(f"{name} must be {wanted}, not {shown(np.asarray(value).item())}{where}")


def count(name: str, value: Any, least: int = 0) -> int:
    try:
        whole = operator.index(value)
    except TypeError:
        whole = None
    if whole is None or isinstance(value, bool):
        raise TypeError(f"{name} must be an integer, not {shown(value)}")
    if whole < least:
        raise ValueError(f"{name} must be at least {least}, not {whole}")
    return whole


def size_of(value: Any) -> Shape:
    if isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim):
        return tuple(count("each entry of size", length) for length in value)
    return (count("size", value),)


def workers(value: Any) -> int:
    if count("workers", value, -1) == 0:
        raise ValueError("workers must be positive, or -1 for every core, not 0")
    if value > 0:
        return int(value)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def support(
    value: Any, default: tuple[float, float] = (-math.inf, math.inf)
) -> tuple[float, float]:
    if value is None:
        return default
    ends = floats("support", value)
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise ValueError(f"support must be a pair (low, high) with low < high, not {shown(value)}")
    return float(ends[0]), float(ends[1])


def points(value: Any, low: float, high: float) -> Floats:
    if value is None or (type(value) is tuple and not value):
        return np.empty(0)
    places = floats("points", value).ravel()
    inside = np.isfinite(places) & (places >= low) & (places <= high)
    require("points", places, inside, f"finite and inside the support ({low}, {high})")
    return places.copy()


def tol(value: Any) -> float | None:
    if value is None:
        return None
    tolerance = number("tol", value)
    require("tol", tolerance, LEAST_TOL <= tolerance < 1, f"at least {LEAST_TOL} and below 1")
    return tolerance


def parameter(name: str, value: Any) -> Parameter:
    """A float, or a private float64 array."""
    if type(value) in NUMBERS and (type(value) is not int or abs(value) < 1e308):
        return float(value)
    array = floats(name, value)
    return array.copy() if array.ndim else float(array)


def finite(name: str, value: Any) -> Parameter:
    value = parameter(name, value)
    require(name, value, abs(value) < math.inf, "finite")
    return value


def positive(name: str, value: Any) -> Parameter:
    value = parameter(name, value)
    require(name, value, (value > 0) & (value < math.inf), "positive and finite")
    return value


def relative_to(relation: str, name: str, other: Parameter) -> str:
    """Words for `require`, when one parameter must be ordered against another."""
    return f"{relation} {name}" + (f" ({other})" if isinstance(other, float) else "")


def vector(name: str, value: Any) -> Floats:
    """A private, non-empty float64 vector."""
    array = floats(name, value)
    if array.ndim != 1 or not len(array):
        raise ValueError(f"{name} must be a non-empty vector, not an array of shape {array.shape}")
    return (
        array.copy()
        if array is value or not array.flags.owndata or hasattr(value, "to_numpy")
        else array
    )


def weights(name: str, values: Floats, log: bool = False, first_row: int = 0) -> None:
    """Check a vector of weights, or rows of them that begin at `first_row` of the user's matrix."""
    valid = is_mass(values, log)
    if not valid.all():
        *row, column = np.unravel_index(valid.argmin(), values.shape)
        index = ", ".join(str(i) for i in [*(r + first_row for r in row), column])
        wanted = "finite or -inf" if log else "finite and not negative"
        raise ValueError(f"{name}[{index}] must be {wanted}, not {values[*row, column]}")
    positive = (values > (-math.inf if log else 0)).any(axis=-1)
    if not positive.all():
        where = f"[{positive.argmin() + first_row}]" if values.ndim > 1 else ""
        raise ValueError(f"the entries of {name}{where} are all {'-inf' if log else 'zero'}")


def same_length(name: str, values: Any, other: str, length: int) -> None:
    if len(values) != length:
        raise ValueError(f"{name} has {len(values)} entries, but {other} has {length}")


def items(name: str, value: Any) -> Array:
    """A sequence of anything as an array, in which no item changes its type."""
    if not isinstance(value, list | tuple):
        value = stripped(name, value)
    if isinstance(value, str | bytes | Mapping | Set) or not isinstance(value, Collection):
        raise TypeError(f"{name} must be a sequence, not {shown(value)}")
    if isinstance(value, list | tuple):
        kinds = set(map(type, value))
        if any(kind.__name__ == "MaskedConstant" for kind in kinds):
            stripped(name, value)
        numbers = all(
            issubclass(kind, int | float | np.number) and kind is not bool for kind in kinds
        )
        if not (numbers or (len(kinds) == 1 and issubclass(kinds.pop(), str | bool | np.generic))):
            return np.fromiter(value, object, len(value))
    return np.asarray(value)


def labels(name: str, value: Any) -> Array:
    """A list or an array holds many labels; anything else, a tuple too, is one."""
    if isinstance(value, list) or (hasattr(value, "__array__") and np.ndim(value)):
        return items(name, value)
    return np.fromiter([value], object, 1).reshape(())


def three_way(name: str, value: Any) -> bool | None:
    if value is not None and not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be None, True or False, not {shown(value)}")
    return None if value is None else bool(value)


def indices(value: Any, length: int) -> Array:
    """Positions along an axis of that length, which may count from its end."""
    array = np.asarray(stripped("indices", value))
    if array.dtype.kind not in "iu" and array.size:
        raise TypeError(f"indices must be integers, not {shown(value)}")
    if array.size and not -length <= int(array.min()) <= int(array.max()) < length:
        wrong = array[(array >= length) | (array.astype(np.intp) < -length)].flat[0]
        raise IndexError(f"index {wrong} is out of range for {length} laws")
    return array.astype(np.intp)


def one_of(name: str, value: Any, options: Collection[str]) -> None:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {list(options)}, not {shown(value)}")


def bit_generator(rng: Any, name: str = "rng") -> Any:
    if rng is None:
        return own_generator().bit_generator
    if isinstance(rng, np.random.Generator):
        return rng.bit_generator
    if isinstance(rng, np.random.RandomState):
        # default_rng does the same, but only from numpy 2.2.
        return rng._bit_generator
    try:
        return np.random.default_rng(rng).bit_generator
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(
            f"{name} must be None, a non-negative seed, a SeedSequence, a BitGenerator, a "
            f"Generator or a RandomState, not {shown(rng)}"
        ) from None


def result_shape(size: Any, out: Any, parameters: Shape, event: Shape) -> Shape:
    """The shape of the draws, without the `event` axes of a multivariate one."""
    shape = parameters if size is None else size_of(size)
    if out is not None:
        if not isinstance(out, np.ndarray):
            raise TypeError(f"out must be a numpy array, not {shown(out)}")
        if size is None:
            shape = out.shape[: out.ndim - len(event)]
        if out.shape != shape + event:
            raise ValueError(f"out has shape {out.shape}, but the draws have {shape + event}")
    if len(parameters) > len(shape) or any(
        own not in (1, asked) for own, asked in zip(parameters[::-1], shape[::-1], strict=False)
    ):
        raise ValueError(f"parameters of shape {parameters} do not broadcast to size {shape}")
    return shape


def check_out(out: Array, allowed: tuple[np.dtype[Any], ...]) -> None:
    if out.dtype not in allowed:
        raise TypeError(f"out must have dtype {' or '.join(map(str, allowed))}, not {out.dtype}")
    if not out.flags.writeable:
        raise ValueError("out is read-only")
    if not (out.flags.aligned and (out.flags.c_contiguous or out.flags.f_contiguous)):
        raise ValueError(f"out must be aligned and contiguous; its strides are {out.strides}")
