"""The answers of queries.py for one number, straight from a kernel, and with the same bits.

Each function returns None where that is not possible, and the array machinery must serve.
"""

import math
from typing import Any

from rvcore._core.kernels import Kernel
from rvcore._engine.source import Source
from rvcore._fit.tolerance import FLOOR
from rvcore._laws.law import Reading
from rvcore._laws.queries import LOG_HALF

_TAILS: tuple[tuple[Reading, Reading], ...] = ("cdf", "sf"), ("logcdf", "logsf")
_LOG_FLOOR = math.log(FLOOR)


def _reading(source: Any, name: Reading) -> Kernel | None:
    try:
        kernel: Kernel | None = source.readings[name]
    except KeyError:
        kernel = source.readings[name] = None if source.shape else source.reading(name)
    except AttributeError:
        return None
    return kernel


def quantile(source: Source, p: float, upper: bool) -> Any:
    if not FLOOR <= p < 1 or (kernel := source.single_kernel()) is None:
        return None
    return kernel.at((-p if p <= 0.5 else 1 - p) if upper else (p if p < 0.5 else p - 1))


def tail(source: Any, x: float, upper: bool, log: bool) -> Any:
    if not abs(x) < 1e308 or (kernel := _reading(source, _TAILS[log][upper])) is None:
        return None
    found = kernel.at(x)
    if log:
        return found if _LOG_FLOOR <= found <= LOG_HALF else None
    if found <= 0.5:
        return found if found >= FLOOR else None
    if not source.atoms:
        return found
    if (kernel := _reading(source, _TAILS[log][not upper])) is None:
        return None
    other = kernel.at(x)
    if other < FLOOR:
        return None
    rest = 1 - other
    crossed = (1 - rest > other if upper else 1 - rest < other) and other > 2.0**-53
    return type(rest)(math.nextafter(rest, 2 * upper)) if crossed else rest


def height(source: Source, name: Reading, x: float) -> Any:
    kernel = _reading(source, name) if abs(x) < 1e308 else None
    return None if kernel is None else kernel.at(x)
