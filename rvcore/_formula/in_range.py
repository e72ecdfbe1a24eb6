"""Hands a density whose values leave the floats to code that reads floats, as its log."""

import math
from typing import Any

import numpy as np

from rvcore._formula.formula import Formula
from rvcore._formula.function import Function
from rvcore._formula.recorder.check import climbed, probes
from rvcore._formula.recorder.record import traced

# With a peak whose log is within this, even the tails that a draw can reach are ordinary floats.
LOG_MODEST = 300


def as_log(function: Formula) -> Formula:
    tape = traced(lambda x: np.log(function.at_symbol(x)), *function.point_shape)
    return Formula(
        f"log{function.name}", tape, point_shape=function.point_shape, origin=function.origin
    )


def in_range(function: Function, log: bool, low: Any, high: Any) -> tuple[Function, bool]:
    """The function, or its log if the peak that a short climb finds is far from 1."""
    if log or not isinstance(function, Formula):
        return function, log
    constants = function.parameters.tolist() + function.tape.arguments()[1].tolist()
    with np.errstate(all="ignore"):
        peak = np.fmax.reduce(
            function.log_values(climbed(function.log_values, probes(constants, low, high)))
        )
    return (as_log(function), True) if LOG_MODEST < abs(peak) < math.inf else (function, log)
