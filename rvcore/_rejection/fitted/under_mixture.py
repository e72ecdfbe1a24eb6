"""An envelope that is a multiple of a fitted mixture, and the target that goes with it."""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._rejection.envelope import Candidates, Envelope
from rvcore._rejection.fitted.chart import Chart
from rvcore._rejection.fitted.mixture import StudentMixture
from rvcore._rejection.target import Target


class PartialTarget(Target, tag="partial_target"):
    """Reads NaN as zero: candidates go everywhere, also where a formula has no value."""

    def cleaned(self, x: Floats, values: Floats) -> Floats:
        return super().cleaned(x, np.where(np.isnan(values), -math.inf if self.log else 0, values))


class UnderMixture(Envelope, tag="under_mixture"):
    """A candidate's `cells` is log(c g). `reach` is a size that no draw will pass in practice."""

    fields = ("chart", "mixture", "log_bound", "reach")

    def __init__(
        self, chart: Chart, mixture: StudentMixture, log_bound: float, reach: float
    ) -> None:
        if len(chart.maps) != mixture.dimension:
            raise ValueError("the chart and the mixture differ in dimension")
        self.chart, self.mixture, self.log_bound, self.reach = chart, mixture, log_bound, reach
        self.uniforms = mixture.uniforms

    def describe(self) -> str:
        count = len(self.mixture.centres)
        return f"a fitted mixture with {count} component{'s' * (count > 1)}"

    def propose(self, tails: Floats) -> Candidates:
        y = self.mixture.points(tails)
        # One that is out of range gets a harmless place, and a height that always rejects it.
        outside = np.zeros(len(y), bool) if self.chart.surely_holds(y) else ~self.chart.holds(y)
        y[outside] = self.chart.clipped(self.mixture.centres[0])
        x, log_slopes = self.chart.points(y)
        log_heights = self.mixture.logpdf(y) - log_slopes + self.log_bound
        log_heights[outside] = math.inf
        return Candidates(x, log_heights)

    def log_height(self, x: Floats, cells: Any) -> Parameter:
        return np.asarray(cells)

    def extremes(self) -> tuple[Parameter, Parameter]:
        return np.float64(-self.reach), np.float64(self.reach)
