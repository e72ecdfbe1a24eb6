"""The adapters for a function that was recorded. They hold its tape, and never call it again."""

import weakref
from collections.abc import Callable
from contextlib import suppress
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
        with suppress(TypeError):
            return weakref.ref(raw)
    return lambda: raw


def _obstacle(tape: Tape) -> str | None:
    if tape.is_bounded:
        return None
    calls = tape.arguments()[3]
    names = [name for name, _, monotone_in in calls if monotone_in < 0] or [c[0] for c in calls]
    return f"scipy.special.{names[-1]}, which has no rule for intervals"


def _reading(name: str) -> tuple[bool, bool]:
    """Whether values that are only rounding count as no mass, and whether they are logs."""
    return name.endswith(("pdf", "pmf")), name.startswith("log")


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
        if (tape.coordinates, tape.parameters) != (max(point_shape, default=1), len(parameters)):
            raise ValueError("the tape has other inputs than its function")
        self.name, self.tape, self.parameters, self.point_shape = (
            name,
            tape,
            parameters,
            point_shape,
        )
        self.obstacle, self.origin = _obstacle(tape), origin
        self._numbers, self._reading = parameters.tolist(), _reading(name)

    def state(self) -> dict[str, Any]:
        return super().state() | {"tape": self.tape.arguments()}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return super().from_state(state | {"tape": Tape(*state["tape"])})

    def _columns(self, x: Floats) -> list[Any]:
        return [*(np.moveaxis(x, -1, 0) if self.point_shape else [x]), *self._numbers]

    def __call__(self, x: Floats) -> Floats:
        return self.tape.values(self._columns(x), *self._reading)

    def log_values(self, x: Floats) -> Floats:
        return self.tape.log_values(self._columns(x), self._reading[0])

    def at_symbol(self, x: Symbol) -> Any:
        return spliced(self.tape, x[..., 0] if self.point_shape == (1,) else x, self._numbers)

    def raise_own_error(self, x: Any) -> None:
        if self.origin and (raw := self.origin()) is not None:
            kind = IntegerBlackBox if self.name.endswith("pmf") else BlackBox
            box = kind(self.name, raw, *self.point_shape)
            box(np.array([x], float))
            box.raise_own_error(x)


class ParametricFormula(Parametric, tag="parametric_formula"):
    fields = ("name", "tape")
    tape: Tape
    lost = False

    def __init__(self, name: str, tape: Tape, origin: Origin | None = None) -> None:
        self.name, self.tape, self.obstacle, self.origin = name, tape, _obstacle(tape), origin
        self._reading = _reading(name)

    def state(self) -> dict[str, Any]:
        return {"name": self.name, "tape": self.tape.arguments()}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return cls(state["name"], Tape(*state["tape"]))

    def peek(self, x: Floats, args: tuple[Array, ...]) -> Floats:
        return self.tape.values([x, *(arg[:, None] for arg in args)], *self._reading)

    def log_values(self, x: Floats, args: tuple[Array, ...]) -> Floats:
        return self.tape.log_values([x, *(arg[:, None] for arg in args)], self._reading[0])

    def bound(self, values: tuple[Any, ...]) -> Formula:
        whole = self.origin

        def origin() -> UserFunction | None:
            return None if whole is None or (raw := whole()) is None else Bound(raw, values)

        return Formula(self.name, self.tape, np.array(values, float), (), origin)
