"""What the rejection loop needs of an envelope c g."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.storage import Storable
from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel

# The smallest signed tail that a uniform of 53 bits gives.
LEAST_TAIL = 2.0**-54
# A squeeze is widened by this share, which covers the rounding of logs as large as 1000.
SQUEEZE_ROUNDING = 1e-12


class Candidates(NamedTuple):
    x: Floats
    cells: Any = None
    factors: Any = None
    """1 / (c g) at each, if it came at no cost."""


def padded_cells(*columns: Floats) -> Floats:
    """Rows of four values and a spare row, as the vector kernels read them."""
    table = np.zeros((len(columns[0]) + 1, 4))
    table[:-1, : len(columns)] = np.column_stack(columns)
    return table


class Envelope(Storable, ABC):
    # Uniforms for each candidate, besides the one that accepts or rejects it.
    uniforms: int
    # Proved bounds on f / (c g) for each cell, which spare most calls of f.
    squeeze: Floats | None = None
    # If not 0, the candidates' `cells` are uniforms, which round to multiples of 1 / bins.
    bins = 0

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def propose(self, tails: Floats) -> Candidates:
        """From a row of signed tails for each uniform."""

    @abstractmethod
    def log_height(self, x: Floats, cells: Any) -> Parameter:
        """log(c g) at candidates."""

    @abstractmethod
    def extremes(self) -> tuple[Parameter, Parameter]:
        """Bounds on the candidates."""

    def compiled(self) -> tuple[Kernel, Floats | None] | None:
        """A kernel, and any steps that it picks from, if the core can make the candidates alone.

        A step is its ends, and then 1 / (c g), or log(c g) if there is a squeeze.
        """
        return None

    @cached
    def level(self) -> float | None:
        """The log height, if it is the same everywhere."""
        return None

    def exempt(self, cells: Any) -> Any:
        """Which candidates are accepted untested, if any can be."""
        return None

    @cached
    def padded_squeeze(self) -> Floats:
        assert self.squeeze is not None
        return padded_cells(*self.squeeze.T)
