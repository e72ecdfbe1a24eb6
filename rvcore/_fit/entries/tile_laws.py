"""What a family's table asks of the laws that it is fitted to."""

from typing import Protocol

from rvcore._base.types import Floats, Indices

# Tails at a break are known down to this, which is under 1e-10 of the least that a draw can have.
LEAST_AT_BREAK = 1e-27


class Exact(Protocol):
    """The laws at some values of the parameter. Each answer is NaN where it is not known."""

    low: Floats
    high: Floats
    # A row for each law, in order. Those that it lacks lie on an end of its support.
    breaks: Floats
    # The u-errors of each, which may grow as quantiles are asked for.
    absolute: Floats
    relative: Floats

    @property
    def log_total(self) -> Floats: ...

    @property
    def tails(self) -> Floats:
        """The signed tails at the low end, each break and the high end, in a row for each law."""

    def quantile(self, entry: Indices, t: Floats) -> Floats: ...


class Laws(Protocol):
    """A density with one parameter."""

    tolerance: float
    break_count: int
    full_fits: int

    def at(self, values: Floats, share: float) -> Exact:
        """Fitted to that share of the tolerance."""

    def support(self, values: Floats) -> tuple[Floats, Floats]: ...

    def log_height(self, x: Floats, values: Floats) -> Floats:
        """With a row of x for each value of the parameter."""
