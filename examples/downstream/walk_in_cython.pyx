"""The end of a random walk, with steps from any rvcore Distribution."""

from cpython.pycapsule cimport PyCapsule_GetPointer

from rvcore cimport RVCORE_API_VERSION, RVCORE_CAPSULE_NAME, rvcore_distribution


def walk(distribution, bit_generator, size_t n):
    capsule = distribution.capsule
    cdef rvcore_distribution *steps = <rvcore_distribution *>PyCapsule_GetPointer(
        capsule, RVCORE_CAPSULE_NAME
    )
    if steps.version < RVCORE_API_VERSION:
        raise ImportError("this module was built for a later rvcore")
    cdef void *bitgen = PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")
    cdef double position = 0
    cdef size_t _
    with bit_generator.lock, nogil:
        for _ in range(n):
            position += steps.draw(steps.state, bitgen)
    return position
