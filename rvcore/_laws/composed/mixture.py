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
from rvcore._base.spans import SAFE_SIZE
from rvcore._base.types import Floats, Parameter, Shape
from rvcore._core.kernels import Kernel
from rvcore._engine import drawing
from rvcore._fit.cdf_fit import fit_cdf
from rvcore._fit.table import finished_table
from rvcore._fit.tolerance import DEFAULT_TOL, FLOOR, Accuracy
from rvcore._formula.black_box import BlackBox
from rvcore._formula.recorder.symbol import Symbol
from rvcore._laws.capabilities import Cut, Cuts, CutsEach, MagnifiesRounding
from rvcore._laws.compiled_readings import read
from rvcore._laws.composed import mixed_kernels, steering
from rvcore._laws.composed.interval_mass import log_mass_between
from rvcore._laws.composed.rounded_tails import rounding_of
from rvcore._laws.composed.stand_ins import sharpened, with_tables
from rvcore._laws.composed.truncation import require_mass, truncate, truncated
from rvcore._laws.empirical.weights import Weights
from rvcore._laws.fitted.from_pmf import FromPmf
from rvcore._laws.fitted.in_pieces import InPieces
from rvcore._laws.fitted.own_density import LawDensity
from rvcore._laws.law import Atoms, Density, Law, Reading, bisected, exact_density, formula_anywhere
from rvcore._laws.varying.searched import searched

# A mixture's own table takes this much of the default tolerance, and leaves the rest to its parts.
_AIM = 1.5e-11
# Each jump costs the fit about four pieces, so more would take seconds.
_MOST_JUMPS = 1 << 17
# The tails at which each part is sure to be looked at: its flanks and its body.
_LANDMARKS = np.array([0.01, 0.25, -0.25, -0.01])
# The fit sees a noisy part's error magnified by about this, through the degree of its pieces.
_NOISE_GAIN = 100


def _present(weight: Parameter, value: Any, otherwise: float) -> Any:
    """The value where the weight is not zero. There it may be anything, even infinite."""
    return value if np.all(weight) else np.where(weight > 0, value, otherwise)


def _log_sum(terms: Iterable[tuple[Parameter, Any]]) -> Any:
    """The log of the sum of weight * exp(log)."""
    logs = (_present(weight, np.log(weight) + log, -math.inf) for weight, log in terms)
    return reduce(np.logaddexp, logs)


