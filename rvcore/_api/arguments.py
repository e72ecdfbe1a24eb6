"""Checks of `args`, and of a support that differs from entry to entry."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._base import arrays
from rvcore._base.annotated import bare, require_aligned, require_alike, stripped
from rvcore._base.types import NUMBERS, Floats, Parameter, Shape, Support
from rvcore._formula.bound import widened

# A support whose ends may be arrays.
Supports = Support | tuple[ArrayLike, ArrayLike]


class Arguments(NamedTuple):
    """Each of `args`, `low` and `high` is a number or a private array, and they span `shape`."""

    args: tuple[Any, ...]
    low: Parameter
    high: Parameter
    # They lie in the support of some entry, but not in that of each.
    points: Floats
    shape: Shape


def checked(args: Any, support: Any, points: Any, integer: bool = False) -> Arguments:
    """`integer` for a pmf, whose support is (0, inf) by default and is rounded inwards."""
    require_alike(support=support, points=points)
    given = {f"args[{k}]": value for k, value in enumerate(_as_tuple(args))}
    if _varies(support):
        ends = {f"support[{k}]": end for k, end in enumerate(support)}
        require_aligned(**given, **ends)
        ends = {name: checks.parameter(name, end) for name, end in ends.items()}
        arrays.broadcast(**ends)
        low, high = _ends_of_each(*ends.values(), integer=integer)
        hull = float(np.min(low, initial=math.inf)), float(np.max(high, initial=-math.inf))
    else:
        require_aligned(**given)
        ends = {}
        low, high = hull = _integer_ends(support) if integer else checks.support(support)
    values = {name: _argument(name, value) for name, value in given.items()}
    shape = arrays.broadcast(**{name: np.asarray(value) for name, value in (values | ends).items()})
    places = checks.points(points, *(hull if math.prod(shape) else (-math.inf, math.inf)))
    return Arguments(tuple(values.values()), low, high, places, shape)


def _as_tuple(args: Any) -> tuple[Any, ...]:
    """A bare array could be one parameter or several, so it is refused. A bare number is one."""
    if isinstance(args, tuple):
        return args
    if isinstance(args, int | float | np.number):
        return (args,)
    raise TypeError(
        f"args must be a tuple, with a number or an array for each parameter, not "
        f"{arrays.shown(args)}. For one parameter, write args=(a,)."
    )


def _argument(name: str, value: Any) -> Any:
    """Integers and flags keep their kind, since the function may index with them."""
    if type(value) is np.ndarray and value.ndim and value.dtype == float:
        return value.copy()
    value = stripped(name, value)
    floats = arrays.floats(name, value)
    array = own if (own := np.asarray(value)).dtype.kind in "iub" else floats
    return widened(np.array(array, order="C")) if array.ndim else array.item()


def _varies(support: Any) -> bool:
    if isinstance(support, np.ndarray):
        return support.ndim > 1 and len(support) == 2
    return (
        isinstance(support, tuple | list)
        and len(support) == 2
        and not NUMBERS.issuperset(map(type, support))
        and any(isinstance(end, list | range) or getattr(end, "ndim", 0) for end in bare(support))
    )


def _holds_integer(low: Any, high: Any) -> Any:
    return (np.ceil(low) <= np.floor(high)) & (low < math.inf) & (high > -math.inf)


def _integer_ends(support: Any) -> tuple[float, float]:
    ends = arrays.floats("support", (0, math.inf) if support is None else support)
    if ends.shape != (2,) or not _holds_integer(*ends):
        raise ValueError(
            f"support must be (low, high) with an integer in it, not {arrays.shown(support)}"
        )
    return float(np.ceil(ends[0])) + 0.0, float(np.floor(ends[1]))


def _ends_of_each(*ends: Parameter, integer: bool) -> tuple[Parameter, Parameter]:
    low, high = ends
    sound = np.asarray(_holds_integer(low, high) if integer else low < high)
    if not sound.all():
        index = [int(i) for i in np.unravel_index(sound.argmin(), sound.shape)]
        found = tuple(float(np.broadcast_to(end, sound.shape)[*index]) for end in ends)
        wanted = "an integer in it" if integer else "low < high"
        raise ValueError(f"support must be (low, high) with {wanted}, not {found} at index {index}")
    if integer:
        low, high = np.ceil(low) + 0.0, np.floor(high)
    return low if np.ndim(low) else float(low), high if np.ndim(high) else float(high)
