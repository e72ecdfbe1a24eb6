"""The programs for a family's cdf, density and the like at any point, from those on its support."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from rvcore._engine.compiler import if_less

Program = Callable[..., Any]


def _inside(x: Any, low: Any, high: Any) -> Any:
    return np.minimum(np.maximum(x, low), high)


@cache
def tail_program(inner: Program, upper: bool, log: bool, integer: bool) -> Program:
    """`inner` gives the log of that tail."""
    none, whole = (-math.inf, 0.0) if log else (0.0, 1.0)
    before, beyond = (whole, none) if upper else (none, whole)

    def tail(x: Any, low: Any, high: Any, *inputs: Any) -> Any:
        at = _inside(np.floor(x) if integer else x, low, high)
        logs = np.minimum(inner(at, *inputs), 0.0)
        found = if_less(x, high, logs if log else np.exp(logs), beyond)
        if integer:
            return if_less(x, low, before, found)
        return if_less(low, x, found, before)

    return tail


@cache
def height_program(inner: Program, log: bool, integer: bool) -> Program:
    """`inner` gives the log density or log pmf. A NaN from it is read as no mass."""

    def height(x: Any, low: Any, high: Any, *inputs: Any) -> Any:
        at = _inside(np.floor(x) if integer else x, low, high)
        logs = np.maximum(inner(at, *inputs), -math.inf)
        # The difference is NaN at an infinite x, which has no mass either.
        logs = if_less(abs(x - at), 5e-324, logs, -math.inf)
        return logs if log else np.exp(logs)

    return height
