from collections.abc import Callable
from enum import IntEnum
from typing import Any

from rvcore._base.types import Array, Floats

def place_on_axis(table: Floats, cells: Floats, tails: Floats) -> Floats: ...

class Caller:
    def __init__(self, target: Any, inside: bool) -> None: ...

class Sieve:
    envelope: Any
    limit: float
    compiled: bool
    failure: str | None
    def __init__(self, envelope: Any, caller: Caller, rate: float, limit: float) -> None: ...
    def draw_one(self, loop: Any, bit_generator: Any) -> float: ...

def fill_by_rounds(
    loop: Any,
    sieve: Sieve,
    draws: Array,
    trials: Array | None,
    report: Callable[[int], object] | None,
    bit_generator: Any,
    workers: int,
) -> None: ...
def highest_nearby(
    first_child: Array, axis: Array, boxes: Floats, margin: float, points: Floats, values: Floats
) -> tuple[Floats, Array]: ...
def newton(changes: Floats, spans: Floats, d: int) -> tuple[Floats, Floats, Floats]: ...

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
