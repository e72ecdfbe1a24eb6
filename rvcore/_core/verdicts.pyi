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
    log_total: Floats,
    shares: tuple[float, ...],
    depth: int,
) -> Array: ...
