"""Mixtures."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np

from rvcore._base import arrays
from rvcore._base.caching import cached
from rvcore._base.errors import AccuracyError, NoMassError
from rvcore._base.types import Floats, Parameter
from rvcore._callables.function import Function
from rvcore._callables.intervals.symbolic import Symbolic
from rvcore._core.kernels import Kernel
from rvcore._engine import drawing
from rvcore._fit.cdf_fit import fit_cdf
from rvcore._fit.table import finished_table
from rvcore._fit.tolerance import DEFAULT_TOL, FLOOR, Accuracy
from rvcore._laws.composed.stand_ins import with_tables
from rvcore._laws.composed.truncation import truncate
from rvcore._laws.empirical.weights import Weights
from rvcore._laws.fitted.from_pmf import FromPmf
from rvcore._laws.fitted.in_pieces import InPieces
from rvcore._laws.fitted.own_density import LawDensity
from rvcore._laws.law import Atoms, Cut, Density, Law, bisected, exact_density, formula_anywhere

# A mixture's own table takes this much of the default tolerance, and leaves the rest to its parts.
_AIM = 1.5e-11
# Each jump costs the fit about four pieces, so more would take seconds.
_MOST_JUMPS = 1 << 17
# The tails at which each part is sure to be looked at: its flanks and its body.
_LANDMARKS = np.array([0.01, 0.25, -0.25, -0.01])
# The fit sees a noisy part's error magnified by about this, through the degree of its pieces.
_NOISE_GAIN = 100


def _log_sum(terms: Iterable[tuple[float, Any]]) -> Any:
    """The log of the sum of weight * exp(log)."""
    return reduce(np.logaddexp, (math.log(weight) + log for weight, log in terms))


class Mixture(Law, tag="mixture"):
    """Its quantiles come from `fitted`, a table of the whole, or by bisection if there is none."""

    fields: tuple[str, ...] = ("parts", "weights", "fitted")

    def __init__(
        self, parts: tuple[Law, ...], weights: tuple[float, ...], fitted: Law | None = None
    ) -> None:
        self.parts, self.weights, self.fitted = parts, weights, fitted
        self.weighted = list(zip(weights, parts, strict=True))
        self.shape = arrays.broadcast(**{f"components[{k}]": p for k, p in enumerate(parts)})
        self.low = reduce(np.minimum, (part.low for part in parts))
        self.high = reduce(np.maximum, (part.high for part in parts))
        self.integer = all(part.integer for part in parts)
        inherited = np.max([part.accuracy for part in parts], axis=0)
        self.accuracy = Accuracy(*(inherited + (fitted.accuracy if fitted else 0)).tolist())

    def describe(self) -> str:
        shown = [part.describe() for part in self.parts[:3]] + ["..."] * (len(self.parts) > 3)
        return f"mixture({', '.join(shown)})"

    @cached
    def density(self) -> Density | None:
        return _MixedDensity(self.weighted) if any(part.density for part in self.parts) else None

    @cached
    def atoms(self) -> Atoms | None:
        parts = [(weight, atoms) for weight, part in self.weighted if (atoms := part.atoms)]
        return _MixedAtoms(parts) if parts else None

    def _average(self, value: Callable[[Law], Any]) -> Any:
        return sum(weight * value(part) for weight, part in self.weighted)

    def tail(self, x: Floats, upper: bool) -> Floats:
        whole = x < self.low if upper else x >= self.high
        average = np.where(whole, 1, np.minimum(self._average(lambda p: p.tail(x, upper)), 1))
        if self.fitted and not self.density:
            # The very numbers that the quantile compares with, so that ties agree.
            return np.where(average > FLOOR, self.fitted.tail(x, upper), average)
        return average

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        return np.asarray(_log_sum((w, part.log_tail(x, upper)) for w, part in self.weighted))

    @cached
    def kernel(self) -> Kernel | None:
        return self.fitted.kernel if self.fitted else None

    def quantile(self, t: Floats) -> Floats:
        if self.kernel is None:
            return bisected(self, t)
        x, deep = drawing.apply(self.kernel, t), abs(t) < FLOOR / 2
        if deep.any():
            x[deep] = bisected(self, t[deep])
        return x

    def extremes(self) -> tuple[Parameter, Parameter]:
        least, most = zip(*(part.extremes() for part in self.parts), strict=True)
        if self.kernel is None:
            return reduce(np.minimum, least), reduce(np.maximum, most)
        return super().extremes()

    def cut(self, low: float, high: float) -> Cut:
        parts, logs = [], []
        for weight, part in self.weighted:
            with suppress(NoMassError):
                law, log_mass = truncate(part, low, high)
                parts.append(law)
                logs.append(math.log(weight) + log_mass)
        if not parts:
            raise NoMassError("no component has any")
        weights = np.exp(np.array(logs) - max(logs))
        return Cut(mixed(parts, weights), max(logs) + math.log(weights.sum()))

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        return float(self._average(lambda part: part.expect(f)))

    def mean(self) -> Parameter:
        return self._average(lambda part: part.mean())

    def var(self) -> Parameter:
        mean = self.mean()
        spread = self._average(lambda part: part.var() + np.square(part.mean() - mean))
        return np.where(np.isinf(mean), math.inf, spread)


class _MixedDensity(Density):
    def __init__(self, weighted: list[tuple[float, Law]]) -> None:
        self.laws = weighted
        self.parts = [(weight, density) for weight, law in weighted if (density := law.density)]
        self.exact = all(exact_density(law) for _, law in weighted)

    def logpdf(self, x: Floats) -> Floats:
        return np.asarray(_log_sum((weight, part.logpdf(x)) for weight, part in self.parts))

    def formula(self, x: Any) -> Any:
        if not isinstance(x, Symbolic):
            return self.logpdf(x)
        return _log_sum((weight, formula_anywhere(law, x)) for weight, law in self.laws)

    def breakpoints(self) -> Floats:
        ends = [[law.low, law.high] for _, law in self.laws]
        points = np.concatenate([*ends, *(part.breakpoints() for _, part in self.parts)])
        return np.unique(points[np.isfinite(points)])


class _MixedAtoms(Atoms):
    def __init__(self, parts: list[tuple[float, Atoms]]) -> None:
        self.parts = parts

    def pmf(self, x: Floats) -> Floats:
        return np.asarray(sum(weight * part.pmf(x) for weight, part in self.parts))

    def logpmf(self, x: Floats) -> Floats:
        return np.asarray(_log_sum((weight, part.logpmf(x)) for weight, part in self.parts))

    def listed(self) -> Floats | None:
        lists = [atoms for _, part in self.parts if (atoms := part.listed()) is not None]
        return np.unique(np.concatenate(lists)) if len(lists) == len(self.parts) else None

    def nearest(self, x: Floats) -> Floats:
        atoms = np.array([part.nearest(x) for _, part in self.parts])
        best = np.nan_to_num(abs(atoms - x), nan=math.inf).argmin(axis=0)
        return np.asarray(np.take_along_axis(atoms, best[None], axis=0)[0])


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
    support = float(law.low), float(law.high)
    jumps = law.atoms.listed() if law.atoms else np.empty(0)
    landmarks = [part.quantile(_LANDMARKS) for part in law.parts]
    if law.atoms and jumps is not None and not law.density:
        return Weights(law.atoms.pmf(jumps), False, jumps, law.integer)
    if law.integer:
        lists = [part.atoms.listed() for part in law.parts if part.atoms]
        places = np.concatenate([atoms for atoms in lists if atoms is not None] + landmarks)
        with suppress(AccuracyError):
            return FromPmf.fit(LawDensity(law), True, support, places)
    if jumps is None or not law.density or len(jumps) > _MOST_JUMPS:
        return None
    quick = with_tables(law, _AIM)
    points = np.concatenate([(quick.density or law.density).breakpoints(), *landmarks])
    cdf = Function.of_arrays("the mixture", lambda x: quick.tail(x, False))
    sf = Function.of_arrays("its sf", lambda x: quick.tail(x, True))
    fit = fit_cdf(cdf, sf, support, points, _AIM, jumps=jumps)
    added = np.maximum(np.subtract(quick.accuracy, law.accuracy), 0)
    fit = fit._replace(unestimated=tuple((added + fit.unestimated).tolist()))
    # Its parts have already answered for their own noise.
    inherited = quick.accuracy.absolute
    tol = max(_NOISE_GAIN * inherited, DEFAULT_TOL) if inherited > _AIM else None
    return InPieces(finished_table(cdf.name, fit, False, tol, _AIM), *support, None)
