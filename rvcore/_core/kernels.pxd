# What the other compiled modules see of src/bindings/kernels.pyx.
from declarations.backend cimport rv_backend
from declarations.kernel cimport rv_kernel
from declarations.routine cimport rv_routine


cdef class Kernel:
    cdef const rv_kernel *native
    # How many programs deep it calls: each takes room on the C stack.
    cdef readonly int depth


cdef class Routine:
    cdef rv_routine native


cdef const rv_backend *chosen_backend() noexcept nogil
