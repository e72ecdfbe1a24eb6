"""The target as a density in the coordinates of a chart."""

import math

import numpy as np

from rvcore._base.errors import EnvelopeError
from rvcore._base.types import Floats
from rvcore._rejection.fitted.chart import Chart
from rvcore._rejection.target import Target

# A density that is above this share of its peak where the floats end has lost mass there.
_LOST_SHARE = 1e-4
# So many weighted draws are moved by a few ulps. Only a small share may change log f by this much.
_WITNESSES, _NUDGE_ULPS, _ROUGH, _ROUGH_SHARE = 1024, 4, 0.1, 0.01
_ADVICE = "Narrow the support, change the variables so that it is more like a normal, or use MCMC."


class NoFitError(Exception):
    """No bound can be trusted in this chart, though another may serve."""

    def for_user(self) -> EnvelopeError:
        return EnvelopeError(f"no proposal could be fitted: {self}. {_ADVICE}")


class ChartedTarget:
    def __init__(self, target: Target, chart: Chart) -> None:
        self.target, self.chart, self.dimension = target, chart, len(chart.maps)
        # A fixed seed: the same arguments must give the same sampler.
        self.rng = np.random.default_rng(0)

    def logs(self, y: Floats, checked: bool = False) -> Floats:
        """At points along the last axis. If `checked`, they are ones that a draw could meet."""
        rows = y.reshape(-1, self.dimension)
        if not (self.chart.surely_holds(rows) or (inside := self.chart.holds(rows)).all()):
            logs = np.full(len(rows), -math.inf)
            logs[inside] = self.logs(rows[inside], checked)
            return logs.reshape(y.shape[:-1])
        x, log_slopes = self.chart.points(rows)
        values = self.target.function(x)
        if checked:
            if (values == math.inf).any():
                raise self.too_heavy(rows[(values == math.inf).argmax()])
            values = self.target.cleaned(x, values)
        logs = (values if self.target.log else np.log(values)) + log_slopes
        return np.where(logs < math.inf, logs, -math.inf).reshape(y.shape[:-1])

    def require_room(self, y: Floats, logs: Floats) -> None:
        """The density must have fallen away where the floats end."""
        high = y[logs >= logs.max() + math.log(_LOST_SHARE)]
        if (at_rim := self.chart.at_rim(high)).any():
            raise self.too_heavy(high[at_rim.argmax()])

    def require_resolved(self, y: Floats, log_weights: Floats) -> None:
        """A weighted sample must show no mass at the rim, nor on a ridge too thin for floats.

        Either would make infinite mass look finite.
        """
        below = np.exp(log_weights - log_weights.max()).cumsum()
        if not below[-1] > 0:
            return
        y = y[below.searchsorted(below[-1] * (np.arange(_WITNESSES) + 0.5) / _WITNESSES)]
        x = self.chart.points(y)[0]
        nudged = x + np.spacing(x) * self.rng.integers(-_NUDGE_ULPS, _NUDGE_ULPS + 1, x.shape)
        changes = abs(self.target.logs(nudged) - self.target.logs(x))
        if (at_rim := self.chart.at_rim(y)).any():
            raise self.too_heavy(y[at_rim.argmax()])
        if (changes > _ROUGH).mean() > _ROUGH_SHARE:
            raise NoFitError(
                f"{self.target.function.name} has infinite mass along a ridge, or changes between "
                f"neighbouring floats, as at x = {x[(changes > _ROUGH).argmax()].tolist()!r}"
            )

    def place(self, y: Floats) -> Floats:
        return np.array(self.chart.points(self.chart.clipped(y[None]))[0][0])

    def too_heavy(self, y: Floats) -> NoFitError:
        return NoFitError(
            f"{self.target.function.name} has infinite mass, or a tail or a pole that is too "
            f"heavy, towards x = {self.place(y).tolist()!r}"
        )

    def unsettled(self, y: Floats, symptom: str) -> NoFitError:
        return NoFitError(
            f"the search did not settle, since {symptom}, as at x = {self.place(y).tolist()!r}"
        )
