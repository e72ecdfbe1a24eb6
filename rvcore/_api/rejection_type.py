"""`Rejection`: a sampler that accepts or rejects candidates under an envelope."""

from typing import Any, NamedTuple

import numpy as np

from rvcore._api import checks
from rvcore._api.sampler import Sampler
from rvcore._base.extras import extra
from rvcore._base.types import Array, Size
from rvcore._rejection.loop import RejectionLoop


class Trace(NamedTuple):
    samples: Any
    """The draws, as `sample` would give them."""
    trials: Any
    """The candidates spent on each draw, itself included."""


class Rejection(Sampler):
    """Draws from a density f by accepting candidates from a proposal g with chance f / (c g).

    Every candidate at which f is evaluated is checked against the envelope c g.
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

    def sample(
        self,
        size: Size = None,
        *,
        rng: Any = None,
        out: Array | None = None,
        workers: int = 1,
        progress: bool = False,
    ) -> Any:
        """As `Sampler.sample`. In d dimensions the draws have shape ``(*size, d)``.

        With `progress`, a tqdm bar counts the draws. With `workers`, the density is called from
        several threads.
        """
        if not progress:
            return self._sample(size, rng, out, workers)
        tqdm = extra("tqdm.auto", "progress").tqdm

        def fill(draws: Array, bits: Any, threads: int) -> None:
            with tqdm(total=len(draws.reshape(-1, *self._source.event)), unit=" draws") as bar:
                self._source.fill(draws, bits, threads, report=bar.update)

        return self._sample_by(fill, size, rng, out, workers)

    def trace(self, size: Size, *, rng: Any = None) -> Trace:
        """The draws that `sample` would give, as `.samples`, and the `.trials` spent on each."""
        shape = () if size is None else checks.size_of(size)
        positions = np.zeros(shape, np.int64).reshape(-1)
        samples = self._sample_by(
            lambda draws, bits, _: self._source.fill(draws, bits, 1, positions), size, rng, None, 1
        )
        return Trace(samples, np.diff(positions, prepend=-1).reshape(shape)[()])
