from rvcore._base.types import Flags, Floats
from typing import Any
import numpy as np
from rvcore._base.types import Array, Floats, Indices
from rvcore._base.types import Array, Flags, Floats, Indices
from collections.abc import Callable
from rvcore._base.types import Flags, Floats, Indices
from rvcore._base.types import Floats
from enum import IntEnum
from rvcore._base.types import Array, Floats


def unseen(x: Floats, low: float, high: float, seen: Floats) -> Floats: ...
def merged(first: Floats, second: Floats) -> Floats: ...
def steep_peaks(logs: Floats, drop: float) -> list[int]: ...
def rough_masses(x: Floats, logs: Floats) -> tuple[Floats, int, Floats]: ...
def weigh(values: Floats, spans: Floats, log_peak: float | None, shift: int) -> Floats: ...
def first_edges(
    x: Floats, logs: Floats, weights: Floats, anchors: Floats, negligible: float, log_range: float
) -> tuple[Floats, float, float]: ...
def odd_slopes(cells: Floats, factor: float) -> Flags: ...




PIECE: np.dtype[Any]
POLYNOMIAL: int
ATOM: int
POWER: int
DENSITY: int
CUMULATIVE: int
LATTICE: int
NARROW: int

def nodes(pieces: Array, mode: int) -> Floats: ...
def fit(pieces: Array, mode: int, x: Floats, values: Floats) -> None: ...
def witness(pieces: Array, mode: int, x: Floats, values: Floats, spans: Floats) -> None: ...
def accumulate(pieces: Array) -> float: ...
def allowance(pieces: Array, floor: float, summed: bool, share: float, ulps: float) -> Floats: ...
def u_error(
    pieces: Array, floor: float, summed: bool, errors: Floats
) -> tuple[float, float, int]: ...
def mass_between(pieces: Array, which: Indices, low: Floats, high: Floats) -> Floats: ...
def density(pieces: Array, which: Indices, x: Floats) -> Floats: ...


def cut(
    parents: Array, excess: Floats, depth: Indices, kinks: Floats, crowded: bool, whole: bool
) -> tuple[Floats, Floats, Indices]: ...

class Ledger:
    pieces: Array
    settled: Flags
    rounded: Flags
    depth: Indices
    def __init__(self, pieces: Array, settled: Flags) -> None: ...
    def replace(
        self, parents: Indices, children: Array, settled: Flags, rounded: Flags, keep_flats: bool
    ) -> None: ...



class PanelLaws:
    def __init__(self, count: int) -> None: ...
    def fit(
        self,
        log_density: Callable[[Floats, Indices], Floats],
        low: Floats,
        high: Floats,
        points: Floats,
        tolerance: float,
        deepest: float,
        underflow: float,
    ) -> None: ...
    def drop(self, unwanted: Flags) -> None: ...
    def adopt(self, entry: Indices, others: PanelLaws) -> None: ...
    def log_totals(self) -> Floats: ...
    def reach(self) -> Floats: ...
    def cells(self, start: int, stop: int) -> Floats: ...
    def quantile(self, entry: Indices, t: Floats) -> Floats: ...
    def tail(self, entry: Indices, x: Floats, upper: bool) -> Floats: ...
    def moments(self) -> tuple[Floats, Floats]: ...


def first_stretches(
    cells: Floats, start: Floats, stop: Floats, log_total: Floats, log_faint: float, in_logs: bool
) -> Floats: ...
def parts_of(rows: Floats) -> Floats: ...



class Verdict(IntEnum):
    CLEAR = 0
    SUSPECT = 1
    FAILED = 2

def judge(
    rows: Floats,
    logs: Floats,
    ceiling: Floats,
    least: Floats,
    most: Floats,
    values: Floats | None,
    log_total: Floats,
    shares: tuple[float, ...],
    depth: int,
) -> Array: ...
