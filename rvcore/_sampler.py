"""`Sampler`: anything that can be drawn from."""

from typing import Any, NoReturn

import numpy as np

from . import _checks, _drawing
from ._core.driver import Drawer
from ._process import Process
from ._types import Array, Size


class Sampler(Drawer):
    """Anything that can be drawn from. Immutable, and safe to share between threads.

    Samplers come from the constructors and from other samplers; the class is not called directly.
    """

    __module__ = "rvcore"
    __slots__ = ("__weakref__", "_process")
    _process: Process

    def __init__(self, process: Process) -> None:
        if not isinstance(process, Process):
            raise TypeError("samplers are made by constructors such as rvcore.from_pdf")
        object.__setattr__(self, "_process", process)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} is immutable")

    def rvs(self, size: Size = None, random_state: Any = None) -> Any:
        """`sample` under scipy's name, for code that expects a frozen scipy distribution."""
        return self.sample(size, rng=random_state)

    def _sample(self, size: Size, rng: Any, out: Array | None, workers: int) -> Any:
        """All of `sample` but its shortcut. Every check comes before the generator is touched."""
        process = self._process
        shape = _drawing.result_shape(size, out, process.shape, process.event) + process.event
        threads = _checks.workers(workers)
        if out is not None:
            _drawing.check_out(out, process.integer)
        dtype = np.dtype(np.int64 if process.integer else float) if out is None else out.dtype
        process.check_range(dtype)
        bits = _drawing.bit_generator(rng)

        draws = out if out is not None and out.flags.c_contiguous else np.empty(shape, dtype)
        if draws.size:
            process.fill(np.asarray(draws), bits, threads)
        if out is None:
            return draws.item() if size is None and not shape else draws
        if draws is not out:
            out[...] = draws
        return out
