from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rvcore._base.types import Array, Flags, Floats, Indices
from rvcore._core.formula import Tape

PIECE: np.dtype[Any]
POLYNOMIAL: int
ATOM: int
POWER: int
DENSITY: int
CUMULATIVE: int
LATTICE: int
GLANCE: int
SPARSE: int
WIDE: int
NODES: int
HEADROOM: int

def accumulate(pieces: Array) -> float: ...
def u_error(
    pieces: Array, floor: float, summed: bool, errors: Floats
) -> tuple[float, float, int]: ...
def mass_between(pieces: Array, which: Indices, low: Floats, high: Floats) -> Floats: ...
def density(pieces: Array, which: Indices, x: Floats) -> Floats: ...

class Aim:
    """The members of `rv_aim` in fitter/fitter.h. `on_slow` is called once, after some seconds."""

    closer_looks: int
    def __init__(
        self,
        mode: int,
        tolerance: float,
        floor: float,
        negligible: float,
        most_pieces: int,
        *,
        is_log: bool = False,
        tape: Tape | None = None,
        patches: Floats | None = None,
        search: int = ...,
        scans: bool = False,
        closer_looks: int = 0,
        early_powers: bool = False,
        has_terms: bool = ...,
        accepted: float = ...,
        judges: bool = True,
        on_slow: Callable[[], None] | None = None,
        run: float = 0,
        most_listed: float = 0,
        reach: Sequence[float] = (0, 0, 0),
        sweeps_gaps: bool = False,
        step: float = 0,
        noise: float = 0,
        has_sf: bool = False,
        flats_known: bool = False,
    ) -> None: ...

class Fit:
    findings: dict[str, Any]
    """The members of `rv_findings`, with the status in words."""
    def pieces(self) -> Array: ...
    def anchors(self) -> Floats: ...
    def probes(self) -> tuple[Floats, Floats, Floats]:
        """Each one's place, log density and weight."""
    def bad_points(self) -> Floats: ...
    def holes(self) -> list[tuple[float, float, float]]:
        """Stretches of NaN or infinity that may hide mass: the two ends, and the first value."""

    def cliffs(self) -> Indices:
        """Two rows of indices: the probe that has mass, and the one beside it that has none."""
    def items(self) -> tuple[Floats, Floats, Flags]:
        """For a pmf: the values and weights of its items, and which pieces are blocks."""

def fit_law(
    aim: Aim,
    function: Callable[[Floats], Floats],
    low: float,
    high: float,
    parameters: Floats,
    points: Floats,
    places: Floats,
    powers: Sequence[float],
    gives_out: Sequence[float],
) -> Fit:
    """`function` is called only if the aim has no tape. The rest is `rv_problem`."""

def fit_cumulative(aim: Aim, tails: Callable[[Floats], Floats], pieces: Array) -> Fit:
    """`tails` gives the cdf at all the points, and then the sf."""

def first_probes(low: float, high: float) -> Floats:
    """Those of a wide search, in order."""

class Problems:
    def __init__(
        self, low: Floats, high: Floats, parameters: Floats, points: Floats, places: Floats
    ) -> None: ...

class FittedLaws:
    def __init__(self, count: int) -> None: ...
    def fit(
        self, aim: Aim, function: Callable[[Floats, Indices], Floats], problems: Problems
    ) -> None: ...
    def adopt(self, entry: Indices, other: FittedLaws) -> None:
        """Swaps those of its laws with the other's."""
    def summary(self) -> tuple[Floats, Flags, Floats, Floats]:
        """Each log total, or NaN for no law; whether no mass can be missing; two rows of reach."""
    def quantile(self, entry: Indices, t: Floats) -> Floats: ...
    def tail(self, entry: Indices, x: Floats, upper: bool) -> Floats: ...
    def moments(self) -> tuple[Floats, Floats]: ...
