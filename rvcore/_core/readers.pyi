from typing import Literal

from rvcore._base.types import Array, Floats
from rvcore._core.kernels import Guided, Kernel
from rvcore._core.stacked import Guides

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
