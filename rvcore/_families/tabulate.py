"""The table for a family that has no quantile program. The latest are kept."""

from functools import lru_cache

import numpy as np

from rvcore._laws.empirical.weights import Weights
from rvcore._laws.fitted.from_density import FromDensity
from rvcore._laws.fitted.from_pmf import FromPmf
from rvcore._laws.fitted.own_density import FamilyDensity, Tabulable
from rvcore._laws.law import (
    Law,
)


@lru_cache(maxsize=128)
def tabulated(kind: type[Tabulable], *parameters: float) -> Law:
    family = kind(*parameters)
    support, mean = (family.low, family.high), np.array([family.mean()])
    if not family.integer:
        return FromDensity.fit(FamilyDensity(family), True, support, np.empty(0), family.tol, mean)
    if family.var() == 0:
        return Weights(np.ones(1), False, mean, True)
    return FromPmf.fit(FamilyDensity(family), True, support, mean)
