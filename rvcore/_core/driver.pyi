from typing import Any

from .._types import Array, Floats, Size
from .kernels import Kernel
from .reject import Screening

class Sink:
    def __init__(
        self, kernel: Kernel | None, out: Array, least: float = 0, most: float = 0
    ) -> None: ...
    def map(self, tails: Floats, start: int) -> None: ...

class SequentialStream:
    def draw(self, sink: Sink | Screening, start: int, count: int, position: int, /) -> None: ...

class ReservedStream:
    def draw(self, sink: Sink | Screening, start: int, count: int, position: int, /) -> None: ...

def open_stream(bit_generator: Any, count: int) -> SequentialStream | ReservedStream: ...

class Drawer:
    def _allow_shortcut(self, kernel: Kernel, integer: bool) -> None: ...
    def sample(
        self, size: Size = None, *, rng: Any = None, out: Array | None = None, workers: int = 1
    ) -> Any: ...
