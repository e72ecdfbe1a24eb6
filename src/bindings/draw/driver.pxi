# Moves uniforms from a BitGenerator through a kernel into an array.

from numpy.random import PCG64, PCG64DXSM

from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS,
    PyBUF_FORMAT,
    PyBUF_WRITABLE,
    PyBuffer_Release,
    PyObject_GetBuffer,
)
from cpython.exc cimport PyErr_CheckSignals
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint64_t, uintptr_t

from declarations.floats cimport RV_CACHE_LINE
from declarations.kernel cimport RV_BLOCK, rv_kernel, rv_place
from declarations.draw cimport (
    RV_FLOAT32, RV_FLOAT64, RV_INT64, rv_draw, rv_pcg_fill, rv_sink, rv_source,
)
from declarations.pcg64 cimport rv_pcg, rv_pcg_lanes, rv_pcg_spread, rv_pcg_state_after, rv_u128
from rvcore._core.kernels cimport Kernel, chosen_backend


cdef extern from "base/clock.h" nogil:
    double rv_seconds()


cdef enum:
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
