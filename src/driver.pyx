"""Moves uniforms from a BitGenerator through a kernel into an array."""

import os
import threading

from numpy import empty, int64
from numpy.random import PCG64, PCG64DXSM, Generator

cimport cython
from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS,
    PyBUF_FORMAT,
    PyBUF_WRITABLE,
    PyBuffer_Release,
    PyObject_GetBuffer,
)
from cpython.exc cimport PyErr_CheckSignals
from cpython.float cimport PyFloat_Check
from cpython.object cimport PyObject_TypeCheck, PyTypeObject
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.float cimport DBL_MAX
from libc.math cimport fabs
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint64_t, uintptr_t

from base.floats cimport RV_CACHE_LINE
from base.kernel cimport RV_BLOCK, RV_PAD, rv_kernel, rv_place, rv_quantile_of
from streams.bitgen cimport bitgen_t
from streams.draw cimport RV_FLOAT32, RV_FLOAT64, RV_INT64, rv_draw, rv_pcg_fill, rv_sink, rv_source
from streams.pcg64 cimport rv_pcg, rv_pcg_lanes, rv_pcg_spread, rv_pcg_state_after, rv_u128
from rvcore._core.kernels cimport Kernel, chosen_backend
from rvcore._core.recurrences cimport Recurrence, recurrence_for


cdef extern from "base/clock.h" nogil:
    double rv_seconds()


cdef object generator_type = Generator, new_array = empty
cdef object integer_type = int64

cdef enum:
    # Below this, reading and writing the state of a PCG64 costs more than its lanes save.
    FEWEST_FOR_LANES = 2048
    # Aligning the stores takes one more call, which only a longer array repays.
    MOST_UNALIGNED = 16 * FEWEST_FOR_LANES
    # Python sees Ctrl-C between calls of the compiled loop, which are this long.
    LONGEST_CALL = 1 << 19
    # MT19937's state is slow to read, and is read once a call. With no slow step this is 0.25 s.
    LONGEST_SEQUENTIAL_CALL = 1 << 21
    # A slow kernel is also interrupted within a call. Reading the clock this seldom costs nothing.
    LONGEST_STEP = 1 << 14

# Seconds: a step that takes longer is slow, and Ctrl-C is looked for after each.
cdef double SLOW_STEP = 2e-3
CHUNK = LONGEST_CALL


cdef inline const rv_kernel *native_kernel(Kernel kernel) noexcept:
    if kernel is None:
        return NULL
    return kernel.native


cdef inline bitgen_t *native_generator(bit_generator) except NULL:
    return <bitgen_t *>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")


cdef inline rv_source sequential_source(bitgen_t *bitgen) noexcept nogil:
    return rv_source(NULL, NULL, bitgen.next_double, bitgen.state, chosen_backend())


cdef class Receiver:
    """What a stream hands its uniforms to."""

    cdef int take_from(self, rv_source *source, size_t start, size_t count) except -1:
        raise NotImplementedError


