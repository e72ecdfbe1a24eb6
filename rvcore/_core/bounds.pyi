from enum import IntEnum
from typing import Any

from rvcore._base.types import Floats

class Operation(IntEnum):
    WIDEN = 0
    ADD = 1
    SUBTRACT = 2
    MULTIPLY = 3
    DIVIDE = 4

def combine(
    operation: Operation, a_low: Floats, a_high: Floats, b_low: Floats, b_high: Floats, ulps: float
) -> tuple[Floats, Floats, Any]: ...
