"""Mixtures, and the random sign."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, reduce
from typing import Any

import numpy as np

from .. import _checks, _drawing
from .._core.kernels import Kernel
from .._errors import NoMassError
from .._fit.cdf_fit import fit_cdf
from .._fit.table import FLOOR, Accuracy, Table, finished_table
from .._formula import around, flip, if_signed
from .._function import Function
from .._types import Floats, Parameter
from .affine import transformed
from .law import Law, Restricted, within

# A mixture's own table takes this much of the default tolerance, and leaves the rest to its parts.
_AIM = 1.5e-11


class Mixture(Law):
    """Its quantiles come from `table`, or by bisection where there is none."""

    fields: tuple[str, ...] = ("parts", "weights", "table")

    def __init__(
        self, parts: tuple[Law, ...], weights: tuple[float, ...], table: Table | None = None
    ) -> None:
        self.parts, self.weights, self.table = parts, weights, table
        self.shape = _checks.broadcast(**{f"components[{k}]": p for k, p in enumerate(parts)})
        self.low = reduce(np.minimum, (part.low for part in parts))
        self.high = reduce(np.maximum, (part.high for part in parts))
        self.integer = all(part.integer for part in parts)
        self.atomic = any(part.atomic for part in parts)
        self.discrete = all(part.discrete for part in parts)
        self.exact_density = all(part.exact_density for part in parts)
        inherited = np.max([part.accuracy for part in parts], axis=0)
        self.accuracy = Accuracy(*(inherited + (table.accuracy if table else 0)).tolist())

    def _average(self, value: Callable[[Law], Any]) -> Any:
        return sum(w * value(part) for w, part in zip(self.weights, self.parts, strict=True))

    def _log_average(self, log: Callable[[Law], Floats]) -> Floats:
        terms = (math.log(w) + log(part) for w, part in zip(self.weights, self.parts, strict=True))
        return np.asarray(reduce(np.logaddexp, terms))

    def cdf(self, x: Floats) -> Floats:
        return np.where(x >= self.high, 1, np.minimum(self._average(lambda part: part.cdf(x)), 1))

    def sf(self, x: Floats) -> Floats:
        return np.where(x < self.low, 1, np.minimum(self._average(lambda part: part.sf(x)), 1))

    def logcdf(self, x: Floats) -> Floats:
        return self._log_average(lambda part: part.logcdf(x))

    def logsf(self, x: Floats) -> Floats:
        return self._log_average(lambda part: part.logsf(x))

    def logpdf(self, x: Floats) -> Floats:
        return self._log_average(lambda part: part.logpdf(x))

    def pmf(self, x: Floats) -> Floats:
        return np.asarray(self._average(lambda part: part.pmf(x)))

    def logpmf(self, x: Floats) -> Floats:
        return self._log_average(lambda part: part.logpmf(x))

    def atoms(self) -> Floats | None:
        listed = [atoms for part in self.parts if (atoms := part.atoms()) is not None]
        return np.unique(np.concatenate(listed)) if len(listed) == len(self.parts) else None

    def nearest_atom(self, x: Floats) -> Floats:
        atoms = np.array([part.nearest_atom(x) for part in self.parts])
        best = np.nan_to_num(abs(atoms - x), nan=math.inf).argmin(axis=0)
        return np.asarray(np.take_along_axis(atoms, best[None], axis=0)[0])

    def breakpoints(self) -> Floats:
        points = np.concatenate([[p.low, p.high, *p.breakpoints()] for p in self.parts])
        return np.unique(points[np.isfinite(points)])

    @cached_property
    def kernel(self) -> Kernel | None:
        return self.table.kernel if self.table else None

    def quantile(self, t: Floats) -> Floats:
        if self.kernel is None:
            return self.search(t)
        x, deep = _drawing.apply(self.kernel, t), abs(t) < FLOOR / 2
        if deep.any():
            x[deep] = self.search(t[deep])
        return x

    def extremes(self) -> tuple[Parameter, Parameter]:
        least, most = zip(*(part.extremes() for part in self.parts), strict=True)
        if self.kernel is None:
            return reduce(np.minimum, least), reduce(np.maximum, most)
        return super().extremes()

    def restrict(self, low: float, high: float) -> Restricted:
        parts, logs = [], []
        for part, weight in zip(self.parts, self.weights, strict=True):
            with suppress(NoMassError):
                law, log_mass = within(part, low, high)
                parts.append(law)
                logs.append(math.log(weight) + log_mass)
        if not parts:
            raise NoMassError("no component has any")
        weights = np.exp(np.array(logs) - max(logs))
        return Restricted(mixed(parts, weights), max(logs) + math.log(weights.sum()))

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        return float(self._average(lambda part: part.expect(f)))

    def mean(self) -> Parameter:
        return self._average(lambda part: part.mean())

    def var(self) -> Parameter:
        mean = self.mean()
        spread = self._average(lambda part: part.var() + np.square(part.mean() - mean))
        return np.where(np.isinf(mean), math.inf, spread)


def mixed(parts: Sequence[Law], weights: Floats) -> Law:
    """The mixture with these weights, which may be zero and need not sum to 1."""
    shares = weights / weights.max()
    shares /= shares.sum()
    kept = tuple(part for part, share in zip(parts, shares, strict=True) if share > 0)
    if len(kept) == 1:
        return kept[0]
    law = Mixture(kept, tuple(shares[shares > 0].tolist()))
    if law.shape or (jumps := law.atoms()) is None:
        return law
    landmarks = [part.quantile(np.array([0.01, 0.25, -0.25, -0.01])) for part in kept]
    points = np.concatenate([law.breakpoints(), *landmarks])
    cdf, sf = Function.of_arrays("the mixture", law.cdf), Function.of_arrays("its sf", law.sf)
    fit = fit_cdf(cdf, sf, (float(law.low), float(law.high)), points, _AIM, jumps=jumps)
    # Its parts have already answered for their own noise.
    noisy = law.accuracy.absolute > _AIM
    tol = max(100 * law.accuracy.absolute, 1e-10) if noisy else None
    return Mixture(law.parts, law.weights, finished_table(cdf.name, fit, False, tol, _AIM))


def _either_side(t: Any, inner: Any, low: Any) -> Any:
    twice = abs(t) * 2
    inner_t = if_signed(0.5 - twice, np.maximum(1 - twice, FLOOR), -twice)
    # The median is the inner end of the negative half.
    return if_signed(twice - 1, flip(inner(inner_t), -t), -low) + 0.0


class Symmetric(Mixture):
    """A fair sign on a continuous law that is never negative. It needs no table of its own."""

    fields = ("half",)

    def __init__(self, half: Law) -> None:
        super().__init__((half, transformed(half, 0.0, -1.0)), (0.5, 0.5))
        self.half = half

    @cached_property
    def kernel(self) -> Kernel | None:
        return around(_either_side, self.half.kernel, self.half.low)

    def quantile(self, t: Floats) -> Floats:
        return np.asarray(_either_side(t, self.half.quantile, self.half.low))

    def extremes(self) -> tuple[Parameter, Parameter]:
        most = self.half.extremes()[1]
        return -most, most


def symmetrized(law: Law) -> Law:
    mirror = transformed(law, 0.0, -1.0, whole=True)
    for half in law, mirror:
        if not law.atomic and np.all(half.low >= 0):
            return Symmetric(half)
    return mixed([law, mirror], np.ones(2))