cdef class Sink(Receiver):
    """An aligned, C-ordered float64, float32 or int64 array, and the kernel that fills it.

    With no kernel it receives the signed tails. `least` and `most` bound float32 values.
    """

    cdef Py_buffer view
    cdef rv_sink native
    cdef const rv_kernel *kernel
    cdef object owner
    cdef bint abandoned

    def __cinit__(self, Kernel kernel, out, float least=0, float most=0):
        PyObject_GetBuffer(out, &self.view, PyBUF_C_CONTIGUOUS | PyBUF_WRITABLE | PyBUF_FORMAT)
        self.owner, self.kernel = kernel, native_kernel(kernel)
        self.native = rv_sink(self.view.buf, RV_FLOAT64, least, most)
        if self.view.itemsize == 4:
            self.native.dtype = RV_FLOAT32
        elif out.dtype.kind == "i":
            self.native.dtype = RV_INT64

    def __dealloc__(self):
        PyBuffer_Release(&self.view)

    cdef Py_ssize_t take_until_slow(self, rv_source *source, size_t start, size_t count) except -1:
        """Returns how many it took: fewer after a slow step, when Ctrl-C should be looked for."""
        cdef rv_place place = rv_place(self.view.ndim, <ptrdiff_t *>self.view.shape, start, NULL)
        if start + count > <size_t>(self.view.len // self.view.itemsize):
            raise IndexError("a block of draws lies outside its array")
        cdef size_t step = RV_BLOCK
        cdef double now = rv_seconds()
        cdef double before = now
        with nogil:
            while count and not now - before > SLOW_STEP:
                step = min(step, count)
                rv_draw(source[0], self.kernel, &self.native, place, step)
                count, place.offset = count - step, place.offset + step
                if source.tails:
                    source.tails += step
                before, now = now, rv_seconds()
                step = min(4 * step, <size_t>LONGEST_STEP)
        return place.offset - start

    cdef int take_from(self, rv_source *source, size_t start, size_t count) except -1:
        cdef size_t stop = start + count
        while start < stop and not self.abandoned:
            start += self.take_until_slow(source, start, stop - start)
            if start < stop:
                PyErr_CheckSignals()
        return 0

    cdef int take_inline(self, Recurrence recurrence, size_t start, size_t count) except -1:
        """A signal's handler may raise, or draw, so it must find the generator up to date."""
        cdef size_t stop = start + count
        cdef rv_source source
        while start < stop and not self.abandoned:
            source = recurrence.borrow()
            start += self.take_until_slow(&source, start, stop - start)
            recurrence.give_back()
            if start < stop:
                PyErr_CheckSignals()
        return 0

    def abandon(self):
        """Lets other threads leave their blocks unfinished."""
        self.abandoned = True

    def fill_from(self, bit_generator):
        """Fill the whole array, on this thread."""
        cdef size_t total = self.view.len // self.view.itemsize, start = 0, count = 0
        stream = open_stream(bit_generator, total)
        cdef size_t longest = LONGEST_CALL
        if isinstance(stream, SequentialStream):
            longest = LONGEST_SEQUENTIAL_CALL
        if total > MOST_UNALIGNED:
            # Vector stores that straddle two cache lines cost twice as much.
            count = -<uintptr_t>self.view.buf % RV_CACHE_LINE // self.view.itemsize
        while start < total:
            count = count or min(total - start, longest)
            stream.draw(self, start, count, start)
            start, count = start + count, 0
            PyErr_CheckSignals()

    def map(self, const double[::1] tails, size_t start):
        """Fill from `start` on with the quantiles of `tails`."""
        cdef rv_source source = rv_source(&tails[0], NULL, NULL, NULL, chosen_backend())
        self.take_from(&source, start, tails.shape[0])


cdef class SequentialStream:
    """Any BitGenerator. Its uniforms can only be taken in order."""

    cdef object bit_generator

    def __cinit__(self, bit_generator):
        self.bit_generator = bit_generator

    def draw(self, Receiver sink not None, size_t start, size_t count, size_t _position):
        cdef rv_source source = sequential_source(native_generator(self.bit_generator))
        cdef Recurrence recurrence = recurrence_for(self.bit_generator, count)
        with self.bit_generator.lock:
            if recurrence is not None and isinstance(sink, Sink):
                (<Sink>sink).take_inline(recurrence, start, count)
            else:
                sink.take_from(&source, start, count)


cdef rv_u128 to_u128(value):
    return rv_u128(value & 0xffffffffffffffff, value >> 64)


cdef from_u128(rv_u128 value):
    return <object>value.high << 64 | <object>value.low


cdef class ReservedStream:
    """The uniforms of a PCG64 or PCG64DXSM from some state on, to be taken in any order."""

    cdef rv_pcg pcg

    def __cinit__(self, state, increment, bint dxsm):
        self.pcg.state, self.pcg.increment, self.pcg.dxsm = to_u128(state), to_u128(increment), dxsm

    def __reduce__(self):
        words = from_u128(self.pcg.state), from_u128(self.pcg.increment)
        return ReservedStream, (*words, self.pcg.dxsm)

    def draw(self, Receiver sink not None, size_t start, size_t count, size_t position):
        """Fill from `start` on, with the uniforms from number `position` on."""
        cdef rv_pcg_lanes lanes
        rv_pcg_spread(&self.pcg, position, &lanes)
        cdef rv_source source = rv_source(NULL, &rv_pcg_fill, NULL, &lanes, chosen_backend())
        sink.take_from(&source, start, count)


def reserve(bit_generator, uint64_t count):
    """Move the generator past its next `count` uniforms, and return them. None if it cannot."""
    cdef ReservedStream stream
    if type(bit_generator) not in (PCG64, PCG64DXSM):
        return None
    with bit_generator.lock:
        # Unlike advance(), this keeps the buffered 32-bit half, as random() does.
        state = bit_generator.state
        words = state["state"]
        stream = ReservedStream(words["state"], words["inc"], type(bit_generator) is PCG64DXSM)
        words["state"] = from_u128(rv_pcg_state_after(&stream.pcg, count))
        bit_generator.state = state
    return stream


def open_stream(bit_generator, count):
    reserved = reserve(bit_generator, count) if count >= FEWEST_FOR_LANES else None
    return reserved or SequentialStream(bit_generator)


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
