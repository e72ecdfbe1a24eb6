"""One attempt to record a function, with a run for each way through its branches."""

import math
import opcode
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, NoReturn

import numpy as np

from rvcore._base.types import Shape
from rvcore._core.formula import OPERATIONS
from rvcore._formula.recorder.steps import OpaqueError, Steps

# Independent branches double the runs, and a loop that ends on a test of x has no last one.
_MOST_RUNS = 256
_MOST_CHOICES = _MOST_RUNS // 4
_RAISE = opcode.opmap["RAISE_VARARGS"]
_WHERE = OPERATIONS["where"]

ACTIVE: ContextVar["Recording"] = ContextVar("recording")


class Globals(dict[str, Any]):
    """Marks the frames of the user's own code."""


class DomainError(ValueError):
    """What a function of `math` raises outside its domain."""


class _Path:
    """The way that one run takes. It follows `plan`, and beyond that takes each branch."""

    def __init__(self, plan: list[bool]) -> None:
        self.plan = plan
        self.conditions: list[int] = []
        self.decided: dict[int, bool] = {}
        # What the branches so far say of each input: its least and its greatest value.
        self.ranges: dict[int, tuple[float, float]] = {}


class Recording:
    """`shape` is that of the array of points. With several points, nothing may branch on them."""

    def __init__(self, steps: Steps, shape: Shape, integers: bool = False) -> None:
        self.steps, self.shape, self.integers = steps, shape, integers
        self.points = shape[0] if shape else 1
        # Kept in case the function catches the exception and carries on.
        self.obstacle: OpaqueError | None = None
        # For each reduction over the points, the step that was reduced, if it was only one.
        self.totals: dict[int, int | None] = {}
        self.branched_on_total = False
        # The inputs that are whole numbers, with an array of their values or a pair of ends.
        self.choices: dict[int, Any] = {}
        # Each comparison of an input with a number: the input, and the range in which it holds.
        self.comparisons: dict[int, tuple[int, float, float]] = {}
        # Numbers the subsets of the points that masks have picked.
        self.selections: Steps | None = None
        self.has_handlers = self.raises = self.has_switches = False
        # Whether a library's function was spelled in a form that may keep fewer digits.
        self.simplified = False
        self._path: _Path | None = None
        self._runs = 0

    def refuse(self, obstacle: str | OpaqueError) -> NoReturn:
        error = OpaqueError(obstacle) if isinstance(obstacle, str) else obstacle
        self.obstacle = self.obstacle or error
        raise error

    def few_values(self, step: int) -> list[int]:
        """All those of an input, if it takes so few that each can be a branch."""
        values = self.choices.get(step, (-math.inf, math.inf))
        if isinstance(values, tuple):
            low, high = values
            values = range(int(low), int(high) + 1) if high - low < _MOST_CHOICES else ()
        found = np.unique(values)
        return list(map(int, found)) if len(found) <= _MOST_CHOICES else []

    @property
    def may_branch(self) -> bool:
        return self._path is not None

    def decide(self, condition: int) -> bool:
        path = self._path
        assert path
        if (way := path.decided.get(condition)) is not None:
            return way
        if compared := self.comparisons.get(condition):
            step, start, stop = compared
            low, high = path.ranges.get(step, (-math.inf, math.inf))
            if start <= low <= high <= stop or stop < low or high < start:
                return start <= low <= stop
        depth = len(path.conditions)
        if depth >= _MOST_RUNS:
            self.refuse("a loop whose length depends on the argument")
        way = path.decided[condition] = path.plan[depth] if depth < len(path.plan) else True
        path.conditions.append(condition)
        if compared and way:
            path.ranges[step] = max(low, start), min(high, stop)
        elif compared and start <= low:
            path.ranges[step] = math.nextafter(stop, math.inf), high
        elif compared and high <= stop:
            path.ranges[step] = low, math.nextafter(start, -math.inf)
        return way

    def every_way(self, run: Callable[[], int]) -> int:
        """The step that joins the results of all the ways. One that raises gives NaN."""
        outer = self._path, self._runs
        self._runs = 0
        try:
            return self._beyond([], run)
        finally:
            self._path, self._runs = outer

    def _beyond(self, plan: list[bool], run: Callable[[], int]) -> int:
        self._runs += 1
        if self._runs > _MOST_RUNS:
            self.refuse(f"over {_MOST_RUNS} ways through its branches")
        self._path = path = _Path(plan)
        try:
            result = run()
        except Exception as error:
            if self.obstacle or not (path.conditions and _is_deliberate(error)):
                raise
            result, self.raises = self.steps.constant(math.nan), True
        for depth in reversed(range(len(plan), len(path.conditions))):
            other = self._beyond([*plan, *[True] * (depth - len(plan)), False], run)
            if other != result:
                result = self.steps.add(_WHERE, path.conditions[depth], result, other)
        return result


def _is_deliberate(error: Exception) -> bool:
    """Whether numbers would have met the same error, which is then no fault of the symbols."""
    if isinstance(error, DomainError | UnboundLocalError):
        return True
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    return (
        trace is not None
        and isinstance(trace.tb_frame.f_globals, Globals)
        and trace.tb_frame.f_code.co_code[trace.tb_lasti] == _RAISE
        and isinstance(error.__context__, DomainError | None)
    )
