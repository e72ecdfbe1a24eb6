"""Runs a law's `reading` on arrays, which then get the bits that a scalar does."""

import numpy as np

from rvcore._base.types import Floats
from rvcore._engine import drawing
from rvcore._laws.law import Law, Reading

OPPOSITE: dict[Reading, Reading] = {"cdf": "sf", "sf": "cdf", "logcdf": "logsf", "logsf": "logcdf"}


def read(law: Law, name: Reading, x: Floats) -> Floats | None:
    """None if the law has no such kernel."""
    if law.shape:
        kernel = law.reading(name)
        x = np.broadcast_to(x, np.broadcast_shapes(np.shape(x), law.shape))
    elif (kernel := law.readings.get(name)) is None:
        kernel = law.readings[name] = law.reading(name)
    return None if kernel is None else drawing.apply(kernel, np.asarray(x, float))
