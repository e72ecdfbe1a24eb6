"""The least and greatest value of a parameter, as plain floats and with no temporary array."""

import math

import numpy as np

from rvcore._base.types import Parameter

# Draws below this size fit every dtype, so that rough bounds on them are good enough.
SAFE_SIZE = 2.0**62


def least(value: Parameter) -> float:
    return value if type(value) is float else float(np.min(value, initial=math.inf))


def greatest(value: Parameter) -> float:
    return value if type(value) is float else float(np.max(value, initial=-math.inf))


def greatest_size(value: Parameter) -> float:
    return abs(value) if type(value) is float else max(-least(value), greatest(value), 0.0)
