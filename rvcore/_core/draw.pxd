# What the other compiled modules see of src/bindings/draw.pyx.
from cpython.pycapsule cimport PyCapsule_GetPointer

from declarations.kernel cimport rv_kernel
from declarations.bitgen cimport bitgen_t
from declarations.draw cimport rv_source
from rvcore._core.kernels cimport Kernel, chosen_backend

cdef enum:
    # Below this, reading and writing the state of a PCG64 costs more than its lanes save.
    FEWEST_FOR_LANES = 2048


cdef inline const rv_kernel *native_kernel(Kernel kernel) noexcept:
    if kernel is None:
        return NULL
    return kernel.native


cdef inline bitgen_t *native_generator(bit_generator) except NULL:
    return <bitgen_t *>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")


cdef inline rv_source sequential_source(bitgen_t *bitgen) noexcept nogil:
    return rv_source(NULL, NULL, bitgen.next_double, bitgen.state, chosen_backend())


cdef class Receiver:
    cdef int take_from(self, rv_source *source, size_t start, size_t count) except -1
