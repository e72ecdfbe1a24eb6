"""Finds the knots of scipy's interpolators: their detail lies there, however narrow it is."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from rvcore._base.types import Floats

# Enough for a lambda that calls a method of an object that holds a list of splines.
_DEPTH = 5
# Of what one object holds, only so much is looked at: it may be a long list of data.
_BREADTH = 64


def knots_of(function: Any) -> Floats:
    """The knots of the interpolators that it is or refers to, and the middle of each gap."""
    module = sys.modules.get("scipy.interpolate")
    if module is None:
        return np.empty(0)
    found, seen, level = [np.empty(0)], set(), [function]
    for _ in range(_DEPTH):
        following: list[Any] = []
        for item in level:
            if id(item) in seen:
                continue
            seen.add(id(item))
            if (own := _own_knots(item, module)) is None:
                following += islice(_held_by(item), _BREADTH)
            else:
                knots = np.unique(np.asarray(own, float))
                found += knots, knots[:-1] / 2 + knots[1:] / 2
        level = following
    return np.concatenate(found)


def _own_knots(item: Any, module: Any) -> Any:
    if isinstance(item, module.interp1d | module.PPoly | module.BPoly):
        return item.x
    if isinstance(item, module.BSpline):
        return item.t
    if isinstance(item, module.UnivariateSpline):
        return item.get_knots()
    if isinstance(item, module.RegularGridInterpolator):
        return item.grid[0]
    # What splrep returns.
    if type(item) in (tuple, list) and list(map(type, item[:4])) == [np.ndarray, np.ndarray, int]:
        return item[0] if item[0].dtype == float else None
    return None


def _held_by(item: Any) -> Iterator[Any]:
    if isinstance(item, FunctionType):
        for cell in item.__closure__ or ():
            with suppress(ValueError):
                yield cell.cell_contents
        yield from item.__defaults__ or ()
        yield from (item.__kwdefaults__ or {}).values()
        yield from map(item.__globals__.get, _names_in(item.__code__))
    elif isinstance(item, partial):
        yield from (item.func, *item.args, *item.keywords.values())
    elif isinstance(item, MethodType):
        yield from (item.__self__, item.__func__)
    elif type(item) in (list, tuple, dict):
        yield from item.values() if type(item) is dict else item
    elif not isinstance(item, ModuleType | type):
        with suppress(TypeError):
            yield from list(vars(item).values())


def _names_in(code: CodeType) -> Iterator[str]:
    """The globals and attributes that the code uses."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
