"""Records a function: as one of arrays if it is that, and otherwise as one of a single point."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from rvcore._base import arrays
from rvcore._base.types import Floats, Shape, UserFunction
from rvcore._core.formula import Tape
from rvcore._formula.bound import Bound, as_scalar
from rvcore._formula.mixing import rescales_itself
from rvcore._formula.recorder import cells as layout
from rvcore._formula.recorder.cells import STEP
from rvcore._formula.recorder.check import Check, Trial
from rvcore._formula.recorder.private_copy import Copier
from rvcore._formula.recorder.recording import ACTIVE, Recording
from rvcore._formula.recorder.replacements import step_of
from rvcore._formula.recorder.rescaling import Rescaling
from rvcore._formula.recorder.steps import OpaqueError, Steps
from rvcore._formula.recorder.symbol import NeedsNumberError, Symbol, SymbolArray, lift

# The length of the array of points: short, and unlike the number of dimensions.
_POINTS, _OTHER_POINTS = 7, 11
_RESCALES = "a result that depends on the other points in the call"


class Recorded(NamedTuple):
    tape: Tape
    # Whether some way through the function raises, so that the tape has a NaN in its place.
    raises: bool


class _Form(NamedTuple):
    """How the function is called: the shape of its points, and whether parameters have it too."""

    shape: Shape
    spread: bool


_ONE_POINT = _Form((), False), _Form((1,), False)


class _OnePointError(Exception):
    """The function reduces several values of each point, and so means what it gives for one."""


def record(
    name: str,
    raw: UserFunction,
    args: tuple[Any, ...],
    trials: Sequence[Trial],
    dimension: int | None = None,
    varies: bool = False,
) -> Recorded:
    """Raises OpaqueError for a black box.

    If it `varies`, the tape has a parameter for each of `args`, and reads those that are arrays.
    """
    recorder = _Recorder(name, raw, args, trials, dimension, varies)
    if all(map(np.ndim, args)):
        with np.errstate(all="ignore"):
            return recorder.in_any_form(False)
    # As plain numbers, scalars can go through any function at all. Only as symbols can they be
    # indexed by a mask, or leave the floats.
    flags: list[str] = []
    with np.errstate(all="ignore", over="call", under="call", call=lambda *_: flags.append("")):
        recorder.flags = flags
        try:
            found = recorder.in_any_form(False)
        except OpaqueError:
            with suppress(OpaqueError):
                return recorder.in_any_form(True)
            raise
        if recorder.left_the_floats:
            with suppress(OpaqueError):
                return recorder.in_any_form(True)
    return found


class _Recorder:
    def __init__(
        self,
        name: str,
        raw: UserFunction,
        args: tuple[Any, ...],
        trials: Sequence[Trial],
        dimension: int | None,
        varies: bool,
    ) -> None:
        self.name, self.raw, self.args, self.trials = name, raw, args, trials
        self.dimension, self.varies, self.integers = dimension, varies, name.endswith("pmf")
        self.flags: list[str] = []
        self.left_the_floats = False

    def in_any_form(self, lifts_scalars: bool) -> Recorded:
        points = (_OTHER_POINTS if self.dimension == _POINTS else _POINTS,)
        forms = [_Form(points, True)]
        if self.varies or lifts_scalars:
            forms.append(_Form(points, False))
        reasons: list[Exception] = []
        may_rescale = False
        for form in *forms, *_ONE_POINT:
            # What runs on arrays means what it gives for them, whatever it gives for a number.
            if not form.shape and isinstance(reasons[-1], _DisagreementError):
                continue
            try:
                return self._attempt(form, lifts_scalars, may_rescale)
            except Exception as error:
                reasons.append(error)
                if form.shape == points:
                    may_rescale = not isinstance(error, NeedsNumberError | _OnePointError)
                    if isinstance(error, _SelfScalingError):
                        break
        telling = [error for error in reasons if isinstance(error, OpaqueError)]
        # That it mixes points is no obstacle if it is meant for one point.
        telling.sort(key=lambda error: isinstance(error, layout.MixingError))
        last = reasons[-1 if telling else len(forms)]
        reason = str(telling[0]) if telling else _described(last)
        raise OpaqueError(reason) from None

    def _attempt(self, form: _Form, lifts_scalars: bool, may_rescale: bool) -> Recorded:
        steps = Steps(self.dimension or 1, len(self.args) * self.varies)
        recording = Recording(steps, form.shape, self.integers)
        self.flags.clear()
        output = self._output(recording, form, lifts_scalars)
        self.left_the_floats = bool(self.flags)
        rescales = bool(recording.totals) and self._rescales(recording, output)
        tape = steps.tape(output)
        for trial in self.trials:
            check = Check(self.name, recording, tape, trial)
            function = Bound(self.raw, trial.values) if trial.values else self.raw
            if may_rescale and recording.points == 1:
                is_log = self.name.startswith("log")
                if rescales_itself(function, check.points(), is_log):
                    raise _SelfScalingError(_RESCALES)
            real = _Real(function, form.shape, self.integers)
            if not (check.agrees_in_shape(real) if rescales else check.agrees(real)):
                raise _DisagreementError("values that differ from those that were recorded")
        return Recorded(tape, recording.raises)

    def _output(self, recording: Recording, form: _Form, lifts_scalars: bool) -> int:
        if self.integers and not self.varies:
            recording.choices[0] = self.trials[0].low, self.trials[0].high

        copier = Copier(recording)

        def run() -> int:
            # Each run has a fresh copy, since the last may have changed its own.
            copier.clear()
            function = copier(self.raw)
            given = [
                self._argument(recording, form, k, lifts_scalars) for k in range(len(self.args))
            ]
            result = function(points_of(recording, self.dimension), *given)
            return (
                step_of(recording, result) if recording.points == 1 else _shared(recording, result)
            )

        token = ACTIVE.set(recording)
        try:
            output = run() if form.spread else recording.every_way(run)
        except Exception:
            if recording.obstacle is None:
                raise
        finally:
            ACTIVE.reset(token)
            copier.clear()
        if recording.obstacle is not None:
            raise recording.obstacle
        return output

    def _argument(self, recording: Recording, form: _Form, k: int, lifts_scalars: bool) -> Any:
        value, kind = self.args[k], SymbolArray if form.spread else Symbol
        if np.ndim(value):
            step = recording.steps.coordinates + k
            if value.dtype.kind != "f":
                recording.choices[step] = value
            return kind(recording, step, value.dtype.kind.replace("u", "i"))
        if not lifts_scalars:
            return as_scalar(value)
        number = lift(recording, value)
        return kind(recording, number.step, number.kind)

    def _rescales(self, recording: Recording, output: int) -> bool:
        rescaling = Rescaling(recording, output)
        if not (rescaling.matters or recording.branched_on_total):
            return False
        if not rescaling.divides_out():
            if all(source is None for source in recording.totals.values()):
                raise _OnePointError
            raise layout.MixingError
        is_density = self.name.endswith(("pdf", "pmf"))
        if not (is_density and rescaling.only_scales(self.name.startswith("log"))):
            raise _SelfScalingError(_RESCALES)
        rescaling.neutralise()
        return True


class _DisagreementError(OpaqueError):
    pass


class _SelfScalingError(OpaqueError):
    """No meaning can be found in what it gives for one point."""


def _described(error: Exception) -> str:
    if "Symbol" in str(error):
        return "a function that needs real arrays or floats, as compiled code does"
    return f"{type(error).__name__}: {error}"


def points_of(recording: Recording, dimension: int | None) -> Any:
    if dimension is None:
        return (SymbolArray if recording.shape else Symbol)(recording, 0)
    labels = layout.point_labels(recording)[:, None] if recording.shape else 0
    return SymbolArray(recording, -1, "f", np.arange(dimension, dtype=np.int64) | labels)


def _shared(recording: Recording, result: Any) -> int:
    """The one step that gives the result of each point from that point alone."""
    if isinstance(result, int | float) and not recording.may_branch:
        raise NeedsNumberError("it gave one number for an array")
    symbol = lift(recording, math.nan if result is None else result)
    if symbol.step >= 0:
        return int(symbol.step)
    cells = symbol.cells.ravel()
    if len(cells) == recording.points or (len(cells) == 1 and cells[0] <= STEP):
        own = (cells <= STEP) | (cells & ~STEP == layout.point_labels(recording))
        if (own & (cells & STEP == cells[0] & STEP)).all():
            return int(cells[0] & STEP)
    recording.refuse(layout.MixingError())


class _Real:
    """The function on numbers, in the form in which it was recorded."""

    def __init__(self, function: UserFunction, shape: Shape, integers: bool) -> None:
        self.function, self.shape, self.integers = function, shape, integers

    def __call__(self, x: Floats) -> tuple[Floats, Any]:
        if self.shape and self.shape[0] > 1:
            # On another length of array, which a function that reads the length would show.
            count = len(x) + (len(x) == self.shape[0]) + (len(x) == 1)
            given = x.copy() if count == len(x) else np.concatenate([x, x[-1:]])
            values = arrays.floats("the result", self.function(given))
            return values.reshape(count)[: len(x)] if values.size > 1 else np.full(
                len(x), values
            ), False
        found, undefined = np.full(len(x), math.nan), np.zeros(len(x), bool)
        for k, point in enumerate(x[:, None].copy() if self.shape else x.copy()):
            try:
                value = self._at(point)
                # Python's power of a negative float is complex, where numpy's is NaN.
                if value is not None and type(value) is not complex:
                    found[k] = (
                        np.asarray(value, float).item() if self.shape or x.ndim > 1 else value
                    )
            except (OverflowError, ZeroDivisionError):
                pass
            except Exception:
                undefined[k] = True
        return found, undefined

    def _at(self, point: Any) -> Any:
        try:
            return self.function(point)
        except (TypeError, IndexError, AttributeError):
            if not self.integers:
                raise
        return self.function(point.astype(np.int64) if self.shape else int(point))


def traced(function: Callable[[Any], Any], dimension: int | None = None) -> Tape:
    """The tape of a function of our own, which takes a point as a symbol and needs no check."""
    recording = Recording(Steps(dimension or 1, 0), ())
    with np.errstate(all="ignore"):
        result = function(points_of(recording, dimension))
    return recording.steps.tape(step_of(recording, result))
