"""The von Mises law, wrapped into [-pi, pi], where its mode `mu` lies too."""

import math
from functools import cache
from typing import Any

import numpy as np

from rvcore._base.types import Parameter
from rvcore._core.formula import Tape
from rvcore._engine.routines import Routine, log_tails
from rvcore._families.solved import SolvedFamily
from rvcore._formula.adapt import adapted

_log_density = Routine("vonmises_log_density")
# The moments leave out where the log density has fallen further than this. On the rest, a Gauss
# rule with so many nodes reaches rounding.
_LAST_DROP, _NODES = 45, 40


@cache
def _wrapping() -> Tape:
    """By way of the sine and cosine, since a remainder by the rounded 2 pi drifts. A formula's
    have the same bits on every machine."""
    tape = adapted("angle", lambda a: np.arctan2(np.sin(a), np.cos(a)), 4.0, 6.0).tape
    assert tape
    return tape


def wrapped(angle: Parameter) -> Parameter:
    if type(angle) is float:
        return angle if abs(angle) <= math.pi else float(_wrapping().plain([np.array([angle])])[0])
    outside = np.abs(angle) > math.pi
    return np.where(outside, _wrapping().plain([angle]), angle) if outside.any() else angle


class VonMises(SolvedFamily, tag="vonmises"):
    fields = ("mu", "kappa")
    mu: Parameter
    kappa: Parameter
    low, high = -math.pi, math.pi
    program = Routine("vonmises_quantile")
    log_height = _log_density
    log_cdf, log_sf = log_tails("vonmises_log_tail")

    def formula(self, x: Any) -> Any:
        peak = _log_density(0.0, 0.0, self.kappa)
        return peak - 2 * np.square(np.sin((x - self.mu) / 2)) * self.kappa

    def reach(self) -> float:
        return math.pi

    def _beyond(self, angle: Parameter, power: int) -> Any:
        """E[a**power; a > angle], for the signed angle a from the mode."""
        reach = 2 * np.arcsin(np.sqrt(_LAST_DROP / 2 / np.maximum(self.kappa, _LAST_DROP / 2)))
        half = np.maximum(reach - angle, 0) / 2
        total = 0.0
        for node, weight in zip(*np.polynomial.legendre.leggauss(_NODES), strict=True):
            at = angle + half * (1 + node)
            height = np.exp(-2 * np.square(np.sin(at / 2)) * self.kappa)
            total = total + weight * height * at**power
        return total * (half * np.exp(_log_density(0.0, 0.0, self.kappa)))

    def mean(self) -> Parameter:
        # The angles that pass the nearer end come back a whole turn less.
        wrapped = self._beyond(math.pi - abs(self.mu), 0)
        return np.asarray(self.mu - np.sign(self.mu) * math.tau * wrapped)

    def var(self) -> Parameter:
        wrapped, moment = (self._beyond(math.pi - abs(self.mu), power) for power in (0, 1))
        turned = math.tau * (math.tau * wrapped * (1 - wrapped) - 2 * moment)
        return np.asarray(2 * self._beyond(0.0, 2) + turned)
