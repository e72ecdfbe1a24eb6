"""`Rejection`, which accepts or rejects candidates under an envelope, and its constructors."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._api.from_scipy import from_scipy
from rvcore._api.public import owns_its_members
from rvcore._api.sampler import Sampler
from rvcore._base import arrays
from rvcore._base.types import Array, Floats, Size, UserFunction
from rvcore._formula.adapt import adapted
from rvcore._laws.law import Law
from rvcore._rejection.family_search import solve_over_family
from rvcore._rejection.loop import RejectionLoop
from rvcore._rejection.problem import MultivariateProblem, Problem, UnivariateProblem
from rvcore._rejection.under_multivariate import dimension_of


class Trace(NamedTuple):
    samples: Any
    """The draws, as `sample` would give them."""
    trials: Any
    """The candidates spent on each draw, itself included."""


@owns_its_members
class Rejection(Sampler):
    """Draws from a density f by accepting candidates from a proposal g with chance f / (c g).

    Every candidate at which f is evaluated is checked against the envelope c g. In d dimensions
    the draws have shape ``(*size, d)``. With `workers`, f is called from several threads.
    """

    __module__ = "rvcore"
    __slots__ = ()
    _source: RejectionLoop

    @property
    def log_bound(self) -> float:
        """The log of `bound`, which holds where that would overflow."""
        return self._source.findings.log_bound

    @property
    def bound(self) -> float:
        """c, at least sup f / g for f as it was given."""
        with np.errstate(over="ignore"):
            return self._source.findings.given_bound or float(np.exp(self.log_bound))

    @property
    def argmax(self) -> Any:
        """Where f / g peaks: a float, which may be infinite, or a vector."""
        place = self._source.findings.argmax
        return place.copy() if isinstance(place, np.ndarray) else place

    @property
    def acceptance_rate(self) -> float:
        """The integral of f, over c. In several dimensions it is a Monte Carlo estimate."""
        return self._source.findings.rate

    @property
    def certified(self) -> bool:
        """Whether interval arithmetic proved the bound."""
        return self._source.findings.certified

    @property
    def parameters(self) -> tuple[float, ...]:
        """The proposal's parameters if `optimal_rejection` chose them, and otherwise ``()``."""
        return self._source.findings.parameters

    def __repr__(self) -> str:
        proof = "proved" if self.certified else "not proved"
        rate = f"acceptance {self.acceptance_rate:.4g}"
        return f"<Rejection {self._source.describe()}, {rate}, {proof}>"

    def _sample(self, size: Size, rng: Any, out: Array | None, workers: int) -> Any:
        # The way through `fill` would add half to the cost of a lone draw.
        if size is None and out is None and type(rng) is Generator:
            loop = self._source
            if type(workers) is int and workers == 1 and (sieve := loop.compiled_sieve):
                return sieve.draw_one(loop, rng.bit_generator)
        return Sampler._sample(self, size, rng, out, workers)

    def trace(self, size: Size, *, rng: Any = None) -> Trace:
        """The draws that `sample` would give, as `.samples`, and the `.trials` spent on each."""
        shape = () if size is None else checks.size_of(size)
        positions = np.zeros(shape, np.int64).reshape(-1)
        samples = self._sample_by(
            lambda draws, bits, _: self._source.fill(draws, bits, 1, trials=positions),
            size,
            rng,
            None,
            1,
        )
        return Trace(samples, np.diff(positions, prepend=-1).reshape(shape)[()])


def _as_proposal(proposal: Any) -> Any:
    """A law in one dimension, or scipy's own object in several."""
    if not isinstance(proposal, Distribution):
        if dimension_of(proposal):
            return proposal
        if not hasattr(proposal, "logpdf"):
            raise TypeError(
                "proposal must be a continuous Distribution or scipy distribution, not "
                f"{arrays.shown(proposal)}"
            )
        proposal = from_scipy(proposal)
    law = proposal._law
    if law.atoms or law.shape:
        fault = "has atoms; for a pmf use from_pmf" if law.atoms else f"has shape {law.shape}"
        raise ValueError(f"proposal must be continuous, with scalar parameters, but it {fault}")
    return law


