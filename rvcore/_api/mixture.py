"""The mixture of distributions."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._base import arrays
from rvcore._base.annotated import common_unit, require_aligned
from rvcore._base.types import NUMBERS
from rvcore._laws.composed.mixture import mixed, shape_of
from rvcore._laws.law import Law


def mixture(components: Iterable[Distribution], weights: ArrayLike | None = None) -> Distribution:
    """The mixture of distributions, which may overlap and may be continuous, discrete or both.

    `weights` need not sum to 1, and are equal by default. Each may be an array, which broadcasts
    against the components' parameters. A draw is the mixture's own quantile of one uniform, so it
    rises with that uniform.
    """
    if not isinstance(components, Iterable):
        raise TypeError(f"components must be a sequence, not {arrays.shown(components)}")
    require_aligned(components=components, weights=weights)
    parts = list(components)
    if not parts:
        raise ValueError("components is empty")
    for k, part in enumerate(parts):
        if not isinstance(part, Distribution):
            raise TypeError(f"components[{k}] must be a Distribution, not {arrays.shown(part)}")
    laws = [part._law for part in parts]
    shares = np.ones(len(parts)) if weights is None else _weights(weights, laws)
    with np.errstate(all="ignore"):
        return Distribution(mixed(laws, shares))


def _weights(weights: Any, laws: list[Law]) -> Any:
    """A vector, or a list that holds arrays."""
    if isinstance(weights, list | tuple) and not NUMBERS.issuperset(map(type, weights)):
        common_unit(weights=weights)
        require_aligned(**{f"weights[{k}]": weight for k, weight in enumerate(weights)})
        rows: Any = [arrays.floats("weights", weight) for weight in weights]
    else:
        rows = arrays.floats("weights", weights)
    if not np.iterable(rows) or not any(row.ndim for row in rows):
        shares = checks.vector("weights", rows)
        checks.same_length("weights", shares, "components", len(laws))
        checks.weights("weights", shares)
        return shares
    checks.same_length("weights", rows, "components", len(laws))
    shape_of(laws, list(rows))
    for k, row in enumerate(rows):
        checks.require(f"weights[{k}]", row, arrays.is_mass(row, False), "finite and not negative")
    if not (some := reduce(np.logical_or, (row > 0 for row in rows))).all():
        index = [int(i) for i in np.unravel_index(some.argmin(), some.shape)]
        raise ValueError(f"the weights are all zero at index {index}")
    return list(rows)
