from enum import IntEnum

from rvcore._base.types import Array, Floats

class Verdict(IntEnum):
    CLEAR = 0
    SUSPECT = 1
    FAILED = 2

def judge(
    rows: Floats,
    logs: Floats,
    ceiling: Floats,
    least: Floats,
    most: Floats,
    values: Floats | None,
    faint: Floats,
    negligible: Floats,
    tolerated: Floats,
    depth: int,
) -> Array: ...
