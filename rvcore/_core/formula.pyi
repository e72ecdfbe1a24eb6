from typing import Any, Self
from rvcore._base.types import Floats, Shape
from typing import Any
from rvcore._base.types import Array, Floats, UserFunction
from rvcore._base.types import Floats



class Bounds:
    context: Any
    low: Floats
    high: Floats
    undefined: Any
    mask: bool
    constant: bool
    integer: bool
    def __init__(
        self,
        context: Any,
        low: Floats,
        high: Floats,
        undefined: Any = False,
        mask: bool = False,
        constant: bool = False,
    ) -> None: ...
    @property
    def shape(self) -> Shape: ...
    def _become(self, other: Self) -> None: ...
    def result(
        self, low: Floats, high: Floats, ulps: int, *others: Bounds, undefined: Any = False
    ) -> Self: ...
    def plus(self, other: Bounds) -> Self: ...
    def minus(self, other: Bounds) -> Self: ...
    def times(self, other: Bounds) -> Self: ...
    def over(self, other: Bounds) -> Self: ...
    def ends_within(self, start: float, stop: float) -> tuple[Floats, Any]: ...
    def flat_ends(self, count: int) -> tuple[Floats, Floats]: ...



def call_flat(function: UserFunction, x: Floats, args: tuple[Array, ...]) -> Any: ...
def rows_of_entry(args: tuple[Array, ...], row: int, count: int) -> slice: ...
def gives_alone(
    function: UserFunction, values: Floats, points: Floats, args: tuple[Array, ...], row: int
) -> bool: ...
def has_size(values: Floats) -> bool: ...


SIGNATURES: list[str]

def call(capsule: object, form: int, points: Floats) -> Floats: ...
