"""Distributions from scipy.stats whose parameters are arrays."""

from typing import Any

import numpy as np

from rvcore._base import arrays
from rvcore._base.types import Parameter
from rvcore._families.poisson import Poisson
from rvcore._formula.parametric_black_box import ParametricBlackBox
from rvcore._interop.from_scipy import (
    is_scipys,
    standard_form,
    standard_law,
    support_of,
)
from rvcore._interop.scipy_entries import ScipyEntries
from rvcore._interop.scipy_functions import StandardForm, quietly
from rvcore._interop.scipy_members import ClassicMembers, Members, NewStyleMembers
from rvcore._laws.law import Law


def standard_array(distribution: Any) -> tuple[Any, Any, Any]:
    """`standard_form`, which here splits a new-style law too, so that entries share a table."""
    import scipy.stats

    if type(distribution).__name__ == "ShiftedScaledDistribution":
        inner, loc, scale = standard_array(distribution._dist)
        return inner, loc * distribution.scale + distribution.loc, scale * distribution.scale
    if type(distribution) is getattr(scipy.stats, "Normal", None):
        return scipy.stats.Normal(), distribution.mu, distribution.sigma
    return standard_form(distribution)


def laws_from_scipy(standard: Any, tol: float | None) -> Law:
    """From a standard form with valid parameters."""
    members, values = _members(standard)
    if not (shape := np.broadcast_shapes(*map(np.shape, values))):
        return standard_law(standard, tol)
    if is_scipys(standard, "poisson"):
        return Poisson(np.asarray(values[0], float))
    with quietly():
        low, high = (_end(end, shape) for end in support_of(standard))
    function = ParametricBlackBox(
        "logpmf" if members.discrete else "logpdf", members, "a function of scipy's"
    )
    law = ScipyEntries(function, True, members.discrete, low, high, values, np.empty(0), tol, False)
    return law.prepared()


def _end(end: Any, shape: tuple[int, ...]) -> Parameter:
    ends = np.array(np.broadcast_to(end, shape), float)
    return float(ends.flat[0]) if ends.size and (ends == ends.flat[0]).all() else ends


def _members(standard: Any) -> tuple[Members, tuple[Parameter, ...]]:
    members: Members
    if isinstance(standard, StandardForm):
        values = list(standard.shapes.values())
        # Its one shape is a vector, along the last axis.
        if stacked := type(standard.dist).__name__ == "poisson_binom_gen":
            values = list(np.moveaxis(values[0], -1, 0))
        members = ClassicMembers(standard, stacked)
    elif hasattr(standard, "_update_parameters"):
        members = NewStyleMembers(standard)
        values = [standard._parameters[name] for name in members.names]
    else:
        raise TypeError(
            "a distribution with array parameters must be one of scipy's own kinds, not "
            f"{arrays.shown(standard)}"
        )
    return members, tuple(map(_private, values))


def _private(value: Any) -> Parameter:
    """Integers stay so, as a family may count with them."""
    copy = np.array(value)
    if copy.dtype.kind not in "iu":
        copy = arrays.floats("a parameter", copy)
    return copy if copy.ndim else copy.item()
