from collections.abc import Callable, Sequence
from typing import Literal

from rvcore._base.types import Array, Floats
from rvcore._core.kernels import Guided, Kernel, Rows

class Search(Kernel):
    def __init__(self, points: Floats, start: float, stop: float) -> None: ...

class PieceReader(Kernel):
    def __init__(self, pieces: Array, lows: Search, name: Literal["cdf", "sf", "pdf"]) -> None: ...

class TailAfter(Kernel):
    def __init__(self, guided: Guided | Guides, upper: bool) -> None: ...

class BlockReader(Kernel):
    def __init__(
        self, listed: Kernel, blocks: PieceReader, quantile: Kernel, leeway: float
    ) -> None: ...

FLAT: int
LINEAR: int
LOG_LINEAR: int
LOG_LOG: int

class Records:
    def __init__(self, form: int, x: Floats, tails: Floats, masses: Floats, y: Floats) -> None: ...

class SegmentQuantile(Kernel):
    def __init__(self, records: Records, locate: Kernel) -> None: ...

class Guides:
    keys: Array
    totals: Floats
    scales: Floats
    def __init__(self, weights: Floats) -> None: ...

class Pick(Kernel):
    def __init__(
        self, guides: Guides, rows: Floats, values: Floats | None = None, flat: bool = False
    ) -> None: ...

class SegmentAt(Kernel):
    def __init__(self, points: Floats, rows: Floats) -> None: ...

def taken(rows: Floats, indices: Array) -> Floats: ...

CORNER: int

class Tiles:
    column: Array
    index: Array
    frames: Floats
    tiles: Floats
    def __init__(
        self,
        scores: tuple[float, float],
        parameters: tuple[float, float],
        column: Array,
        index: Array,
        frames: Floats,
        tiles: Floats,
        curves: Sequence[tuple[Array, Floats]],
        guard: float,
    ) -> None: ...

class Tiled(Kernel):
    def __init__(
        self,
        tiles: Tiles,
        name: Literal["quantile", "tail", "log_total"],
        parameter: Kernel | float,
        low: Kernel | float,
        high: Kernel | float,
    ) -> None: ...

class RowByRow(Kernel):
    def __init__(
        self, exact: Kernel, tolerance: float, pieces: Array | None = None, bits: int = 4
    ) -> None: ...
    def all_rows(self) -> Rows: ...

class OnDemand(Kernel):
    def __init__(self, slow: Kernel, build: Callable[[], Kernel], patience: int) -> None: ...
    def speed_up(self) -> None: ...

class Otherwise(Kernel):
    def __init__(self, first: Kernel, second: Kernel) -> None: ...

class Solver(Kernel):
    def __init__(
        self,
        support: Sequence[Kernel],
        hints: Sequence[Kernel],
        tails: Sequence[Kernel],
        pdf: Kernel | None,
        log: Kernel,
        *,
        atoms: bool,
        integer: bool,
        gaps: bool,
        tolerance: float,
    ) -> None: ...

class Between(Kernel):
    def __init__(
        self,
        start: Kernel,
        stop: Kernel,
        readings: Sequence[Kernel],
        functions: Sequence[Kernel],
        integer: bool,
    ) -> None: ...

class Window(Kernel):
    def __init__(
        self,
        kernels: tuple[Kernel, Kernel, Kernel, Kernel],
        exact: bool,
        loc: float,
        scale: float,
        low: float,
        high: float,
    ) -> None: ...
    @property
    def sound(self) -> bool: ...

def slice_pieces(
    pieces: Array, low: float, high: float
) -> tuple[Array, float, float, float, float]: ...

MOST_DIMENSIONS: int

class Conditionals:
    def __init__(self, kind: str, axes: tuple[Floats, ...], table: Floats) -> None: ...
    def support(self) -> list[tuple[float, float]]: ...
    def invert(
        self, uniforms: Floats, out: Floats, tails: bool = False, for_float32: bool = False
    ) -> None: ...
    def densities(self, points: Floats, out: Floats, log: bool) -> None: ...
    def marginal(self, axis: int) -> Floats: ...
