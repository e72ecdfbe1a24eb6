"""An envelope that is a multiple of one of scipy's multivariate distributions."""

from typing import Any

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._rejection.envelope import Candidates, Envelope

# Well inside the 1e-9 by which scipy lets a Dirichlet's point miss the simplex.
_SIMPLEX_ROUNDING = 1e-10
# With a small alpha a part may round to 0, where neither density has a value.
_LEAST_PART = 1e-300
# scipy gives no bounds. None of its vectors comes near this one, which a float32 can hold.
_FARTHEST = 1e38


def dimension_of(proposal: Any) -> int | None:
    """None unless it is a frozen scipy distribution of vectors. Raises if it cannot serve."""
    if hasattr(proposal, "support"):
        return None
    scipys = type(proposal).__module__.startswith("scipy.stats")
    if not all(hasattr(proposal, method) for method in ("rvs", "logpdf")):
        if scipys:
            raise _unusable(
                proposal, "it has no " + ("logpdf" if hasattr(proposal, "rvs") else "rvs")
            )
        return None
    if callable(proposal):
        raise TypeError("proposal must be frozen: call it with its parameters")
    draws = np.asarray(proposal.rvs(size=2, random_state=np.random.default_rng(0)))
    if draws.ndim > 2:
        raise _unusable(proposal, f"it must draw vectors, not arrays of shape {draws.shape[1:]}")
    if scipys:
        _require_density(proposal, draws.reshape(2, -1))
    return draws.size // 2


def _require_density(proposal: Any, draws: Floats) -> None:
    """The search for the bound reads the density all around the draws."""
    dimension = draws.shape[1]
    # A singular t has a finite logpdf even where it never draws.
    if getattr(getattr(proposal, "shape_info", None), "rank", dimension) < dimension:
        raise _unusable(proposal, "its shape matrix is singular")
    try:
        UnderMultivariate(proposal, dimension, 0.0).logpdf(np.vstack([draws, draws / 2]))
    except (TypeError, ValueError) as error:
        reason = f"its logpdf does not take every point in {dimension} dimension(s)"
        raise _unusable(proposal, reason) from error


def _name(proposal: Any) -> str:
    return type(proposal).__name__.removesuffix("_frozen").removesuffix("_gen")


def _unusable(proposal: Any, reason: str) -> TypeError:
    return TypeError(
        f"{_name(proposal)} cannot be a proposal: {reason}. Use a continuous law with a density "
        "over the whole space, such as multivariate_t, or a dirichlet, or leave proposal out. "
        "Write a target on a sphere in angles."
    )


class UnderMultivariate(Envelope, tag="under_multivariate"):
    fields = ("proposal", "dimension", "log_bound")
    # Only to seed a generator for the block, since scipy takes as many uniforms as it likes.
    uniforms = 2

    def __init__(self, proposal: Any, dimension: int, log_bound: float) -> None:
        self.proposal, self.dimension, self.log_bound = proposal, dimension, log_bound

    def draw(self, count: int, seed: Any) -> Floats:
        draws = self.proposal.rvs(size=count, random_state=np.random.default_rng(seed))
        x = np.array(draws, float, order="C").reshape(count, self.dimension)
        return np.clip(x, _LEAST_PART, 1) if self.on_simplex else x

    @property
    def on_simplex(self) -> bool:
        return hasattr(self.proposal, "alpha")

    def describe(self) -> str:
        return _name(self.proposal)

    def propose(self, tails: Floats) -> Candidates:
        return Candidates(self.draw(tails.shape[1], tails[:, 0].copy().view(np.uint64).tolist()))

    def logpdf(self, x: Floats) -> Floats:
        if not self.on_simplex:
            return np.asarray(self.proposal.logpdf(x), float).reshape(len(x))
        # A Dirichlet takes its points as columns, and raises off the simplex.
        on_simplex = ((x > 0) & (x <= 1)).all(axis=1) & (abs(x.sum(axis=1) - 1) < _SIMPLEX_ROUNDING)
        logs = np.full(len(x), np.nan)
        if on_simplex.any():
            logs[on_simplex] = self.proposal.logpdf(x[on_simplex].T)
        return logs

    def log_height(self, x: Floats, cells: Any) -> Parameter:
        return self.logpdf(x) + self.log_bound

    def extremes(self) -> tuple[Parameter, Parameter]:
        return np.float64(-_FARTHEST), np.float64(_FARTHEST)
