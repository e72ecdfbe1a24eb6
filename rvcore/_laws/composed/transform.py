"""The arithmetic of location and scale, shared by laws and by other samplers."""

from typing import Any

import numpy as np

from rvcore._base.types import Parameter
from rvcore._engine.source import Source, brief


class Moved:
    """inner * scale + loc, or inner / scale + loc."""

    inner: Source
    loc: Parameter
    scale: Parameter
    divide: bool

    def describe(self) -> str:
        scale, loc, text = brief(self.scale), brief(self.loc), self.inner.describe()
        scaled = "" if scale == "1" else f" {'/' if self.divide else '*'} {scale}"
        shifted = "" if loc in ("0", "-0") else f" + {loc}".replace("+ -", "- ")
        return (text if text.endswith(")") else f"({text})") + scaled + shifted

    def _forward(self, z: Any) -> Any:
        with np.errstate(over="ignore"):
            return (z / self.scale if self.divide else z * self.scale) + self.loc

    def _image(self, low: Parameter, high: Parameter) -> tuple[Parameter, Parameter]:
        ends = self._forward(low), self._forward(high)
        return np.minimum(*ends), np.maximum(*ends)
