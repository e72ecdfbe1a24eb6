"""The exceptions and the warning."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_HELD: ContextVar[list[str] | None] = ContextVar("held_warnings", default=None)


class DensityError(ValueError):
    """The function is not a density, pmf, cdf or quantile function."""

    __module__ = "rvcore"


class NoMassError(DensityError):
    """Lets a mixture drop a part that a truncation has left empty."""

    def __init__(self, reason: str, index: tuple[int, ...] = ()) -> None:
        """`index` names the empty entry in an array of laws."""
        super().__init__(reason)
        self.index = index


class AccuracyError(ValueError):
    """A tolerance or a budget cannot be met."""

    __module__ = "rvcore"


class EnvelopeError(ValueError):
    """The envelope of a rejection sampler does not cover its target, or covers it too loosely."""

    __module__ = "rvcore"


class LostFunctionError(ValueError):
    def __init__(self, *_: object) -> None:
        super().__init__(
            "this needs the function that the sampler was built from, which was lost when it was "
            "pickled. Define the function at the top level of an importable module, or build the "
            "sampler afresh."
        )


class AccuracyWarning(UserWarning):
    """The result may fall short of what was asked for. The message says how."""

    __module__ = "rvcore"


def warn(message: str, category: type[Warning] = AccuracyWarning) -> None:
    """Issue a warning that points at the user's call."""
    if category is AccuracyWarning and (held := _HELD.get()) is not None:
        held.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("rvcore."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Lists the messages of this thread's AccuracyWarnings, which are then not issued. Unlike
    `warnings.catch_warnings`, it changes nothing for other threads."""
    held: list[str] = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)
