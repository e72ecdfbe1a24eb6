# The choice of instruction set. Other modules ask `chosen_backend` for it.

import os

from declarations.backend cimport rv_backend
from declarations.dispatch cimport rv_chosen_backend, rv_usable_backend


# Defined here and not in the static library, so that no other module can link a copy of its own.
cdef extern from *:
    """
    #include "backends/dispatch.h"
    const rv_backend *rv_chosen_backend = &rv_backend_scalar;
    """


cdef const rv_backend *chosen_backend() noexcept nogil:
    return rv_chosen_backend


def simd_levels():
    levels = []
    while rv_usable_backend(len(levels)):
        levels.append(rv_usable_backend(len(levels)).name.decode())
    return levels


def simd_level():
    """Return the instruction set in use: "scalar", "avx2", "avx512" or "neon".

    The best one that the processor has is chosen at import, unless the environment variable
    ``RVCORE_SIMD`` names another. All give the same draws.
    """
    return rv_chosen_backend.name.decode()


def select_simd(level):
    global rv_chosen_backend
    levels = simd_levels()
    if level not in levels:
        raise ValueError(f"RVCORE_SIMD is {level!r}, but this processor offers only {levels}")
    rv_chosen_backend = rv_usable_backend(levels.index(level))  # no-cython-lint


select_simd(os.environ.get("RVCORE_SIMD", "").strip().lower() or simd_levels().pop())
