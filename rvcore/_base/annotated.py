"""What arguments may carry besides numbers: units, masks and pandas' indexes.

None of those libraries is imported. Each is known by its attributes.
"""

from typing import Any

import numpy as np

from rvcore._base.errors import warn

# Instances of these carry nothing.
PLAIN = {float, int, bool, str, np.ndarray, np.float64, np.int64, range, type(None)}


def _own_unit(value: Any) -> Any:
    """astropy's or pint's unit, or None. One that is just the number 1 counts as none."""
    if hasattr(type(value), "magnitude"):
        return None if value.unitless else value.units
    unit = getattr(value, "unit", None) if hasattr(type(value), "unit") else None
    return unit if hasattr(unit, "physical_type") and unit != "" else None


def _leaves(value: Any) -> list[Any]:
    """Whatever in the value, or in its nested lists, may carry something."""
    if type(value) in PLAIN:
        return []
    if not isinstance(value, list | tuple):
        return [value]
    if PLAIN.issuperset(map(type, value)):
        return []
    return [leaf for item in value for leaf in _leaves(item)]


def bare(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [bare(item) for item in value]
    if hasattr(type(value), "magnitude"):
        return value.magnitude
    return value if _own_unit(value) is None else value.value


def _is_masked(value: Any) -> bool:
    # A pandas object has a method of that name.
    mask = getattr(value, "mask", None)
    return isinstance(mask, np.ndarray | np.bool_) and mask.dtype == bool and bool(mask.any())


def stripped(name: str, value: Any) -> Any:
    """The value without its unit, whose loss is announced. Masked entries are refused."""
    leaves = _leaves(value)
    if not leaves:
        return value
    if any(map(_is_masked, leaves)):
        raise ValueError(f"{name} has masked entries; fill or drop them first")
    if (unit := common_unit(**{name: leaves})) is None:
        return value
    warn(
        f"{name} has the unit {unit}, which is dropped: rvcore works in plain numbers. Pass the "
        "bare value to do without this warning."
    )
    return bare(value)


def common_unit(**values: Any) -> Any:
    """The one unit of those values that have any."""
    units = [
        (name, unit)
        for name, value in values.items()
        for leaf in _leaves(value)
        if (unit := _own_unit(leaf)) is not None
    ]
    for name, unit in units[1:]:
        if type(unit).__module__[:4] != type(units[0][1]).__module__[:4] or unit != units[0][1]:
            raise ValueError(
                f"the units differ: {units[0][0]} has {units[0][1]}, but {name} has {unit}. "
                "Convert them to one unit."
            )
    return units[0][1] if units else None


def require_aligned(**values: Any) -> None:
    """Entries are paired by position, so pandas objects must agree on the labels of those."""
    labelled = [
        (name, leaf.axes)
        for name, value in values.items()
        for leaf in _leaves(value)
        if hasattr(type(leaf), "iloc")
    ]
    for name, axes in labelled[1:]:
        for first, other in zip(labelled[0][1][::-1], axes[::-1], strict=False):
            if len(first) == len(other) and not first.equals(other):
                raise ValueError(
                    f"{labelled[0][0]} and {name} have different indexes, but their entries would "
                    "be paired by position. Reindex one by the other, or pass .to_numpy()."
                )


def require_alike(**values: Any) -> None:
    """For arguments that are measured along the same axis."""
    for value in values.values():
        if _leaves(value):
            common_unit(**values)
            require_aligned(**values)
            return
