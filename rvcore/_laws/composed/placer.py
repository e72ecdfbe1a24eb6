"""The quick way to a single law of location and scale."""

from collections.abc import Callable
from typing import Any, TypeVar

from rvcore._core.draw import Drawer, Placer
from rvcore._engine.compiler import binder
from rvcore._laws.composed.affine import affine
from rvcore._laws.law import Law

D = TypeVar("D", bound=Drawer)


def _moved(t: Any, standard: Any, loc: Any, scale: Any) -> Any:
    return standard(t) * scale + loc


def placer(kind: type[D], standard: Law) -> Callable[[Any, Any], D | None]:
    """Its samplers draw the bits of `affine(standard, loc, scale)`."""
    assert standard.kernel is not None
    reach = float(max(map(abs, standard.extremes())))
    return Placer(
        kind, standard.kernel, binder(_moved, 3), lambda *both: affine(standard, *both), reach
    )
