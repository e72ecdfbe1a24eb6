# Runs MT19937 and SFC64 inline. numpy's structs are private, so this goes through `state`.

from numpy.random import MT19937, SFC64

from libc.stdint cimport uint32_t, uint64_t

from declarations.draw cimport rv_mt19937_fill, rv_sfc64_fill, rv_source
from rvcore._core.kernels cimport chosen_backend


cdef extern from "streams/recurrence.h" nogil:
    enum:
        RV_MT_WORDS

    ctypedef struct rv_mt19937:
        uint32_t key[RV_MT_WORDS]
        size_t used

    ctypedef struct rv_sfc64:
        uint64_t a, b, c, counter


cdef enum:
    # Below these, reading and writing the state costs more than running inline saves.
    FEWEST_FOR_MT19937 = 1 << 15
    FEWEST_FOR_SFC64 = 1 << 12


cdef class Recurrence:
    """A copy of a generator's state. Hold the generator's lock from `borrow` to `give_back`.

    Where `state` takes that lock too, from numpy 2.5.2, it is reentrant.
    """

    cdef object bit_generator, state

    cdef rv_source borrow(self) except *:
        raise NotImplementedError

    cdef int give_back(self) except -1:
        raise NotImplementedError


cdef class Twister(Recurrence):
    cdef rv_mt19937 native

    cdef rv_source borrow(self) except *:
        self.state = self.bit_generator.state
        words = self.state["state"]
        # Older numpy lets any position be set, and then reads outside its key.
        if not 0 <= words["pos"] <= RV_MT_WORDS:
            raise ValueError(
                f"the pos of an MT19937 must be from 0 to {RV_MT_WORDS}, not {words['pos']}"
            )
        self.native.key, self.native.used = words["key"].tolist(), words["pos"]
        return rv_source(NULL, &rv_mt19937_fill, NULL, &self.native, chosen_backend())

    cdef int give_back(self) except -1:
        # numpy reads the key item by item, which is far quicker from a list than from an array.
        self.state["state"].update(key=self.native.key, pos=self.native.used)
        self.bit_generator.state = self.state
        return 0


cdef class SmallFastChaotic(Recurrence):
    cdef rv_sfc64 native

    cdef rv_source borrow(self) except *:
        self.state = self.bit_generator.state
        a, b, c, counter = self.state["state"]["state"].tolist()
        self.native = rv_sfc64(a, b, c, counter)
        return rv_source(NULL, &rv_sfc64_fill, NULL, &self.native, chosen_backend())

    cdef int give_back(self) except -1:
        # The rest of the state keeps the buffered 32-bit half, as random() does.
        words = self.state["state"]["state"]
        words[0], words[1] = self.native.a, self.native.b
        words[2], words[3] = self.native.c, self.native.counter
        self.bit_generator.state = self.state
        return 0


cdef Recurrence recurrence_for(bit_generator, size_t count):
    """None unless `count` uniforms repay one. A subclass may have changed the stream or `state`."""
    cdef Recurrence recurrence
    if count >= FEWEST_FOR_MT19937 and type(bit_generator) is MT19937:
        recurrence = Twister()
    elif count >= FEWEST_FOR_SFC64 and type(bit_generator) is SFC64:
        recurrence = SmallFastChaotic()
    else:
        return None
    recurrence.bit_generator = bit_generator
    return recurrence