def _problem(
    pdf: UserFunction | None,
    logpdf: UserFunction | None,
    support: Any,
    points: ArrayLike,
    proposals: list[Any],
) -> Problem:
    """The checked target, on the support that was stated or that the proposals have."""
    if (pdf is None) == (logpdf is None):
        raise TypeError("give exactly one of pdf and logpdf")
    name, density, log = ("pdf", pdf, False) if logpdf is None else ("logpdf", logpdf, True)
    assert density is not None
    laws = [proposal for proposal in proposals if isinstance(proposal, Law)]
    dimension = None if laws or not proposals else dimension_of(proposals[0])
    if not proposals and support is not None and arrays.floats("support", support).ndim == 2:
        dimension = len(support)

    if dimension is not None:
        box = _box(support, dimension)
        function = adapted(name, density, box[:, 0], box[:, 1])
        return MultivariateProblem(function, log, box, _points_in(box, points))
    low = min((float(law.low) for law in laws), default=-math.inf)
    high = max((float(law.high) for law in laws), default=math.inf)
    ends = checks.support(support, (low, high))
    return UnivariateProblem(adapted(name, density, *ends), log, ends, checks.points(points, *ends))


def _points_in(box: Floats, points: ArrayLike) -> Floats:
    x = arrays.floats("points", points)
    if x.size and x.shape[-1:] != (len(box),):
        raise ValueError(f"points has shape {x.shape}, not (n, {len(box)})")
    x = x.reshape(-1, len(box))
    inside = np.isfinite(x) & (x >= box[:, 0]) & (x <= box[:, 1])
    checks.require("points", x, inside, "finite and inside the support")
    return x


def _box(support: Any, dimension: int) -> Floats:
    if support is None:
        return np.tile([-math.inf, math.inf], (dimension, 1))
    box = arrays.floats("support", support)
    if box.shape != (dimension, 2) or not dimension or not (box[:, 0] < box[:, 1]).all():
        raise ValueError(
            f"support must be {dimension} pairs with low < high, not {arrays.shown(support)}"
        )
    return box


def rejection(
    pdf: UserFunction | None = None,
    *,
    logpdf: UserFunction | None = None,
    proposal: Any = None,
    support: Any = None,
    bound: float | None = None,
    points: ArrayLike = (),
    certify: bool | None = None,
) -> Rejection:
    """A sampler that draws from a density by rejection, in one dimension or several.

    Parameters
    ----------
    pdf, logpdf : callable or scipy.LowLevelCallable
        Exactly one: the density up to a constant, or its log. In d dimensions it takes an
        ``(n, d)`` array.
    proposal : Distribution or scipy distribution, optional
        Without one, an envelope is built from the density alone. In several dimensions it is a
        partition of a finite support, or a fitted mixture of t laws, under which NaN is zero.
    support : (low, high), or d such pairs, optional
        By default that of the proposal, or else the whole line. Ends may be infinite.
    bound : float, optional
        c, if it is known. It needs a proposal, and is checked like one that was found.
    points : optional
        Places worth a look. A last resort.
    certify : bool, optional
        By default the bound is proved where that is possible. True proves it or raises; False
        does not try.

    Raises
    ------
    EnvelopeError
        If f / g is unbounded, the proposal misses some of the target, `bound` is too small, no
        proposal can be fitted, or a proof that was demanded fails.
    """
    certify = checks.three_way("certify", certify)
    if bound is not None:
        bound = checks.positive("bound", checks.number("bound", bound))
        if proposal is None:
            raise TypeError("bound needs a proposal, since it bounds f / g")
    with np.errstate(all="ignore"):
        proposal = None if proposal is None else _as_proposal(proposal)
        problem = _problem(pdf, logpdf, support, points, [] if proposal is None else [proposal])
        return Rejection(problem.solve(proposal, bound, certify))


def optimal_rejection(
    pdf: UserFunction | None = None,
    *,
    logpdf: UserFunction | None = None,
    family: Callable[..., Any],
    search: Sequence[Sequence[float]],
    support: Any = None,
    points: ArrayLike = (),
    certify: bool | None = None,
) -> Rejection:
    """As `rejection`, with the member of a family of proposals that has the least bound.

    Parameters
    ----------
    family : callable
        ``family(*theta)`` returns a proposal. Parameters for which f / g is unbounded, or for which
        it raises ValueError, are stepped past.
    search : sequence of (low, high)
        A finite range for each parameter. The choice is in the result's `parameters`.
    support : optional
        By default, all that the proposals in the range cover.
    """
    certify = checks.three_way("certify", certify)
    if not callable(family):
        raise TypeError(f"family must be callable, not {arrays.shown(family)}")
    ranges = arrays.floats("search", search)
    if (
        ranges.shape[1:] != (2,)
        or not len(ranges)
        or not (np.isfinite(ranges).all() and (ranges[:, 0] < ranges[:, 1]).all())
    ):
        raise ValueError(f"search must be finite pairs (low, high), not {arrays.shown(search)}")
    pose = partial(_problem, pdf, logpdf, support, points)
    with np.errstate(all="ignore"):
        return Rejection(solve_over_family(family, ranges, _as_proposal, pose, certify))
