from enum import IntEnum

from rvcore._base.types import Array, Floats

class Axis(IntEnum):
    PLAIN = 0
    ABOVE = 1
    BELOW = 2
    BETWEEN = 3
    SQUASHED = 4

DEGREES: tuple[int, ...]

def spread(
    chosen: Floats,
    normals: Floats,
    exponentials: Floats,
    centres: Floats,
    frames: Floats,
    widths: Floats,
) -> Floats: ...
def log_density(
    y: Floats, centres: Floats, whiteners: Floats, widths: Floats, log_peaks: Floats
) -> Floats: ...
def placed(y: Floats, exp_y: Floats, kinds: Array, anchors: Floats) -> tuple[Floats, Floats]: ...
