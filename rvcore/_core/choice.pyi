from typing import Any

from rvcore._base.types import Array, Floats

DECLINED: object

def choose_few(a: Any, size: Any, p: Any, rng: Any) -> Any: ...
def choose_from_rows(weights: Floats, items: Array) -> bool: ...
