from rvcore._base.types import Array, Floats
from rvcore._core.kernels import Kernel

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
