"""scipy's functions, made safe to call at any point."""

import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np

from rvcore._base.floats import LEAST_SOUND_LOG
from rvcore._base.storage import Storable
from rvcore._base.types import Floats, UserFunction

# The filters are global: two threads that each saved and restored them could leave them off.
_WARNING_FILTERS = threading.RLock()
# What scipy raises where one of its methods is wrong or missing.
SCIPY_FAULTS = ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError


@contextmanager
def quietly() -> Iterator[None]:
    """scipy warns about far probes, which the user never asked for."""
    with _WARNING_FILTERS, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


class ScipyFunction(Storable, tag="scipy_function"):
    """One of scipy's functions, read as `outside` beyond the range where it is trusted."""

    fields = ("function", "low", "high", "outside")

    def __init__(
        self,
        function: UserFunction,
        low: float = -math.inf,
        high: float = math.inf,
        outside: float = 0,
    ) -> None:
        self.function, self.low, self.high, self.outside = function, low, high, outside

    def __call__(self, x: Floats) -> Floats:
        values, inside = (
            np.full(np.shape(x), self.outside, float),
            (x >= self.low) & (x <= self.high),
        )
        with quietly():
            # Some formulas in older versions of scipy fail on zero among other points.
            for part in inside & (x == 0), inside & (x != 0):
                if part.any():
                    values[part] = self.function(x[part])
        return values


class ScipyLogPmf(Storable, tag="scipy_logpmf"):
    """scipy's pmf is the more accurate of its two functions, until it underflows."""

    fields = ("pmf", "logpmf")

    def __init__(self, pmf: UserFunction, logpmf: UserFunction) -> None:
        self.pmf, self.logpmf = pmf, logpmf

    def __call__(self, k: Floats) -> Floats:
        logs = np.log(self.pmf(k))
        faint = logs < LEAST_SOUND_LOG
        with suppress(*SCIPY_FAULTS):
            logs[faint] = self.logpmf(k[faint])
        return np.asarray(logs)


class ScipyLogPdf(Storable, tag="scipy_logpdf"):
    """scipy's logpdf reaches further than its pdf, which answers wherever it fails."""

    fields = ("logpdf", "pdf")

    def __init__(self, logpdf: UserFunction | None, pdf: UserFunction) -> None:
        self.logpdf, self.pdf = logpdf, pdf

    def __call__(self, x: Floats) -> Floats:
        logs = None
        if self.logpdf is not None:
            with suppress(*SCIPY_FAULTS):
                logs = np.real_if_close(self.logpdf(x)).astype(float, casting="same_kind")
        if logs is None:
            return np.asarray(np.log(self.pdf(x)))
        if (failed := ~(logs < math.inf)).any():
            with suppress(*SCIPY_FAULTS):
                again = np.log(self.pdf(x[failed]))
                logs[failed] = np.where(np.isfinite(again), again, logs[failed])
        return np.asarray(logs)


class StandardForm:
    """A family with its shapes, at loc 0 and scale 1. Freezing it would make a new instance of its
    class, and so lose any state that the user's own had."""

    def __init__(self, family: Any, shapes: dict[str, Any]) -> None:
        self.dist, self.shapes = family, shapes

    def __getattr__(self, method: str) -> Any:
        return partial(getattr(self.dist, method), **self.shapes)
