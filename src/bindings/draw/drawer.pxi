# The shortcuts by which a sampler answers a plain request with no Python call.

import os
import threading

from numpy import empty, int64
from numpy.random import PCG64, Generator


cimport cython
from cpython.buffer cimport PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.float cimport PyFloat_Check
from cpython.object cimport PyObject_TypeCheck, PyTypeObject
from libc.float cimport DBL_MAX
from libc.math cimport fabs
from libc.stdint cimport int64_t

from declarations.kernel cimport RV_PAD, rv_kernel, rv_place, rv_quantile_of
from declarations.bitgen cimport bitgen_t
from declarations.draw cimport RV_FLOAT64, RV_INT64, rv_draw, rv_sink, rv_source
from rvcore._core.kernels cimport Kernel

cdef object generator_type = Generator, new_array = empty, integer_type = int64
cdef object per_thread = threading.local()


def _forget_generators():
    global per_thread
    per_thread = threading.local()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_generators)


cpdef own_generator():
    """The generator that this thread draws from when it is given none."""
    try:
        return per_thread.generator
    except AttributeError:
        per_thread.generator = generator_type(PCG64())
        return per_thread.generator


cdef bint stays_in_range(Kernel kernel, bint integer) noexcept:
    """Whether the least draw and the greatest fit their dtype."""
    cdef double t[RV_PAD]
    cdef double x[RV_PAD]
    cdef double most = 2.0**63 - 1024 if integer else DBL_MAX
    cdef int k
    for k in range(<int>RV_PAD):
        t[k] = -(2.0**-53) if k else 2.0**-54
    kernel.native.apply(kernel.native, t, x, 2, NULL)
    return fabs(x[0]) <= most and fabs(x[1]) <= most


cdef class Drawer:
    """The base of `Sampler`: holds its source, and answers plain requests in compiled code."""

    # `pending` is a function and the arguments from which it builds the source, when first needed.
    cdef object source
    cdef tuple pending
    # Once `tried` is set these never change, and the kernel is NULL if there is no shortcut.
    cdef const rv_kernel *kernel
    cdef object owner
    cdef bint integer, tried

    def __init__(self, source):
        holds = self._holds
        if self.source is not None or self.pending is not None:
            raise AttributeError(f"a {type(self).__name__} is immutable")
        if not PyObject_TypeCheck(source, <PyTypeObject *>holds):
            raise TypeError("samplers are made by constructors such as rvcore.from_pdf")
        self.source = source

    @property
    def _source(self):
        if self.pending is None:
            return self.source
        with cython.critical_section(self):
            source = self.source
        if source is None:
            source = self.pending[0](*self.pending[1:])
            with cython.critical_section(self):
                self.source = source
        return source

    cdef bint has_shortcut(self) except -1:
        cdef bint tried, integer
        cdef Kernel kernel
        # Without the GIL, a thread must never see one of the fields set and another not.
        with cython.critical_section(self):
            tried = self.tried
        if not tried:
            source = self._source
            kernel, integer = source.single_kernel(), source.integer
            if not (kernel is None or source.reach() < 2.0**62 or stays_in_range(kernel, integer)):
                kernel = None
            with cython.critical_section(self):
                if not self.tried:
                    self.owner, self.integer, self.kernel = kernel, integer, native_kernel(kernel)
                    self.tried = True
        return self.kernel != NULL

    def sample(self, size=None, *, rng=None, out=None, workers=1, progress=False):
        """Draw from the sampler.

        Parameters
        ----------
        size : int or tuple of ints, optional
            The shape of the result, as in `numpy.random.Generator`. By default it is that of
            `out`, or of the parameters; with neither, a Python scalar is returned.
        rng : optional
            Anything `numpy.random.default_rng` takes, or a `RandomState`. By default each thread
            keeps one freshly seeded generator, made anew after a fork.
        out : ndarray, optional
            A contiguous array to fill: float64, float32, or int64 for integer draws.
        workers : int
            The number of threads, or -1 for one a core. It does not change the draws.
        progress : bool
            Whether a tqdm bar counts the draws, which is of use where they call a costly function.
        """
        if rng is None:
            rng = own_generator()
        if progress:
            return self._sample_with_bar(size, rng, out, workers)
        if type(rng) is generator_type and out is None and type(workers) is int and workers == 1:
            if size is None and self.has_shortcut():
                return self.draw_one(rng.bit_generator)
            if type(size) is int and size >= 0 and self.has_shortcut():
                return self.draw_many(rng.bit_generator, size)
        return self._sample(size, rng, out, workers)

    cdef draw_one(self, bit_generator):
        cdef bitgen_t *bitgen = native_generator(bit_generator)
        lock = bit_generator.lock
        lock.acquire()
        cdef double u = bitgen.next_double(bitgen.state)
        lock.release()
        cdef double x = rv_quantile_of(self.kernel, u)
        if self.integer:
            return <int64_t>x
        return x

    cdef draw_many(self, bit_generator, size):
        out = new_array(size, integer_type) if self.integer else new_array(size)
        cdef size_t count = size
        if count >= FEWEST_FOR_LANES:
            Sink(self.owner, out).fill_from(bit_generator)
            return out
        cdef rv_source source = sequential_source(native_generator(bit_generator))
        cdef rv_sink sink
        cdef Py_buffer view
        lock = bit_generator.lock
        PyObject_GetBuffer(out, &view, PyBUF_WRITABLE)
        try:
            sink = rv_sink(view.buf, RV_INT64 if self.integer else RV_FLOAT64, 0, 0)
            lock.acquire()
            rv_draw(source, self.kernel, &sink, rv_place(0, NULL, 0, NULL), count)
            lock.release()
        finally:
            PyBuffer_Release(&view)
        return out


cdef class Placer:
    """Makes a `kind` of sampler from a location and a scale, with a kernel but as yet no source,
    which would cost ten times as much as the one draw that may be all that is wanted.

    `bind((standard, loc, scale))` gives the kernel, and `build(loc, scale)` the source. No value
    of `standard` is larger than `reach`.
    """

    cdef object kind, new, standard, bind, build
    cdef double reach

    def __cinit__(self, kind, standard, bind, build, double reach):
        self.kind, self.standard, self.bind, self.build = kind, standard, bind, build
        self.new, self.reach = kind.__new__, reach

    def __call__(self, loc, scale):
        """None unless both are plain numbers that certainly give a valid law."""
        if not (is_plain(loc) and is_plain(scale)):
            return None
        loc, scale = float(loc), float(scale)
        if not (<double>scale > 0 and fabs(loc) + self.reach * <double>scale < DBL_MAX):
            return None
        cdef Drawer made = self.new(self.kind)
        made.pending, made.owner = (self.build, loc, scale), self.standard
        if <double>loc != 0 or <double>scale != 1:
            made.owner = self.bind((self.standard, loc, scale))
        made.kernel, made.tried = native_kernel(made.owner), True
        return made


cdef inline bint is_plain(value) except -1:
    return PyFloat_Check(value) or (type(value) is int and -(1 << 53) < value < 1 << 53)
