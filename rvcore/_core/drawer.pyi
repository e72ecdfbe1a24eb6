from collections.abc import Callable
from typing import Any, Generic, TypeVar, overload

from rvcore._base.types import Array, Lengths, Size
from rvcore._core.kernels import Kernel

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
