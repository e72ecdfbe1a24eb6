# The base of `Urn`: owns its sum tree, and answers plain requests in compiled code.
#
# The tree is touched only in critical sections that run no Python code and wait for nothing, so the
# GIL or the object's own mutex makes each atomic. Uniforms are drawn beforehand, so the generator's
# lock is never held with either. A long search runs outside, on a tree that writers copy first.

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.float cimport PyFloat_Check
from cpython.number cimport PyNumber_AsSsize_t
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t
from libc.stdlib cimport free

from declarations.floats cimport rv_bits
from declarations.bitgen cimport bitgen_t
from rvcore._core.draw cimport native_generator


cdef extern from "base/kernel.h" nogil:
    double rv_tail_of_uniform(double u)


cdef extern from "weights/sum_tree.h" nogil:
    ctypedef struct rv_sum_tree:
        size_t count, capacity, positive, readers
        double **level

    bint rv_is_weight(double w)
    double rv_tree_total(const rv_sum_tree *)
    rv_sum_tree *rv_tree_new(const double *weight, size_t count, size_t capacity)
    bint rv_tree_exchange(rv_sum_tree *, const int64_t *item, double *weight, size_t n)
    void rv_tree_find(const rv_sum_tree *, int64_t *slot, size_t n)
    void rv_tree_take(rv_sum_tree *, int64_t *slot, double *taken, size_t n)


cdef enum:
    # Other threads and Ctrl-C wait for this many draws at most: some milliseconds.
    LONGEST_RUN = 1 << 16

cdef object numpy_integer = np.integer, numpy_float32 = np.float32
cdef str OVERFLOW = "the total of the weights would pass the largest float64; scale them down"


cdef inline bint is_plain_index(key) noexcept:
    return type(key) is int or isinstance(key, numpy_integer)


cdef inline double plain_weight(value) except? -1:
    """NaN if it needs checking."""
    if PyFloat_Check(value) or type(value) is numpy_float32:
        return value
    return value if is_plain_index(value) and value < 1e308 else NAN


cdef inline int64_t position(int64_t index, size_t count) except -1:
    if not -<int64_t>count <= index < <int64_t>count:
        raise IndexError(f"index {index} is out of range for {count} weights")
    return index + <int64_t>count if index < 0 else index


cdef int require_weight(const rv_sum_tree *tree, size_t wanted) except -1:
    """That many items must have weight."""
    cdef size_t positive = tree.positive
    if wanted and not positive:
        raise ValueError(
            "cannot draw from an urn whose weights are all zero"
            if tree.count
            else "cannot draw from an empty urn"
        )
    if wanted > positive:
        raise ValueError(
            f"size asks for {wanted} items without replacement, but only {positive} have weight"
        )
    return 0


cdef rv_sum_tree *new_tree(const double *weight, size_t count, size_t capacity) except NULL:
    cdef rv_sum_tree *tree = rv_tree_new(weight, count, capacity)
    if not tree:
        raise MemoryError(f"no room for an urn of {capacity} weights")
    return tree


