"""The error budget of a fit: how it is shared out, and what happens when it is missed."""

from typing import NamedTuple

from rvcore._base.errors import AccuracyError, warn
from rvcore._fit.refined import Refined

# No test on a feasible number of draws can see this, and it leaves six digits for rounding.
DEFAULT_TOL = 1e-10
# Lets a float32 function through, with a warning.
WORST_DEFAULT = 1e-6
# Error estimates hold only for fits that have begun to converge, so none aims higher than this.
_LOOSEST_AIM = 1e-3
# A table is accurate relative to the tail probability down to the least that a draw can have,
# and a deep one, built on demand, down to the least that a float can hold.
FLOOR = 2.0**-54
DEEP_FLOOR = 1e-305
# How the tolerance is shared out. The rest covers rounding, and errors between the checks.
PIECES_SHARE = 1 / 2
ROWS_SHARE = 1 / 3


class Accuracy(NamedTuple):
    """The u-error of the quantile function, measured at set-up, allowing 4 ulps in x."""

    absolute: float
    """The largest error in probability."""
    relative: float
    """The largest error as a share of the tail probability, for tails down to 2**-53."""


def working_tolerance(tol: float | None) -> float:
    return min(tol or DEFAULT_TOL, _LOOSEST_AIM)


def enforce_tolerance(name: str, fit: Refined, tol: float | None, tolerance: float) -> None:
    """Raise, or warn, if the fit leaves no room within `tol` for rows fitted to `tolerance`."""
    limit = (tol or DEFAULT_TOL) - ROWS_SHARE * tolerance
    absolute = fit.absolute + fit.unestimated[0]
    reached = fit.relative if fit.out_of_budget and absolute <= limit else absolute
    if not reached <= limit:
        worst = fit.pieces[fit.pieces["error"].argmax()]
        cause = "has more detail than the budget allows" if fit.out_of_budget else "is noisy"
        message = (
            f"{name} {cause}: the u-error is {absolute:.1e}, or {fit.relative:.1e} relative to "
            f"the tail, and most of it arises near x = {float(worst['low'])!r}."
        )
        if tol is not None or not absolute <= WORST_DEFAULT:
            raise AccuracyError(
                f"{message} That is above {tol or WORST_DEFAULT:g}. Smooth the function, narrow "
                "the support, or pass a larger tol."
            )
        warn(f"{message} Pass a larger tol to accept that without a warning.")
