"""Helps laws build their `reading`s and run them on arrays, which get the bits of a scalar."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel
from rvcore._engine import drawing
from rvcore._engine.compiler import compiled, if_less
from rvcore._laws.law import Law, Reading

OPPOSITE: dict[Reading, Reading] = {"cdf": "sf", "sf": "cdf", "logcdf": "logsf", "logsf": "logcdf"}


def tail_name(upper: bool, log: bool = False) -> Reading:
    return ("logsf" if upper else "logcdf") if log else ("sf" if upper else "cdf")


def kept_reading(law: Law, name: Reading) -> Kernel | None:
    """That of a law with no shape, built once."""
    if (kernel := law.readings.get(name)) is None:
        kernel = law.readings[name] = law.reading(name)
    return kernel


def read(law: Law, name: Reading, x: Floats) -> Floats | None:
    """None if the law has no such kernel."""
    if law.shape:
        kernel = law.reading(name)
        x = np.broadcast_to(x, np.broadcast_shapes(np.shape(x), law.shape))
    else:
        kernel = kept_reading(law, name)
    return None if kernel is None else drawing.apply(kernel, np.asarray(x, float))


def read_surely(law: Law, name: Reading, x: Floats) -> Floats:
    found = read(law, name, x)
    assert found is not None
    return found


_EXP = compiled(np.exp)


def vector_exp(values: Parameter) -> Any:
    """The exponential as programs round it, which is the quicker on long arrays."""
    return _EXP.at(values) if type(values) is float else drawing.apply(_EXP, np.asarray(values))


def vector_log(values: Floats) -> Floats:
    """The logarithm as programs round it."""
    return drawing.apply(compiled(np.log), np.asarray(values, float))


@cache
def _within_support(inner: Callable[..., Any], upper: bool, log: bool) -> Callable[..., Any]:
    def tail(x: Any, low: Any, high: Any, *inputs: Any) -> Any:
        inside = if_less(x, high, inner(x, *inputs), float(not upper))
        found = if_less(x, low, float(upper), inside)
        return np.log(found) if log else found

    return tail


def tail_reading(law: Law, name: Reading, program: Callable[..., Any], *inputs: Any) -> Kernel:
    """From a program for the plain tail, which need not be exact outside the support."""
    bounded = _within_support(program, name.endswith("sf"), name.startswith("log"))
    ends = (end if np.ndim(end) else float(end) for end in (law.low, law.high))
    return compiled(bounded, *ends, *inputs)


def in_turn(x: Any, *kernels: Any) -> Any:
    """The program that passes x through each of its inputs."""
    for kernel in kernels:
        x = kernel(x)
    return x
