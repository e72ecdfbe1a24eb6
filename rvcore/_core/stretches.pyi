from rvcore._base.types import Floats, Indices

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
