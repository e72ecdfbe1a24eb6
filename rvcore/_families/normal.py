"""The normal law."""

from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import STANDARD_NORMAL, Kernel
from rvcore._engine.compiler import (
    compiled,
)
from rvcore._families.family import ContinuousFamily
from rvcore._families.special import (
    LOG_ROOT_TWO_PI,
    log_ndtr,
)
from rvcore._families.truncated_normal import TruncatedNormal
from rvcore._laws.law import (
    Cut,
    Law,
)

# No draw lies further than this many standard deviations past the nearest point to the mean.
_REACH = 9


class Normal(ContinuousFamily, tag="normal"):
    fields = ("loc", "scale")
    loc: Parameter
    scale: Parameter
    cuts_arrays = True

    @staticmethod
    def program(t: Any, standard: Any, loc: Any, scale: Any) -> Any:
        return standard(t) * scale + loc

    def inputs(self) -> tuple[Any, ...]:
        return STANDARD_NORMAL, self.loc, self.scale

    @cached
    def kernel(self) -> Kernel:
        standard = not self.shape and (self.loc, self.scale) == (0, 1)
        return STANDARD_NORMAL if standard else compiled(self.program, *self.inputs())

    def formula(self, x: Any) -> Any:
        return -np.square((x - self.loc) / self.scale) / 2 - np.log(self.scale) - LOG_ROOT_TWO_PI

    def _logcdf(self, x: Floats) -> Any:
        return log_ndtr((x - self.loc) / self.scale)

    def _logsf(self, x: Floats) -> Any:
        return log_ndtr((self.loc - x) / self.scale)

    def mean(self) -> Parameter:
        return self.loc

    def var(self) -> Parameter:
        return np.square(self.scale)

    def std(self) -> Parameter:
        return self.scale

    def extremes(self) -> tuple[Parameter, Parameter]:
        reach = _REACH * np.max(self.scale, initial=0)
        return np.min(self.loc, initial=0) - reach, np.max(self.loc, initial=0) + reach

    def merged(self, loc: Parameter, scale: Parameter) -> Law | None:
        return Normal(self.loc * scale + loc, abs(self.scale * scale))

    def cut(self, low: Parameter, high: Parameter) -> Cut:
        law = TruncatedNormal(self, low, high)
        return Cut(law) if law.shape else Cut(law, float(law.log_mass))
