"""The base of the families whose quantile comes from src/core/math/tail_solver.h."""

from rvcore._families.family import ContinuousFamily
from rvcore._fit.tolerance import Accuracy


class SolvedFamily(ContinuousFamily):
    """Exact extremes would cost two more solutions a law, so `reach` stands in wherever it can."""

    costly = True
    # The rows in front of a single law take 2e-11 of this.
    accuracy = Accuracy(3e-11, 3e-11)
