"""The Wald law, also called the inverse Gaussian."""

from typing import Any

import numpy as np

from rvcore._base.spans import greatest
from rvcore._base.types import Parameter
from rvcore._engine.routines import Routine, log_tails
from rvcore._families.solved import SolvedFamily
from rvcore._families.special import LOG_ROOT_TWO_PI
from rvcore._fit.tolerance import FLOOR


class Wald(SolvedFamily, tag="wald"):
    fields = ("mu", "scale")
    mu: Parameter
    scale: Parameter
    low = 0.0
    program = Routine("wald_quantile")
    log_height = Routine("wald_log_density")
    log_cdf, log_sf = log_tails("wald_log_tail")

    def formula(self, x: Any) -> Any:
        # The variable appears once in each term, which keeps the bounds on an interval tight.
        root = np.sqrt(x / self.mu)
        drop = np.square(root - 1 / root) * (self.scale / self.mu / 2)
        return np.log(self.scale) / 2 - LOG_ROOT_TWO_PI - 1.5 * np.log(x) - drop

    def reach(self) -> float:
        """Markov's inequality."""
        return greatest(self.mu) / FLOOR

    def mean(self) -> Parameter:
        return self.mu + np.zeros(self.shape)

    def std(self) -> Parameter:
        return self.mu * (np.sqrt(self.mu) / np.sqrt(self.scale))

    def var(self) -> Parameter:
        return np.square(self.std())
