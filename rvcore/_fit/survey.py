"""What one fit has seen and found, and the error or the warning that this calls for."""

import math
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.errors import AccuracyError, DensityError, NoMassError
from rvcore._base.types import Floats
from rvcore._engine import elementary
from rvcore._fit.problem import FitProblem, refuse_value
from rvcore._fit.refined import Refined

_LOG_TWO = 0.6931471805599453


class Survey:
    """The probes are `x`, in increasing order. Each has its log density and a rough weight."""

    def __init__(self, problem: FitProblem, wide: bool) -> None:
        self.problem, self.low, self.high = problem, problem.low, problem.high
        self.fit = problem.fit(wide)
        self.findings: dict[str, Any] = self.fit.findings
        self.median, self.spread = self.findings["median"], self.findings["spread"]
        self.log_typical = self.findings["log_typical"]
        # Whether bounds, or a sweep of every integer, leave no room for mass between the probes.
        self.complete = self.findings["complete"]

    @cached
    def _probes(self) -> tuple[Floats, Floats, Floats]:
        return self.fit.probes()

    @property
    def x(self) -> Floats:
        return self._probes[0]

    @property
    def logs(self) -> Floats:
        return self._probes[1]

    @property
    def weights(self) -> Floats:
        return self._probes[2]

    @cached
    def refined(self) -> Refined:
        return Refined.of(self.fit)

    @property
    def obstacle(self) -> str | None:
        """What keeps interval arithmetic from ruling out hidden mass."""
        if not math.isnan(loose := self.findings["loose"]):
            return f"bounds that stay too loose near x = {loose!r}"
        return self.problem.function.obstacle

    @property
    def gave_up(self) -> str | None:
        """If the search stopped while it could still have found mass: a message that says where."""
        for what, key in ("peaks", "more_peaks"), ("features", "more_features"):
            if not math.isnan(x := self.findings[key]):
                return (
                    f"the search for mass in {self.problem.function.name} was still finding narrow "
                    f"{what} when it stopped, the last near x = {x!r}, so others may be missing. "
                    "Name them in `points`, or fit parts of the support one by one and mix them."
                )
        for low, high, value in [] if self.problem.function.tape else self.fit.holes():
            return (
                f"{self.problem.function.name} is {value} from x = {low!r} to {high!r}. That was "
                "read as no mass, but if the function is a sum, its other terms may have some "
                "there. Give a support that leaves that stretch out, or keep the function from "
                "overflowing."
            )
        return None

    def log_of_mass(self, weight: float) -> tuple[float, float]:
        """The log of a weight in the user's units, as two terms: the first may be huge."""
        mantissa, exponent = math.frexp(weight)
        octaves = exponent - self.findings["shift"]
        return self.findings["log_unit"], float(elementary.log(mantissa)) + octaves * _LOG_TWO

    def weight_of(self, log_mass: float) -> float:
        return float(elementary.exp(log_mass - sum(self.log_of_mass(1.0))))

    def require_fitted(self) -> None:
        if (status := self.findings["status"]) == "fitted":
            return
        function, x, value = self.problem.function, self.findings["place"], self.findings["value"]
        name = function.name
        match status:
            case "bad value":
                refuse_value(function, self.problem.log, x, value)
            case "no mass":
                underflows = "" if function.tape else "; if it underflows, give its log instead"
                raise NoMassError(
                    f"no mass found: {name} is zero at all {len(self.x)} points tried in "
                    f"({self.low}, {self.high}). Give a narrower support, or `points` near the "
                    f"mass{underflows}."
                )
            case "isolated points" if self.problem.cell:
                raise AccuracyError(f"{name} has a peak that floats cannot resolve")
            case "isolated points":
                raise NoMassError(
                    f"no mass found: {name} is positive only at isolated points, such as "
                    f"x = {x!r}. For a law on the integers use from_pmf."
                )
            case "infinite mass":
                raise DensityError(
                    f"{name} has infinite mass, or too nearly so: towards x = {x!r} it behaves as "
                    f"distance**{value:.6g}. Give a support that ends short of there."
                )
            case "mass past the floats":
                raise DensityError(
                    f"{name} still has mass at x = {x!r}, and overflows beyond it. Give its log "
                    "instead or, if its mass is infinite, a finite support."
                )
            case "too detailed":
                raise AccuracyError(
                    f"{name} has more detail than the budget allows: it drops to zero again and "
                    f"again near x = {x!r}. Smooth the function, or narrow the support."
                )
            case "still rough":
                raise AccuracyError(
                    f"{name} has more detail than the budget allows: it is still rough from one "
                    f"integer to the next at x = {x!r}, with mass beyond. Narrow the support or, "
                    "for a lattice, give the pmf of j and use a * d + b."
                )
        raise AccuracyError(
            f"{name} keeps showing higher peaks, the last near x = {x!r}. Name them in `points`."
        )


def sorted_inside(x: Floats, low: float, high: float) -> Floats:
    """The distinct finite values in [low, high], in order."""
    x = np.sort(x[(x >= low) & (x <= high) & np.isfinite(x)], kind="stable")
    return x.compress(np.append(True, x[1:] != x[:-1])[: len(x)])
