from enum import IntEnum

from rvcore._base.types import Array, Floats, Indices

class Verdict(IntEnum):
    CLEAR = 0
    SUSPECT = 1
    FAILED = 2

def first_stretches(
    entry: Indices,
    low: Floats,
    high: Floats,
    left: Floats,
    right: Floats,
    top: Floats,
    start: Floats,
    stop: Floats,
    faint: Floats,
    in_logs: bool,
) -> Floats: ...
def parts_of(rows: Floats) -> Floats: ...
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
