# The guide table of a list of weights.

import numpy as np

from libc.stdint cimport uint32_t, uint64_t

from declarations.dispatch cimport rv_guided_lookup
from declarations.guide cimport (
    RV_ITEM_LIMIT, rv_checked_sum, rv_guided, rv_guided_build, rv_safe_scale,
)

cdef enum:
    # A guide has this many cells beyond its share for each item: 512 bytes, which cost nothing.
    SPARE_CELLS = 128
    # A long list gets 1.5 cells an item and these 128 KiB: a finer guide would miss the cache.
    CACHED_CELLS = 32768


cdef class Guided(Kernel):
    """Picks an item by its weight. Gives its index, or its value, or what `fallback` gives if
    that is NaN. Raises ValueError unless the weights are finite, not negative and not all zero."""

    cdef rv_guided law
    cdef readonly object keys
    # The sum of the weights, once they are multiplied by the power of two `scale`.
    cdef readonly double total, scale
    cdef object owned

    def __cinit__(self, const double[::1] weights, size_t fineness=2):
        cdef size_t count = weights.shape[0]
        cdef double rough = rv_checked_sum(&weights[0], count)
        if not (rough > 0 and count < RV_ITEM_LIMIT):
            raise ValueError("the weights are not valid")
        # Short lists can afford a guide so fine that a cell seldom holds two items.
        cdef size_t cells = min(fineness * count + SPARE_CELLS, count + count // 2 + CACHED_CELLS)
        self.keys, guide = np.empty(count, np.uint64), np.empty(cells + 2, np.uint32)
        cdef uint64_t[::1] key = self.keys
        cdef uint32_t[::1] first = guide
        self.scale, self.owned = rv_safe_scale(rough), guide
        self.law.count, self.law.cells = count, cells
        with nogil:
            self.total = rv_guided_build(&self.law, &weights[0], self.scale, &key[0], &first[0])
        self.law.kernel.apply = rv_guided_lookup
        self.native = &self.law.kernel

    def set_values(self, const double[::1] values, Kernel fallback=None):
        """Part of building the kernel."""
        if <size_t>values.shape[0] != self.law.count:
            raise ValueError("there must be one value for each weight")
        self.owned, self.law.value = (self.owned, values, fallback), &values[0]
        if fallback is not None:
            self.law.fallback, self.depth = fallback.native, fallback.depth + 1
