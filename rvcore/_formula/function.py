"""What a formula and a black box have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from rvcore._base.storage import Storable
from rvcore._base.types import Array, Floats, Shape
from rvcore._core.formula import Tape
from rvcore._formula.recorder.symbol import Symbol

T = TypeVar("T")
NO_PARAMETERS = np.empty(0)


class Function(Storable, ABC):
    """A function of one point, called on arrays of them. A point is a float, or a row of floats."""

    name: str
    point_shape: Shape = ()
    # None for a black box. The inputs after the point's coordinates are `parameters`.
    tape: Tape | None = None
    parameters: Floats = NO_PARAMETERS
    # What keeps interval arithmetic from bounding it.
    obstacle: str | None
    # The rest describes a black box. Whether it takes arrays is None until it has been called.
    raw: Any = None
    vectorised: bool | None = True
    # Set once it has turned out to take only Python integers.
    needs_integers = False
    # Points, the values that it had there at set-up, and how far each may stray.
    remembered: tuple[Floats, Floats, Floats] | None = None

    @abstractmethod
    def __call__(self, x: Floats) -> Floats: ...

    def peek(self, points: Floats) -> Floats:
        """The values at a list of points, for a hot loop. They may be the function's own buffer."""
        return self(points)

    def log_values(self, x: Floats) -> Floats:
        """The logs of its values. Those of a formula hold beyond the range of the floats."""
        with np.errstate(all="ignore"):
            return np.log(self(x))

    def at_symbol(self, x: Symbol) -> Any:
        """Its value as part of a formula that is being recorded."""
        x.recording.refuse(self.obstacle or "a black box")

    def describe(self) -> str:
        return f"from_{self.name}(...)"

    @abstractmethod
    def raise_own_error(self, x: Any) -> None:
        """Let the exception behind a NaN at `x` reach the user, if there was one."""

    def remember(self, x: Floats) -> None:
        """Record its values at a few points that have mass, if they could change."""

    def verify(self) -> None:
        """Raise DensityError unless it still gives the values that `remember` saw."""


class Parametric(Storable, ABC):
    """f(x, *args). A tape has a parameter for each of `args`."""

    name: str
    tape: Tape | None = None
    obstacle: str | None
    # For a black box: the function, and whether it takes blocks of entries, once that is known.
    raw: Any = None
    vectorised: bool | None = True

    def __call__(self, x: Floats, args: tuple[Array, ...]) -> Floats:
        """The values at x, of shape (m, k), for parameters of shape (m,)."""
        with np.errstate(all="ignore"):
            values = self.peek(x, args)
        return values if self.tape else values.copy()

    @abstractmethod
    def peek(self, x: Floats, args: tuple[Array, ...]) -> Floats:
        """For a hot loop that has silenced numpy. The values may be the function's own buffer."""

    def log_values(self, x: Floats, args: tuple[Array, ...]) -> Floats:
        with np.errstate(all="ignore"):
            return np.log(self.peek(x, args))

    @abstractmethod
    def bound(self, values: tuple[Any, ...]) -> Function:
        """The function of one entry."""

    def reliably(self, work: Callable[[], T]) -> T:
        """The result of work that calls it, done afresh if its first values were misleading."""
        return work()
