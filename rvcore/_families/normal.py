"""The normal law."""

import math
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.spans import greatest, least
from rvcore._base.types import Parameter
from rvcore._core.kernels import Kernel
from rvcore._engine.compiler import compiled
from rvcore._engine.routines import Routine
from rvcore._families.family import ContinuousFamily
from rvcore._families.one_sided_normal import OneSidedNormal, is_open
from rvcore._families.shared_tables import NORMAL
from rvcore._families.special import LOG_ROOT_TWO_PI, NORMAL_REACH
from rvcore._families.truncated_normal import TruncatedNormal
from rvcore._laws.capabilities import Cut, Cuts, CutsAtOnce, CutsEach, Rescales
from rvcore._laws.law import Law

standard_cdf, standard_log_cdf = Routine("normal_cdf"), Routine("normal_log_cdf")


class Normal(ContinuousFamily, Rescales, Cuts, CutsEach, CutsAtOnce, tag="normal_by_cubics"):
    fields = ("loc", "scale")
    loc: Parameter
    scale: Parameter
    standard: Kernel = NORMAL

    @staticmethod
    def program(t: Any, standard: Any, loc: Any, scale: Any) -> Any:
        return standard(t) * scale + loc

    def inputs(self) -> tuple[Any, ...]:
        return self.standard, self.loc, self.scale

    @cached
    def kernel(self) -> Kernel:
        standard = not self.shape and (self.loc, self.scale) == (0, 1)
        return self.standard if standard else compiled(self.program, *self.inputs())

    @staticmethod
    def log_height(x: Any, loc: Any, scale: Any) -> Any:
        z = (x - loc) / scale
        return z * z * -0.5 - np.log(scale) - LOG_ROOT_TWO_PI

    @staticmethod
    def plain_cdf(x: Any, loc: Any, scale: Any) -> Any:
        return standard_cdf((x - loc) / scale)

    @staticmethod
    def plain_sf(x: Any, loc: Any, scale: Any) -> Any:
        return standard_cdf((loc - x) / scale)

    @staticmethod
    def log_cdf(x: Any, loc: Any, scale: Any) -> Any:
        return standard_log_cdf((x - loc) / scale)

    @staticmethod
    def log_sf(x: Any, loc: Any, scale: Any) -> Any:
        return standard_log_cdf((loc - x) / scale)

    def mean(self) -> Parameter:
        return self.loc

    def var(self) -> Parameter:
        return np.square(self.scale)

    def std(self) -> Parameter:
        return self.scale

    def extremes(self) -> tuple[Parameter, Parameter]:
        reach = NORMAL_REACH * max(greatest(self.scale), 0.0)
        return min(least(self.loc), 0.0) - reach, max(greatest(self.loc), 0.0) + reach

    def merged(self, loc: Parameter, scale: Parameter) -> Law | None:
        # An array that is passed on whole keeps its known span.
        centred = type(self.loc) is float and self.loc == 0
        return type(self)(loc if centred else self.loc * scale + loc, abs(self.scale * scale))

    def cut_at_once(self, low: float, high: float) -> Law | None:
        cuts = low < high and (low > -math.inf or high < math.inf)
        return TruncatedNormal(self, low, high) if cuts and not self.shape else None

    def cut(self, low: float, high: float) -> Cut:
        return Cut(TruncatedNormal(self, low, high))

    def cut_each(self, low: Parameter, high: Parameter) -> Law:
        kind = OneSidedNormal if is_open(low) or is_open(high) else TruncatedNormal
        return kind(self, low, high)
