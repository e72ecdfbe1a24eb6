"""The mixture of distributions."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._base import arrays
from rvcore._base.annotated import require_aligned
from rvcore._laws.composed.mixture import mixed


def mixture(components: Iterable[Distribution], weights: ArrayLike | None = None) -> Distribution:
    """The mixture of distributions, which may overlap and may be continuous, discrete or both.

    `weights` need not sum to 1, and are equal by default. A draw is the mixture's own quantile of
    one uniform, so it rises with that uniform.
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
    shares = np.ones(len(parts)) if weights is None else checks.vector("weights", weights)
    checks.same_length("weights", shares, "components", len(parts))
    checks.weights("weights", shares)
    with np.errstate(all="ignore"):
        return Distribution(mixed([part._law for part in parts], shares))
