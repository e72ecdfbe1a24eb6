from collections.abc import Callable
from typing import Any, Generic, TypeVar, overload

from rvcore._base.types import Array, Floats, Lengths, Size
from rvcore._core.kernels import Kernel

class Recurrence: ...

CHUNK: int

class Receiver: ...

class Sink(Receiver):
    def __init__(
        self, kernel: Kernel | None, out: Array, least: float = 0, most: float = 0
    ) -> None: ...
    def abandon(self) -> None: ...
    def fill_from(self, bit_generator: Any) -> None: ...
    def map(self, tails: Floats, start: int) -> None: ...

class SequentialStream:
    def draw(self, sink: Receiver, start: int, count: int, position: int, /) -> None: ...

class ReservedStream:
    def draw(self, sink: Receiver, start: int, count: int, position: int, /) -> None: ...

def reserve(bit_generator: Any, count: int) -> ReservedStream | None: ...
def open_stream(bit_generator: Any, count: int) -> SequentialStream | ReservedStream: ...
def own_generator() -> Any: ...

_Out = TypeVar("_Out", bound=Array)

class Drawer:
    def __init__(self, source: Any) -> None: ...
    @overload
    def sample(
        self,
        size: Size = None,
        *,
        rng: Any = None,
        out: _Out,
        workers: int = 1,
        progress: bool = False,
    ) -> _Out: ...
    @overload
    def sample(
        self,
        size: Lengths,
        *,
        rng: Any = None,
        out: None = None,
        workers: int = 1,
        progress: bool = False,
    ) -> Array: ...
    @overload
    def sample(
        self,
        size: None = None,
        *,
        rng: Any = None,
        out: None = None,
        workers: int = 1,
        progress: bool = False,
    ) -> Any: ...

_D = TypeVar("_D", bound=Drawer)

class Placer(Generic[_D]):
    def __init__(
        self,
        kind: type[_D],
        standard: Kernel,
        bind: Callable[[tuple[Any, ...]], Kernel],
        build: Callable[[float, float], Any],
        reach: float,
    ) -> None: ...
    def __call__(self, loc: Any, scale: Any) -> _D | None: ...

def quantile(source: Any, p: float, upper: bool) -> Any: ...
def tail(source: Any, x: float, upper: bool, logged: bool) -> Any: ...
def height(source: Any, name: str, x: float) -> Any: ...

class Exported:
    def __init__(self, kernel: Kernel) -> None: ...
    def capsule(self) -> object: ...
    def addresses(self) -> tuple[int, int, int, int]: ...