class Mixture(Cuts, CutsEach, MagnifiesRounding, tag="mixture"):
    """Its quantiles come from `fitted`, a table of the whole, or by a search if there is none."""

    fields: tuple[str, ...] = ("parts", "weights", "fitted")

    def __init__(
        self, parts: tuple[Law, ...], weights: tuple[Parameter, ...], fitted: Law | None = None
    ) -> None:
        self.parts, self.weights, self.fitted = parts, weights, fitted
        pairs = zip(weights, parts, strict=True)
        self.weighted = [(weight, part) for weight, part in pairs if np.ndim(weight) or weight]
        self.shape = shape_of(parts, weights)
        self.low = reduce(np.minimum, (_present(w, p.low, math.inf) for w, p in self.weighted))
        self.high = reduce(np.maximum, (_present(w, p.high, -math.inf) for w, p in self.weighted))
        self.integer = all(part.integer for part in parts)

    @cached
    def accuracy(self) -> Accuracy:  # type: ignore[override]
        inherited = np.max([part.accuracy for part in self.parts], axis=0)
        own = self.fitted.accuracy if self.fitted else steering.SOLVED
        return Accuracy(*(inherited + own).tolist())

    def describe(self) -> str:
        shown = [part.describe() for part in self.parts[:3]] + ["..."] * (len(self.parts) > 3)
        return f"mixture({', '.join(shown)})"

    @cached
    def density(self) -> Density | None:
        return _MixedDensity(self.weighted) if any(p.density for _, p in self.weighted) else None

    @cached
    def atoms(self) -> Atoms | None:
        return _MixedAtoms(self.weighted) if any(p.atoms for _, p in self.weighted) else None

    def _average(self, value: Callable[[Law], Any]) -> Any:
        return sum(weight * _present(weight, value(part), 0) for weight, part in self.weighted)

    def reading(self, name: Reading) -> Kernel | None:
        if name.endswith(("pdf", "pmf")):
            return mixed_kernels.height(self.weighted, name)
        if (self.fitted and not self.density) or any(map(steering.has_tables, self.parts)):
            return None
        return mixed_kernels.tail(self, self.weighted, name)

    def tail(self, x: Floats, upper: bool) -> Floats:
        if (found := read(self, "sf" if upper else "cdf", x)) is not None:
            return found
        whole = x < self.low if upper else x >= self.high
        average = np.where(whole, 1, np.minimum(self._average(lambda p: p.tail(x, upper)), 1))
        if self.fitted and not self.density:
            # The very numbers that the quantile compares with, so that ties agree.
            return np.where(average > FLOOR, self.fitted.tail(x, upper), average)
        return average

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        if (found := read(self, "logsf" if upper else "logcdf", x)) is not None:
            return found
        return np.asarray(_log_sum((w, part.log_tail(x, upper)) for w, part in self.weighted))

    @cached
    def kernel(self) -> Kernel | None:
        return self.fitted.kernel if self.fitted else mixed_kernels.quantile(self, self.weighted)

    def quantile(self, t: Floats) -> Floats:
        if self.kernel is None:
            return searched(self, t) if self.fitting_parts() else bisected(self, t)
        x, deep = drawing.apply(self.kernel, t), abs(t) < FLOOR / 2
        if deep.any() and steering.has_tables(self):
            x[deep] = bisected(self.select(t.shape, deep), t[deep])
        return x

    def extremes(self) -> tuple[Parameter, Parameter]:
        if not self.fitted:
            ends = [end for _, part in self.weighted for end in part.extremes()]
            if (reach := max(np.abs(end).max(initial=0) for end in ends)) < SAFE_SIZE:
                return -reach, reach
        return super().extremes()

    def cut_each(self, low: Parameter, high: Parameter) -> Law | None:
        """A part keeps its whole support in the entries where it has no mass, and so no weight."""
        if self.lost:
            # Without its function, a part cannot weigh its own far tail.
            return None
        masses = [log_mass_between(sharpened(part), low, high) for _, part in self.weighted]
        logs = [np.log(w) + mass for (w, _), mass in zip(self.weighted, masses, strict=True)]
        peak = reduce(np.maximum, logs)
        require_mass(peak > -math.inf, self.shape)
        parts = [
            truncated(part, _present(held, low, -math.inf), _present(held, high, math.inf))
            for (_, part), held in zip(self.weighted, map(np.isfinite, masses), strict=True)
        ]
        return mixed(parts, [np.exp(log - peak) for log in logs])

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

    def rounding(self) -> Parameter:
        return self._average(rounding_of)

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        return float(self._average(lambda part: part.expect(f)))

    def mean(self) -> Parameter:
        return self._average(lambda part: part.mean())

    def var(self) -> Parameter:
        mean = self.mean()
        spread = self._average(lambda part: part.var() + np.square(part.mean() - mean))
        return np.where(np.isinf(mean), math.inf, spread)


def _height(weighted: list[tuple[Parameter, Law]], name: Reading, x: Floats) -> Floats | None:
    if (kernel := mixed_kernels.height(weighted, name)) is None:
        return None
    shapes = (shape for weight, law in weighted for shape in (np.shape(weight), law.shape))
    return drawing.apply(kernel, np.broadcast_to(x, np.broadcast_shapes(x.shape, *shapes)))


class _MixedDensity(Density):
    def __init__(self, weighted: list[tuple[Parameter, Law]]) -> None:
        self.laws = weighted
        self.parts = [(weight, density) for weight, law in weighted if (density := law.density)]
        self.exact = all(exact_density(law) for _, law in weighted)

    def pdf(self, x: Floats) -> Floats:
        found = _height(self.laws, "pdf", x)
        return super().pdf(x) if found is None else found

    def logpdf(self, x: Floats) -> Floats:
        if (found := _height(self.laws, "logpdf", x)) is not None:
            return found
        return np.asarray(_log_sum((weight, part.logpdf(x)) for weight, part in self.parts))

    def formula(self, x: Any) -> Any:
        if not isinstance(x, Symbol):
            return self.logpdf(x)
        return _log_sum((weight, formula_anywhere(law, x)) for weight, law in self.laws)

    def breakpoints(self) -> Floats:
        ends = [[law.low, law.high] for _, law in self.laws]
        points = np.concatenate([*ends, *(part.breakpoints() for _, part in self.parts)])
        return np.unique(points[np.isfinite(points)])


