"""Turns a user's function into a formula where that can be done, and otherwise into a black box."""

import math
from typing import Any

import numpy as np

from rvcore._base import arrays
from rvcore._base.storage import StoredFunction
from rvcore._base.types import UserFunction
from rvcore._formula.black_box import BlackBox, IntegerBlackBox
from rvcore._formula.bound import Bound
from rvcore._formula.formula import Formula, ParametricFormula, origin_of
from rvcore._formula.function import NO_PARAMETERS, Function, Parametric
from rvcore._formula.parametric_black_box import ParametricBlackBox
from rvcore._formula.recorder.check import Trial
from rvcore._formula.recorder.record import Recorded, record
from rvcore._formula.recorder.steps import OpaqueError

# A tape is checked for the entries that have the extremes of so many parameters.
_MOST_EXTREMES = 3


def _recorded(name: str, raw: UserFunction, *rest: Any, **options: Any) -> Recorded:
    if type(raw).__name__ == "LowLevelCallable":
        raise OpaqueError("a LowLevelCallable")
    if not callable(raw):
        raise TypeError(f"{name} must be callable, not {arrays.shown(raw)}")
    return record(name, raw, *rest, **options)


def adapted(
    name: str, raw: UserFunction, low: Any, high: Any, values: tuple[Any, ...] = ()
) -> Function:
    """f(x, *values) on a support whose ends are floats, or vectors in several dimensions."""
    dimension = len(low) if isinstance(low, np.ndarray) else None
    try:
        tape, raises = _recorded(name, raw, values, [Trial(values, low, high)], dimension)
    except OpaqueError as obstacle:
        if values:
            return ParametricBlackBox(name, raw, str(obstacle)).bound(values)
        kind = IntegerBlackBox if name.endswith("pmf") else BlackBox
        return kind(name, raw, dimension, str(obstacle))
    origin = whole = origin_of(raw, raises)
    if values:

        def origin() -> UserFunction | None:
            return None if (function := whole()) is None else Bound(function, values)

    return Formula(name, tape, NO_PARAMETERS, (dimension,) if dimension else (), origin)


def adapted_for_each(
    name: str, raw: UserFunction, low: Any, high: Any, args: tuple[Any, ...]
) -> Parametric:
    """f(x, *args) for an array of laws. Each of the ends and `args` is a number or an array."""
    try:
        tape, raises = _recorded(name, raw, args, _trials(low, high, args), varies=True)
    except OpaqueError as obstacle:
        return ParametricBlackBox(name, raw, str(obstacle))
    return ParametricFormula(name, tape, origin_of(raw, raises))


def recorded_afresh(function: Parametric, low: Any, high: Any, args: tuple[Any, ...]) -> Parametric:
    """Older pickles hold the function of a formula, whose laws must be scanned as they were."""
    if type(function) is not ParametricBlackBox or type(function.raw) is not StoredFunction:
        return function
    if function.lost:
        return function
    found = adapted_for_each(function.name, function.raw.function, low, high, args)
    return function if found.tape is None else found


def _trials(low: Any, high: Any, args: tuple[Any, ...]) -> list[Trial]:
    """The entries that have the least and the greatest of each parameter."""
    shape = np.broadcast_shapes(*map(np.shape, (low, high, *args)))
    if not math.prod(shape):
        return []
    places = {(0,) * len(shape)} if not any(map(np.ndim, args)) else set()
    for arg in [arg for arg in args if np.ndim(arg)][:_MOST_EXTREMES]:
        for flat in arg.argmin(), arg.argmax():
            index = np.unravel_index(flat, arg.shape)
            places.add((0,) * (len(shape) - arg.ndim) + tuple(map(int, index)))

    def at(value: Any, index: tuple[int, ...]) -> Any:
        if not np.ndim(value):
            return value
        own = index[len(index) - value.ndim :]
        return value.item(*(min(k, length - 1) for k, length in zip(own, value.shape, strict=True)))

    return [
        Trial(tuple(at(arg, index) for arg in args), at(low, index), at(high, index))
        for index in sorted(places)
    ]
