# What the other compiled modules see of src/recurrences.pyx.
from streams.draw cimport rv_source


cdef class Recurrence:
    cdef object bit_generator, state

    cdef rv_source borrow(self) except *
    cdef int give_back(self) except -1


cdef Recurrence recurrence_for(bit_generator, size_t count)