cdef class SumTree:
    """Whatever needs checking goes to the subclass's `_read`, `_write`, `_weight` and `_sample`."""

    cdef rv_sum_tree *tree

    def __cinit__(self):
        self.tree = new_tree(NULL, 0, 0)

    def __init__(self, const double[::1] weights not None):
        cdef rv_sum_tree *tree = new_tree(&weights[0], weights.shape[0], weights.shape[0])
        if not rv_tree_total(tree) < INFINITY:
            free(tree)
            raise ValueError(OVERFLOW)
        with cython.critical_section(self):
            self.adopt(tree)

    def __dealloc__(self):
        free(self.tree)

    # These three run within a critical section.

    cdef void adopt(self, rv_sum_tree *tree) noexcept:
        """The last reader of the old tree, if it has any, frees it."""
        if not self.tree.readers:
            free(self.tree)
        self.tree = tree

    cdef int make_writable(self, size_t extra) except -1:
        cdef size_t capacity = self.tree.capacity
        if self.tree.count + extra > capacity:
            capacity *= 2
        if self.tree.readers or capacity > self.tree.capacity:
            self.adopt(new_tree(self.tree.level[0], self.tree.count, capacity))
        return 0

    cdef int exchange(self, int64_t *index, double *weight, size_t n) except -1:
        cdef size_t k
        for k in range(n):
            index[k] = position(index[k], self.tree.count)
        self.make_writable(0)
        if not rv_tree_exchange(self.tree, index, weight, n):
            raise ValueError(OVERFLOW)
        return 0

    def __len__(self):
        with cython.critical_section(self):
            return self.tree.count

    @property
    def total(self):
        """The sum of the present weights."""
        with cython.critical_section(self):
            return rv_tree_total(self.tree)

    def __getitem__(self, key):
        if not is_plain_index(key):
            return self._read(key)
        cdef int64_t index = PyNumber_AsSsize_t(key, IndexError)
        with cython.critical_section(self):
            return self.tree.level[0][position(index, self.tree.count)]

    def __setitem__(self, key, value):
        cdef double weight = plain_weight(value) if is_plain_index(key) else NAN
        if not rv_is_weight(weight):
            self._write(key, value)
            return
        cdef int64_t index = PyNumber_AsSsize_t(key, IndexError)
        with cython.critical_section(self):
            self.exchange(&index, &weight, 1)

    def __delitem__(self, key):
        raise TypeError(f"an urn's items cannot be deleted; set urn[{key!r}] = 0 instead")

    def append(self, w):
        """Add an item of weight `w` at the end, in amortised constant time."""
        cdef int64_t item
        cdef double weight = plain_weight(w)
        if not rv_is_weight(weight):
            weight = self._weight(w)
        with cython.critical_section(self):
            self.make_writable(1)
            item = self.tree.count
            self.tree.count += 1
            if not rv_tree_exchange(self.tree, &item, &weight, 1):
                self.tree.count -= 1
                raise ValueError(OVERFLOW)

    def sample(self, size=None, *, replace=True, rng=None):
        """Draw indices in proportion to the present weights, with one uniform for each.

        Parameters
        ----------
        size : int or tuple of ints, optional
            The shape of the result. By default a Python int is returned.
        replace : bool
            If False, indices come in the order of drawing one at a time from what is left. The
            urn is unchanged either way.
        rng : optional
            As for `Sampler.sample`.
        """
        if rng is None:
            rng = own_generator()
        if size is not None or type(rng) is not generator_type:
            return self._sample(size, replace, rng)
        with cython.critical_section(self):
            require_weight(self.tree, 1)
        bits = rng.bit_generator
        cdef bitgen_t *bitgen = native_generator(bits)
        lock = bits.lock
        lock.acquire()
        cdef int64_t slot = rv_bits(rv_tail_of_uniform(bitgen.next_double(bitgen.state)))
        lock.release()
        with cython.critical_section(self):
            require_weight(self.tree, 1)
            rv_tree_find(self.tree, &slot, 1)
        return slot

    def _require_weight(self, size_t wanted):
        with cython.critical_section(self):
            require_weight(self.tree, wanted)

    def _gather(self, const int64_t[::1] index not None):
        weights = np.empty(index.shape[0])
        cdef double[::1] weight = weights
        cdef Py_ssize_t k
        with cython.critical_section(self):
            for k in range(index.shape[0]):
                weight[k] = self.tree.level[0][position(index[k], self.tree.count)]
        return weights

    def _scatter(self, int64_t[::1] index not None, double[::1] weight not None):
        """Overwrites both arrays. False, with nothing changed, if some weight is not valid."""
        cdef Py_ssize_t k, n = min(index.shape[0], weight.shape[0])
        for k in range(n):
            if not rv_is_weight(weight[k]):
                return False
        with cython.critical_section(self):
            self.exchange(&index[0], &weight[0], n)
        return True

    def _find(self, int64_t[::1] slot not None):
        """Turn the bits of uniforms, or of their signed tails, into items."""
        cdef size_t start = 0, n = slot.shape[0]
        cdef rv_sum_tree *tree
        with cython.critical_section(self):
            tree = self.tree
            require_weight(tree, n > 0)
            if n <= LONGEST_RUN:
                rv_tree_find(tree, &slot[0], n)
                return
            tree.readers += 1
        try:
            while start < n:
                with nogil:
                    rv_tree_find(tree, &slot[start], min(n - start, <size_t>LONGEST_RUN))
                start += LONGEST_RUN
                PyErr_CheckSignals()
        finally:
            with cython.critical_section(self):
                tree.readers -= 1
                if tree != self.tree and not tree.readers:
                    free(tree)

    def _find_distinct(self, int64_t[::1] slot not None):
        """As `_find`, but each among the items that are left."""
        cdef size_t start = 0, n = slot.shape[0]
        cdef double[::1] taken = np.empty(min(n, <size_t>LONGEST_RUN))
        cdef rv_sum_tree *spare
        with cython.critical_section(self):
            require_weight(self.tree, n)
            if n <= LONGEST_RUN:
                self.make_writable(0)
                rv_tree_take(self.tree, &slot[0], &taken[0], n)
                rv_tree_exchange(self.tree, &slot[0], &taken[0], n)
                return
            spare = new_tree(self.tree.level[0], self.tree.count, self.tree.count)
        try:
            while start < n:
                with nogil:
                    rv_tree_take(
                        spare, &slot[start], &taken[0], min(n - start, <size_t>LONGEST_RUN)
                    )
                start += LONGEST_RUN
                PyErr_CheckSignals()
        finally:
            free(spare)