class _MixedAtoms(Atoms):
    def __init__(self, weighted: list[tuple[Parameter, Law]]) -> None:
        self.laws = weighted
        self.parts = [(weight, atoms) for weight, law in weighted if (atoms := law.atoms)]

    def pmf(self, x: Floats) -> Floats:
        if (found := _height(self.laws, "pmf", x)) is not None:
            return found
        return np.asarray(sum(weight * part.pmf(x) for weight, part in self.parts))

    def logpmf(self, x: Floats) -> Floats:
        if (found := _height(self.laws, "logpmf", x)) is not None:
            return found
        return np.asarray(_log_sum((weight, part.logpmf(x)) for weight, part in self.parts))

    def listed(self) -> Floats | None:
        if any(np.ndim(weight) or law.shape for weight, law in self.laws):
            return None
        lists = [atoms for _, part in self.parts if (atoms := part.listed()) is not None]
        return np.unique(np.concatenate(lists)) if len(lists) == len(self.parts) else None

    def nearest(self, x: Floats) -> Floats:
        atoms = np.array(np.broadcast_arrays(*(part.nearest(x) for _, part in self.parts)))
        best = np.nan_to_num(abs(atoms - x), nan=math.inf).argmin(axis=0)
        return np.asarray(np.take_along_axis(atoms, best[None], axis=0)[0])


def shape_of(parts: Sequence[Law], weights: Sequence[Parameter]) -> Shape:
    named: dict[str, Any] = {f"components[{k}]": part for k, part in enumerate(parts)}
    return arrays.broadcast(**named, **{f"weights[{k}]": w for k, w in enumerate(weights)})


def mixed(parts: Sequence[Law], weights: Any) -> Law:
    """The mixture with these weights, which may be zero or arrays and need not sum to 1."""
    if any(np.ndim(weight) for weight in weights):
        most = reduce(np.maximum, weights)
        scaled = [weight / most for weight in weights]
        total = sum(scaled)
        return Mixture(tuple(parts), tuple(np.divide(w, total, out=w) for w in scaled))
    shares = np.divide(weights, max(weights))
    shares /= shares.sum()
    kept = tuple(part for part, share in zip(parts, shares, strict=True) if share > 0)
    if len(kept) == 1:
        return kept[0]
    law = Mixture(kept, tuple(shares[shares > 0].tolist()))
    return law if law.shape else Mixture(kept, law.weights, _fitted(law))


def _with_mass(law: Mixture) -> tuple[float, float]:
    """The support, up to a part's end if the other parts have underflowed by then. A fit would
    otherwise take that end for a cliff."""
    ends = np.array([end for part in law.parts for end in (part.low, part.high)], float)
    lows, highs = ends[law.tail(ends - 1, False) == 0], ends[law.tail(ends, True) == 0]
    return float(lows.max(initial=law.low)), float(highs.min(initial=law.high))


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
            return FromPmf.fit(LawDensity(law), True, _with_mass(law), places)
    if jumps is None or not law.density or len(jumps) > _MOST_JUMPS:
        return None
    quick = with_tables(law, _AIM)
    points = np.concatenate([(quick.density or law.density).breakpoints(), *landmarks])
    cdf = BlackBox.of_arrays("the mixture", lambda x: quick.tail(x, False))
    sf = BlackBox.of_arrays("its sf", lambda x: quick.tail(x, True))
    fit = fit_cdf(cdf, sf, support, points, _AIM, jumps=jumps)
    added = np.maximum(np.subtract(quick.accuracy, law.accuracy), 0)
    fit = fit._replace(unestimated=tuple((added + fit.unestimated).tolist()))
    # Its parts have already answered for their own noise.
    inherited = quick.accuracy.absolute - steering.SOLVED
    tol = max(_NOISE_GAIN * inherited, DEFAULT_TOL) if inherited > _AIM else None
    return InPieces(finished_table(cdf.name, fit, False, tol, _AIM), *support, None)
