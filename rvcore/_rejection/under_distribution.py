"""An envelope that is a multiple of a `Distribution`."""

from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel
from rvcore._engine import drawing
from rvcore._laws.law import Law, density_of
from rvcore._rejection.envelope import Candidates, Envelope


class UnderDistribution(Envelope, tag="under_distribution"):
    """Its cells, if it has a squeeze, are equal steps of the proposal's uniform."""

    fields = ("proposal", "log_bound", "squeeze")
    uniforms = 1

    def __init__(self, proposal: Law, log_bound: float, squeeze: Floats | None = None) -> None:
        self.proposal, self.log_bound, self.squeeze = proposal, log_bound, squeeze
        if proposal.shape:
            raise ValueError(f"the proposal has parameters of shape {proposal.shape}")
        self.density = density_of(proposal)
        self.bins = 0 if squeeze is None else len(squeeze) - 1
        if squeeze is not None and (self.bins < 1 or squeeze.shape[1:] != (2,)):
            raise ValueError(f"the squeeze has shape {squeeze.shape}")

    def describe(self) -> str:
        return self.proposal.describe()

    def propose(self, tails: Floats) -> Candidates:
        kernel = self.proposal.kernel
        x = self.proposal.quantile(tails[0]) if kernel is None else drawing.apply(kernel, tails[0])
        return Candidates(x, tails[0])

    @cached
    def level(self) -> float | None:
        logs = self.density.formula(self.proposal.quantile(np.array([0.2, 0.4])))
        return None if np.ndim(logs) else float(logs) + self.log_bound

    def log_height(self, x: Floats, cells: Any) -> Parameter:
        if self.level is not None:
            return self.level
        logs = self.density.formula(x)
        if np.count_nonzero(np.isnan(logs)):
            logs = self.density.logpdf(x)
        return logs + self.log_bound

    def compiled(self) -> tuple[Kernel, Floats | None] | None:
        return None if self.proposal.kernel is None else (self.proposal.kernel, None)

    def extremes(self) -> tuple[Parameter, Parameter]:
        return self.proposal.extremes()
