"""Mixtures."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, reduce
from typing import Any

import numpy as np

from rvcore._base import arrays
from rvcore._base.errors import AccuracyError, NoMassError
from rvcore._base.types import Floats, Parameter
from rvcore._callables.function import Function
from rvcore._core.kernels import Kernel
from rvcore._engine import drawing
from rvcore._fit.cdf_fit import fit_cdf
from rvcore._fit.table import finished_table
from rvcore._fit.tolerance import DEFAULT_TOL, FLOOR, Accuracy
from rvcore._laws.empirical.weights import Weights
from rvcore._laws.fitted.from_pmf import FromPmf
from rvcore._laws.fitted.in_pieces import InPieces
from rvcore._laws.fitted.refit import LawDensity
from rvcore._laws.law import Law, Restricted, within

# A mixture's own table takes this much of the default tolerance, and leaves the rest to its parts.
_AIM = 1.5e-11
_MOST_JUMPS = 1 << 17


class Mixture(Law, tag="mixture"):
    """Its quantiles come from `fitted`, a table of the whole, or by bisection if there is none."""

    fields: tuple[str, ...] = ("parts", "weights", "fitted")

    def __init__(
        self, parts: tuple[Law, ...], weights: tuple[float, ...], fitted: Law | None = None
    ) -> None:
        self.parts, self.weights, self.fitted = parts, weights, fitted
        self.shape = arrays.broadcast(**{f"components[{k}]": p for k, p in enumerate(parts)})
        self.low = reduce(np.minimum, (part.low for part in parts))
        self.high = reduce(np.maximum, (part.high for part in parts))
        self.integer = all(part.integer for part in parts)
        self.atomic = any(part.atomic for part in parts)
        self.discrete = all(part.discrete for part in parts)
        self.exact_density = all(part.exact_density for part in parts)
        inherited = np.max([part.accuracy for part in parts], axis=0)
        self.accuracy = Accuracy(*(inherited + (fitted.accuracy if fitted else 0)).tolist())

    def describe(self) -> str:
        shown = [part.describe() for part in self.parts[:3]] + ["..."] * (len(self.parts) > 3)
        return f"mixture({', '.join(shown)})"

    def _average(self, value: Callable[[Law], Any]) -> Any:
        return sum(w * value(part) for w, part in zip(self.weights, self.parts, strict=True))

    def _log_average(self, log: Callable[[Law], Any]) -> Any:
        terms = (math.log(w) + log(part) for w, part in zip(self.weights, self.parts, strict=True))
        return reduce(np.logaddexp, terms)

    def _tail(self, tail: Callable[[Law], Floats], whole: Any) -> Floats:
        average = np.where(whole, 1, np.minimum(self._average(tail), 1))
        if self.discrete and self.fitted:
            # The very numbers that the quantile compares with, so that ties agree.
            return np.where(average > FLOOR, tail(self.fitted), average)
        return average

    def cdf(self, x: Floats) -> Floats:
        return self._tail(lambda law: law.cdf(x), x >= self.high)

    def sf(self, x: Floats) -> Floats:
        return self._tail(lambda law: law.sf(x), x < self.low)

    def logcdf(self, x: Floats) -> Floats:
        return np.asarray(self._log_average(lambda part: part.logcdf(x)))

    def logsf(self, x: Floats) -> Floats:
        return np.asarray(self._log_average(lambda part: part.logsf(x)))

    def logpdf(self, x: Floats) -> Floats:
        return np.asarray(self._log_average(lambda part: part.logpdf(x)))

    def bounded_logpdf(self, x: Any) -> Any:
        return self._log_average(lambda part: part.bounded_logpdf_anywhere(x))

    def pmf(self, x: Floats) -> Floats:
        return np.asarray(self._average(lambda part: part.pmf(x)))

    def logpmf(self, x: Floats) -> Floats:
        return np.asarray(self._log_average(lambda part: part.logpmf(x)))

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
        return self.fitted.kernel if self.fitted else None

    def quantile(self, t: Floats) -> Floats:
        if self.kernel is None:
            return self.search(t)
        x, deep = drawing.apply(self.kernel, t), abs(t) < FLOOR / 2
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
    return law if law.shape else Mixture(kept, law.weights, _fitted(law))


def _fitted(law: Mixture) -> Law | None:
    """One table for the whole mixture, unless it has too many atoms for that."""
    atoms, support = law.atoms(), (float(law.low), float(law.high))
    landmarks = [part.quantile(np.array([0.01, 0.25, -0.25, -0.01])) for part in law.parts]
    if atoms is not None and law.discrete:
        return Weights(law.pmf(atoms), False, atoms, law.integer)
    if law.integer:
        listed = [atoms for part in law.parts if (atoms := part.atoms()) is not None]
        with suppress(AccuracyError):
            return FromPmf.fit(LawDensity(law), True, support, np.concatenate(listed + landmarks))
    if atoms is None or law.discrete or len(atoms) > _MOST_JUMPS:
        return None
    points = np.concatenate([law.breakpoints(), *landmarks])
    cdf, sf = Function.of_arrays("the mixture", law.cdf), Function.of_arrays("its sf", law.sf)
    fit = fit_cdf(cdf, sf, support, points, _AIM, jumps=atoms)
    # Its parts have already answered for their own noise.
    tol = max(100 * law.accuracy.absolute, DEFAULT_TOL) if law.accuracy.absolute > _AIM else None
    return InPieces(finished_table(cdf.name, fit, False, tol, _AIM), *support, None)
