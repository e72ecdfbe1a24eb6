# Gives compiled code a kernel, through the struct in rvcore.h.

from cpython.pycapsule cimport PyCapsule_SetContext
from cpython.ref cimport Py_DECREF, Py_INCREF, PyObject
from libc.math cimport NAN
from libc.stdint cimport uint32_t, uintptr_t

from declarations.kernel cimport RV_LEAST_UNIFORM, rv_kernel, rv_place, rv_quantile_of
from declarations.bitgen cimport bitgen_t
from declarations.draw cimport RV_FLOAT64, rv_draw, rv_sink, rv_source
from rvcore._core.kernels cimport Kernel, chosen_backend


cdef extern from "rvcore.h" nogil:
    const uint32_t RVCORE_API_VERSION
    const char *RVCORE_CAPSULE_NAME

    ctypedef struct rvcore_distribution:
        uint32_t version
        const void *state
        double (*draw)(const void *, bitgen_t *) noexcept nogil
        void (*fill)(const void *, bitgen_t *, double *, size_t) noexcept nogil
        double (*from_uniform)(const void *, double) noexcept nogil


cdef extern from "Python.h":
    # Takes a raw pointer, since a capsule that is being freed must not gain a reference.
    void *context_of "PyCapsule_GetContext"(PyObject *capsule)
    object new_capsule "PyCapsule_New"(void *, const char *, void (*)(PyObject *) noexcept)


cdef double from_uniform(const void *kernel, double u) noexcept nogil:
    if not 0 <= u <= 1:
        return NAN
    return rv_quantile_of(<const rv_kernel *>kernel, min(max(u, RV_LEAST_UNIFORM), 1 - 2.0**-53))


cdef double draw(const void *kernel, bitgen_t *bitgen) noexcept nogil:
    return rv_quantile_of(<const rv_kernel *>kernel, bitgen.next_double(bitgen.state))


cdef void fill(const void *kernel, bitgen_t *bitgen, double *out, size_t n) noexcept nogil:
    cdef rv_source source = rv_source(
        NULL, NULL, bitgen.next_double, bitgen.state, chosen_backend()
    )
    cdef rv_sink sink = rv_sink(out, RV_FLOAT64, 0, 0)
    rv_draw(source, <const rv_kernel *>kernel, &sink, rv_place(0, NULL, 0, NULL), n)


cdef void release(PyObject *capsule) noexcept:
    Py_DECREF(<object>context_of(capsule))


cdef class Exported:
    cdef rvcore_distribution native
    cdef object kernel

    def __cinit__(self, Kernel kernel not None):
        self.kernel = kernel
        self.native.version = RVCORE_API_VERSION
        self.native.state = kernel.native
        self.native.draw, self.native.fill, self.native.from_uniform = draw, fill, from_uniform

    def capsule(self):
        """A capsule that keeps this object, and so the kernel, alive."""
        capsule = new_capsule(&self.native, RVCORE_CAPSULE_NAME, release)
        Py_INCREF(self)
        PyCapsule_SetContext(capsule, <void *>self)
        return capsule

    def addresses(self):
        """Of the state, and of draw, fill and from_uniform."""
        functions = <uintptr_t>draw, <uintptr_t>fill, <uintptr_t>from_uniform
        return (<uintptr_t>self.native.state, *functions)
