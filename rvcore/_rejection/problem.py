"""A target that is ready for any proposal: what is learnt about f alone is learnt once."""

from typing import Any

from rvcore._base.types import Floats
from rvcore._formula.function import Function
from rvcore._formula.in_range import in_range
from rvcore._laws.law import Law
from rvcore._rejection import build
from rvcore._rejection.loop import RejectionLoop
from rvcore._rejection.routes import without_proposal
from rvcore._rejection.supremum import RatioSearch
from rvcore._rejection.target import Target
from rvcore._rejection.target_fit import fit_target

# No typical height is known in several dimensions, so rounding below zero is judged against 1.
_NEGATIVE_ROUNDING = 1e-14


class UnivariateProblem:
    def __init__(
        self, function: Function, log: bool, support: tuple[float, float], points: Floats
    ) -> None:
        self.fit = fit_target(function, log, support, points)

    def log_bound(self, proposal: Law) -> float:
        return RatioSearch(self.fit, proposal).run().log_ratio

    def solve(
        self, proposal: Law | None, bound: float | None, certify: bool | None
    ) -> RejectionLoop:
        if proposal is None:
            return build.under_steps(self.fit, certify)
        return build.under_distribution(self.fit, proposal, bound, certify)


class MultivariateProblem:
    """Its proposals are scipy's own objects."""

    def __init__(self, function: Function, log: bool, box: Floats, points: Floats) -> None:
        low, high = box[:, 0].copy(), box[:, 1].copy()
        self.target = Target(
            *in_range(function, log, low, high), low, high, rounding=_NEGATIVE_ROUNDING
        )
        self.points, self.dimension = points, len(box)

    def log_bound(self, proposal: Any) -> float:
        return build.search_under(self.target, proposal, self.points).run().log_ratio

    def solve(self, proposal: Any, bound: float | None, certify: bool | None) -> RejectionLoop:
        if proposal is not None:
            return build.under_multivariate(self.target, proposal, self.points, bound, certify)
        return without_proposal(self.target, self.points, certify)


Problem = UnivariateProblem | MultivariateProblem
