"""Distributions from weights or from a pmf."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import arguments, checks
from rvcore._api.arguments import Supports
from rvcore._api.distribution import Distribution
from rvcore._api.tables import check_weights, tables
from rvcore._base import arrays
from rvcore._base.annotated import require_aligned
from rvcore._base.types import Floats, Shape, UserFunction
from rvcore._formula.adapt import adapted, adapted_for_each
from rvcore._laws.empirical.labelled import Labels
from rvcore._laws.empirical.stacked_weights import weighted
from rvcore._laws.empirical.weights import in_order
from rvcore._laws.fitted.from_pmf import FromPmf
from rvcore._laws.law import Law
from rvcore._laws.varying.per_entry import EntryDensities


def _by_position(weights: Floats, log: bool) -> Law:
    """The law of the positions. The weights are searched for a fault only if they have one."""
    try:
        with np.errstate(invalid="ignore"):
            return weighted(weights, log, None, True)
    except ValueError:
        check_weights("weights", weights, log)
        raise ValueError(
            f"weights has {weights.shape[-1]} entries, and the limit is 2**30"
        ) from None


def _in_mapping(weights: Mapping[Any, ArrayLike], log: bool) -> Floats:
    """With the keys along the last axis. A fault is named by its key."""
    if not weights:
        raise ValueError("weights is an empty mapping")
    with suppress(TypeError):
        amounts = arrays.floats("weights", list(weights.values()))
        if arrays.is_mass(amounts, log).all():
            return np.moveaxis(amounts, 0, -1)
    wanted = "finite or -inf" if log else "finite and not negative"
    shapes: dict[Shape, str] = {}
    for key, weight in weights.items():
        name = f"weights[{arrays.shown(key)}]"
        amount = arrays.floats(name, weight)
        checks.require(name, amount, arrays.is_mass(amount, log), wanted)
        shapes.setdefault(amount.shape, name)
    listed = ", ".join(f"{name} has shape {shape}" for shape, name in shapes.items())
    raise ValueError(f"the weights must all have one shape, but {listed}")


def from_weights(
    weights: ArrayLike | Mapping[Any, ArrayLike], values: Any = None, *, log: bool = False
) -> Distribution:
    """The distribution that gives each value in proportion to its weight.

    Parameters
    ----------
    weights : array or mapping
        Not negative, with any sum. A weight of zero is never drawn. Axes before the last give an
        array of laws, from which `take` picks one for each draw. A mapping holds the weight of
        each value, or an array of them with one for each law. A pandas Series is an array: to
        draw from its index, pass that as `values`.
    values : sequence, optional
        Of any dtype, and 0, 1, 2, ... by default. Numbers are put in increasing order for `ppf`
        and `cdf`; other items keep the order given. All the laws of an array share them.
    log : bool
        Whether `weights` holds their logs.
    """
    if isinstance(weights, Mapping):
        if values is not None:
            raise TypeError("weights is a mapping, whose keys are the values: leave values out")
        values, weights = list(weights), _in_mapping(weights, bool(log))
    require_aligned(weights=weights, values=values)
    amounts, log = tables("weights", weights), bool(log)
    if values is None:
        return Distribution(_by_position(amounts, log))
    check_weights("weights", amounts, log)
    items = checks.items("values", values)
    if items.ndim > 1 and items.shape == amounts.shape:
        raise ValueError(
            f"values has the shape of weights, {items.shape}, but all the tables share one list of "
            "values. Leave values out, and index them with the positions that are drawn."
        )
    if items.ndim != 1:
        items = np.fromiter(items.copy(), object, len(items))
    checks.same_length("values", items, "weights", amounts.shape[-1])

    integer = items.dtype.kind in "iu"
    if items.dtype.kind == "f" or (integer and items.min() > -(2**53) and items.max() < 2**53):
        numbers = items.astype(float)
        checks.require("values", numbers, np.isfinite(numbers), "finite")
        amounts, numbers = in_order(amounts, log, numbers)
        return Distribution(weighted(amounts, log, numbers, integer))
    order = items.argsort(kind="stable") if items.dtype.kind in "iubmM" else np.arange(len(items))
    return Distribution(Labels(_by_position(amounts[..., order], log), items[order]))


def _from_mass(
    name: str, raw: UserFunction, support: Supports, args: Any, points: ArrayLike
) -> Distribution:
    log = name == "logpmf"
    values, low, high, places, shape = arguments.checked(args, support, points, integer=True)
    if shape:
        each = adapted_for_each(name, raw, low, high, values)
        laws = EntryDensities(each, log, True, low, high, values, places, None, None)
        return Distribution(laws.prepared())
    function = adapted(name, raw, low, high, values)
    return Distribution(FromPmf.fit(function, log, (float(low), float(high)), places))


def from_pmf(
    pmf: UserFunction,
    support: Supports = None,
    *,
    args: tuple[ArrayLike, ...] = (),
    points: ArrayLike = (),
) -> Distribution:
    """The distribution on the integers with a given pmf. Draws are int64.

    Parameters
    ----------
    pmf : callable
        The pmf, up to a constant. It may take an array or one number. The integers arrive as
        floats, unless it insists on Python ints.
    support : (low, high), optional
        Both ends are included, and either may be infinite or an array. By default (0, inf).
    args : tuple of numbers or arrays, optional
        Parameters, passed after k. Arrays give one law for each draw, as for `from_pdf`.
    points : sequence of integers, optional
        Places worth a look, such as a lone atom far from the rest. A last resort.
    """
    return _from_mass("pmf", pmf, support, args, points)


def from_logpmf(
    logpmf: UserFunction,
    support: Supports = None,
    *,
    args: tuple[ArrayLike, ...] = (),
    points: ArrayLike = (),
) -> Distribution:
    """As `from_pmf`, from the log of the pmf."""
    return _from_mass("logpmf", logpmf, support, args, points)
