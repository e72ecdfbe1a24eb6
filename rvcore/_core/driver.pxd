# What the other compiled modules see of src/driver.pyx.
from streams.draw cimport rv_source


cdef class Receiver:
    cdef int take_from(self, rv_source *source, size_t start, size_t count) except -1
