from rvcore._base.types import Array, Floats
from rvcore._core.kernels import Kernel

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
    ) -> None: ...

class Tiled(Kernel):
    def __init__(
        self, tiles: Tiles, parameter: Kernel | float, low: Kernel | float, high: Kernel | float
    ) -> None: ...
