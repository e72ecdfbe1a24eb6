"""Tells whether `y += f(x)` on a real array may simply give the name `y` a new value.

A real array cannot hold intervals, so it keeps its old numbers. That is sound only if nothing can
read them again: the statement must rebind a local name, and that name must be the only reference.
"""

import dis
import sys
from functools import lru_cache
from itertools import pairwise
from types import CodeType, FrameType
from typing import Any

import numpy as np

_CODES_REMEMBERED = 64


@lru_cache(_CODES_REMEMBERED)
def _rebinding_offsets(code: CodeType) -> frozenset[int]:
    """Where the code updates a local name in place. A parameter's array is also the caller's."""
    parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    return frozenset(
        update.offset
        for update, store in pairwise(steps)
        if update.opname == "BINARY_OP"
        and update.argrepr.endswith("=")
        and store.opname.startswith("STORE_FAST")
        and (store.argval if isinstance(store.argval, str) else store.argval[0]) not in parameters
    )


class _Counter:
    def __array_ufunc__(self, *inputs: Any, **options: Any) -> int:
        return sys.getrefcount(options["out"][0])


def _references_of_a_lone_name() -> Any:
    """Measured, since the interpreter and numpy hold some of their own during the call."""
    lone: Any = np.zeros(1)
    lone += _Counter()
    return lone


def is_discarded(array: Any, references: int, caller: FrameType) -> bool:
    """`references` must be counted in `__array_ufunc__` just as `_Counter` does."""
    return (
        type(array) is np.ndarray
        and array.dtype == np.float64
        and array.base is None
        and references == _references_of_a_lone_name()
        and caller.f_lasti in _rebinding_offsets(caller.f_code)
    )
