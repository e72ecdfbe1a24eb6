from collections.abc import Callable
from typing import Any

from rvcore._base.types import Array, Floats
from rvcore._core.screening import Sieve

class Caller:
    def __init__(self, function: Any) -> None: ...
    def peek(self, points: Floats) -> Floats: ...
    def verify(self) -> None: ...

class Rounds:
    def __init__(
        self,
        loop: Any,
        sieve: Sieve,
        rate: float,
        draws: Array,
        trials: Array | None,
        report: Callable[[int], object] | None,
    ) -> None: ...
    def run(self, bit_generator: Any, workers: int) -> None: ...
