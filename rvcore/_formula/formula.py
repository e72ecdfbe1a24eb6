"""The adapters for a function that was recorded. They hold its tape, and never call it again."""

import math
import weakref
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from rvcore._base.types import Array, Floats, UserFunction
from rvcore._core.formula import Tape
from rvcore._formula.black_box import BlackBox, IntegerBlackBox
from rvcore._formula.bound import Bound
from rvcore._formula.function import NO_PARAMETERS, Function, Parametric
from rvcore._formula.recorder.splice import spliced
from rvcore._formula.recorder.symbol import Symbol

# Gives the user's function while that still exists. It serves only to raise its own errors.
Origin = Callable[[], UserFunction | None]


def origin_of(raw: UserFunction, raises: bool) -> Origin:
    """The function is kept alive only if one of its branches raises."""
    if not raises:
        try:
            return weakref.ref(raw)
        except TypeError:
            pass
    return lambda: raw


def _obstacle(tape: Tape) -> str | None:
    if tape.is_bounded:
        return None
    calls = tape.arguments()[3]
    names = [name for name, _, monotone_in in calls if monotone_in < 0] or [c[0] for c in calls]
    return f"scipy.special.{', '.join(sorted(set(names)))}, for which intervals have no rule"


def _evaluated(name: str, tape: Tape, columns: list[Any], take_log: bool = False) -> Floats:
    """In a density or a pmf, a value that is only rounding is no mass."""
    denoise = name.endswith(("pdf", "pmf"))
    if take_log:
        return tape.log_values(columns, denoise)
    return tape.values(columns, denoise, name.startswith("log"))


class Formula(Function, tag="formula"):
    fields = ("name", "tape", "parameters", "point_shape")
    tape: Tape
    lost = False

    def __init__(
        self,
        name: str,
        tape: Tape,
        parameters: Floats = NO_PARAMETERS,
        point_shape: tuple[int, ...] = (),
        origin: Origin | None = None,
    ) -> None:
        if (tape.coordinates, tape.parameters) != (math.prod(point_shape), len(parameters)):
            raise ValueError("the tape has other inputs than its function")
        self.name, self.tape, self.parameters, self.point_shape = (
            name,
            tape,
            parameters,
            point_shape,
        )
        self.obstacle, self.origin = _obstacle(tape), origin
        self._numbers = parameters.tolist()

    def state(self) -> dict[str, Any]:
        return super().state() | {"tape": self.tape.arguments()}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return super().from_state(state | {"tape": Tape(*state["tape"])})

    def _columns(self, x: Floats) -> list[Any]:
        return [*(np.moveaxis(x, -1, 0) if self.point_shape else [x]), *self._numbers]

    def __call__(self, x: Floats) -> Floats:
        return _evaluated(self.name, self.tape, self._columns(x))

    def log_values(self, x: Floats) -> Floats:
        return _evaluated(self.name, self.tape, self._columns(x), True)

    def at_symbol(self, x: Symbol) -> Any:
        return spliced(self.tape, x[..., 0] if self.point_shape == (1,) else x, self._numbers)

    def raise_own_error(self, x: Any) -> None:
        if self.origin and (raw := self.origin()) is not None:
            kind = IntegerBlackBox if self.name.endswith("pmf") else BlackBox
            box = kind(self.name, raw, max(self.point_shape, default=None))
            box(np.array([x], float))
            box.raise_own_error(x)


class ParametricFormula(Parametric, tag="parametric_formula"):
    fields = ("name", "tape")
    tape: Tape
    lost = False

    def __init__(self, name: str, tape: Tape, origin: Origin | None = None) -> None:
        self.name, self.tape, self.obstacle, self.origin = name, tape, _obstacle(tape), origin

    def state(self) -> dict[str, Any]:
        return {"name": self.name, "tape": self.tape.arguments()}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return cls(state["name"], Tape(*state["tape"]))

    def peek(self, x: Floats, args: tuple[Array, ...]) -> Floats:
        return _evaluated(self.name, self.tape, [x, *(arg[:, None] for arg in args)])

    def log_values(self, x: Floats, args: tuple[Array, ...]) -> Floats:
        return _evaluated(self.name, self.tape, [x, *(arg[:, None] for arg in args)], True)

    def bound(self, values: tuple[Any, ...]) -> Formula:
        whole = self.origin

        def origin() -> UserFunction | None:
            return None if whole is None or (raw := whole()) is None else Bound(raw, values)

        return Formula(self.name, self.tape, np.array(values, float), (), origin)
