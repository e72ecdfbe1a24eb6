"""The programs for a family's cdf, density and the like at any point, from those on its support."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from rvcore._engine.compiler import if_less
from rvcore._families.special import log_complement

Program = Callable[..., Any]


def _inside(x: Any, low: Any, high: Any) -> Any:
    return np.minimum(np.maximum(x, low), high)


def _converted(given: Any, plain: bool, log: bool) -> Any:
    return given if plain != log else np.log(given) if log else np.exp(given)


@cache
def complement(log_tail: Program, plain: bool) -> Program:
    """The other tail, or its log."""
    if plain:
        return lambda *arguments: 0.0 - np.expm1(log_tail(*arguments))
    return lambda *arguments: log_complement(log_tail(*arguments))


@cache
def tail_program(
    inner: Program, upper: bool, log: bool, integer: bool, plain: bool = False
) -> Program:
    """`inner` gives the log of that tail, or the tail itself if `plain`."""
    none, whole = (-math.inf, 0.0) if log else (0.0, 1.0)
    before, beyond = (whole, none) if upper else (none, whole)

    def tail(x: Any, low: Any, high: Any, *inputs: Any) -> Any:
        at = _inside(np.floor(x) if integer else x, low, high)
        given = np.minimum(inner(at, *inputs), 1.0 if plain else 0.0)
        found = if_less(x, high, _converted(given, plain, log), beyond)
        if integer:
            return if_less(x, low, before, found)
        return if_less(low, x, found, before)

    return tail


@cache
def height_program(inner: Program, log: bool, integer: bool, plain: bool = False) -> Program:
    """`inner` gives the density or pmf, as a log unless `plain`. A NaN is read as no mass."""
    none = 0.0 if plain else -math.inf

    def height(x: Any, low: Any, high: Any, *inputs: Any) -> Any:
        at = _inside(np.floor(x) if integer else x, low, high)
        given = np.maximum(inner(at, *inputs), none)
        # The difference is NaN at an infinite x, which has no mass either.
        return _converted(if_less(abs(x - at), 5e-324, given, none), plain, log)

    return height
