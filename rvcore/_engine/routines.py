"""The compiled routines of src/core/families/, as functions for programs and for arrays."""

from typing import Any

import numpy as np

from rvcore._core.kernels import ROUTINES
from rvcore._engine import drawing
from rvcore._engine.compiler import Term, compiled


class Routine:
    """Called on terms it joins a program. Called on numbers or arrays, it runs at once."""

    def __init__(self, name: str) -> None:
        self._native = ROUTINES[name]

    def _traced(self, first: Any, *others: Any) -> Term:
        return Term("routine", first, self._native, *others)

    def __call__(self, *arguments: Any) -> Any:
        if len(arguments) != self._native.arguments:
            raise TypeError(f"the routine takes {self._native.arguments} arguments")
        if any(isinstance(argument, Term) for argument in arguments):
            return self._traced(*arguments)
        first, *others = (np.asarray(argument, float) for argument in arguments)
        first = np.broadcast_to(first, np.broadcast_shapes(*map(np.shape, arguments)))
        return drawing.apply(compiled(self._traced, *others), first)


def log_tails(name: str) -> tuple[Any, Any]:
    """A family's `log_cdf` and `log_sf`, from a routine that takes the side after x."""
    routine = Routine(name)

    def log_cdf(x: Any, *parameters: Any) -> Any:
        return routine(x, 1.0, *parameters)

    def log_sf(x: Any, *parameters: Any) -> Any:
        return routine(x, -1.0, *parameters)

    return staticmethod(log_cdf), staticmethod(log_sf)
