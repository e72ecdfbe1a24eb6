from collections.abc import Callable
from typing import Any

from rvcore._base.types import Floats

def place_on_axis(table: Floats, cells: Floats, tails: Floats) -> Floats: ...

class Sieve:
    envelope: Any
    limit: float
    def __init__(
        self, envelope: Any, values: Callable[[Floats], Floats], logs: bool, limit: float
    ) -> None: ...
