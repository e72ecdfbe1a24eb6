"""Rejection samplers."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._api.rejection_type import Rejection
from rvcore._base import arrays
from rvcore._base.errors import EnvelopeError
from rvcore._base.types import Floats, UserFunction
from rvcore._callables.function import Function
from rvcore._interop.from_scipy import from_scipy
from rvcore._laws.law import Law
from rvcore._rejection import build, optimal
from rvcore._rejection.loop import RejectionLoop
from rvcore._rejection.multivariate_supremum import MultivariateSearch
from rvcore._rejection.supremum import RatioSearch
from rvcore._rejection.target import Target
from rvcore._rejection.target_fit import fit_target
from rvcore._rejection.under_multivariate import UnderMultivariate, dimension_of

_MOST_DIMENSIONS = 12


def _as_proposal(proposal: Any) -> Any:
    """A law in one dimension, or scipy's own object in several."""
    if not isinstance(proposal, Distribution):
        if not hasattr(proposal, "logpdf"):
            raise TypeError(
                "proposal must be a continuous Distribution or scipy distribution, not "
                f"{arrays.shown(proposal)}"
            )
        if dimension_of(proposal):
            return proposal
        proposal = from_scipy(proposal)
    law = proposal._law
    if law.atomic or law.shape:
        fault = "has atoms; for a pmf use from_pmf" if law.atomic else f"has shape {law.shape}"
        raise ValueError(f"proposal must be continuous, with scalar parameters, but it {fault}")
    return law


class _Problem:
    """The checked target, on the support that was stated or that the proposals have."""

    def __init__(
        self,
        pdf: UserFunction | None,
        logpdf: UserFunction | None,
        support: Any,
        points: ArrayLike,
        proposals: list[Any],
    ) -> None:
        if (pdf is None) == (logpdf is None):
            raise TypeError("give exactly one of pdf and logpdf")
        name, formula, log = ("pdf", pdf, False) if logpdf is None else ("logpdf", logpdf, True)
        assert formula is not None
        laws = [proposal for proposal in proposals if isinstance(proposal, Law)]
        self.dimension = None if laws or not proposals else dimension_of(proposals[0])
        if not proposals and support is not None and arrays.floats("support", support).ndim == 2:
            self.dimension = len(support)
        function = Function(name, formula, self.dimension)

        if self.dimension is None:
            low = min((float(law.low) for law in laws), default=-math.inf)
            high = max((float(law.high) for law in laws), default=math.inf)
            ends = checks.support(support, (low, high))
            self.fitted = fit_target(function, log, ends, checks.points(points, *ends))
            return
        box = _box(support, self.dimension)
        self.points = arrays.floats("points", points)
        if self.points.size and self.points.shape[-1:] != (self.dimension,):
            raise ValueError(f"points has shape {self.points.shape}, not (n, {self.dimension})")
        self.points = self.points.reshape(-1, self.dimension)
        inside = np.isfinite(self.points) & (self.points >= box[:, 0]) & (self.points <= box[:, 1])
        checks.require("points", self.points, inside, "finite and inside the support")
        self.target = Target(function, log, box[:, 0].copy(), box[:, 1].copy(), rounding=1e-14)

    def log_bound(self, proposal: Any) -> float:
        if self.dimension is None:
            return RatioSearch(self.fitted, proposal).run().log_ratio
        envelope = UnderMultivariate(proposal, self.dimension, 0.0)
        return MultivariateSearch(self.target, envelope, self.points).run().log_ratio

    def solve(self, proposal: Any, bound: float | None, certify: bool | None) -> RejectionLoop:
        if self.dimension is None and proposal is None:
            return build.under_steps(self.fitted, certify)
        if self.dimension is None:
            return build.under_distribution(self.fitted, proposal, bound, certify)
        if proposal is not None:
            return build.under_multivariate(self.target, proposal, self.points, bound, certify)
        if not np.isfinite(self.target.high - self.target.low).all():
            raise ValueError("in several dimensions, give a finite support or a proposal")
        if self.dimension > _MOST_DIMENSIONS:
            raise ValueError(
                f"support has {self.dimension} axes; above {_MOST_DIMENSIONS}, give a proposal"
            )
        return build.under_partition(self.target, self.points, certify)


def _box(support: Any, dimension: int) -> Floats:
    if support is None:
        return np.tile([-math.inf, math.inf], (dimension, 1))
    box = arrays.floats("support", support)
    if box.shape != (dimension, 2) or not dimension or not (box[:, 0] < box[:, 1]).all():
        raise ValueError(
            f"support must be {dimension} pairs with low < high, not {arrays.shown(support)}"
        )
    return box


def _certify(certify: Any) -> bool | None:
    if certify is not None and not isinstance(certify, bool | np.bool_):
        raise TypeError(f"certify must be None, True or False, not {arrays.shown(certify)}")
    return None if certify is None else bool(certify)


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
        Without one, an envelope is built from the density alone.
    support : (low, high), or d such pairs, optional
        By default that of the proposal, or else the whole line.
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
        If f / g is unbounded, the proposal misses some of the target, `bound` is too small, or a
        proof that was demanded fails.
    """
    certify = _certify(certify)
    if bound is not None:
        bound = checks.positive("bound", checks.number("bound", bound))
        if proposal is None:
            raise TypeError("bound needs a proposal, since it bounds f / g")
    with np.errstate(all="ignore"):
        proposal = None if proposal is None else _as_proposal(proposal)
        problem = _Problem(pdf, logpdf, support, points, [] if proposal is None else [proposal])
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
    certify = _certify(certify)
    if not callable(family):
        raise TypeError(f"family must be callable, not {arrays.shown(family)}")
    ranges = arrays.floats("search", search)
    if (
        ranges.shape[1:] != (2,)
        or not len(ranges)
        or not (np.isfinite(ranges).all() and (ranges[:, 0] < ranges[:, 1]).all())
    ):
        raise ValueError(f"search must be finite pairs (low, high), not {arrays.shown(search)}")
    failures: list[ValueError] = []

    def member(theta: Floats) -> Any:
        try:
            proposal = family(*theta.tolist())
        except ValueError as error:
            failures.append(error)
            return None
        return _as_proposal(proposal)

    def log_bound(theta: Floats) -> float:
        with suppress(EnvelopeError):
            if (proposal := member(theta)) is not None:
                return problem.log_bound(proposal)
        return math.inf

    with np.errstate(all="ignore"):
        members = [m for theta in optimal.spread_of(ranges) if (m := member(theta)) is not None]
        if not members:
            raise failures[0]
        problem = _Problem(pdf, logpdf, support, points, members)
        best = optimal.minimise(log_bound, ranges)
        if best is None:
            raise EnvelopeError(
                f"f / g is unbounded for every proposal tried in search={ranges.tolist()}. Widen "
                "the search, or use a family with heavier tails."
            )
        loop = problem.solve(member(best), None, certify)
    findings = loop.findings._replace(parameters=tuple(best.tolist()))
    return Rejection(RejectionLoop(loop.target, loop.envelope, findings))
