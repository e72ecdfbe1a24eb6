# The functions of math/scalar_functions.h, as numpy ufuncs.

cimport numpy as cnp


cdef extern from "<fenv.h>" nogil:
    int FE_ALL_EXCEPT
    int feclearexcept(int)


cdef extern from "math/scalar_functions.h" nogil:
    double rv_exp(double)
    double rv_exp2(double)
    double rv_expm1(double)
    double rv_log(double)
    double rv_log2(double)
    double rv_log1p(double)
    double rv_pow(double, double)
    double rv_logaddexp(double, double)

ctypedef double (*unary)(double) noexcept nogil
ctypedef double (*binary)(double, double) noexcept nogil


# Both loops clear the processor's flags, which say nothing of the results, lest numpy warn of them.
cdef void unary_loop(char **at, cnp.npy_intp *n, cnp.npy_intp *step, void *f) noexcept nogil:
    cdef cnp.npy_intp i
    for i in range(n[0]):
        (<double *>(at[1] + i * step[1]))[0] = (<unary>f)((<double *>(at[0] + i * step[0]))[0])
    feclearexcept(FE_ALL_EXCEPT)


cdef void binary_loop(char **at, cnp.npy_intp *n, cnp.npy_intp *step, void *f) noexcept nogil:
    cdef cnp.npy_intp i
    for i in range(n[0]):
        (<double *>(at[2] + i * step[2]))[0] = (<binary>f)(
            (<double *>(at[0] + i * step[0]))[0], (<double *>(at[1] + i * step[1]))[0]
        )
    feclearexcept(FE_ALL_EXCEPT)


# A ufunc keeps pointers into these.
cdef cnp.PyUFuncGenericFunction loops[2]
cdef void *functions[8]
cdef char doubles[3]
loops[:] = [<cnp.PyUFuncGenericFunction>unary_loop, <cnp.PyUFuncGenericFunction>binary_loop]
doubles[:] = [cnp.NPY_DOUBLE, cnp.NPY_DOUBLE, cnp.NPY_DOUBLE]
cnp.import_array()
cnp.import_ufunc()
ELEMENTARY = {}


cdef int add_ufunc(char *name, void *function, int operands) except -1:
    cdef void **kept = functions + len(ELEMENTARY)
    kept[0] = function
    ELEMENTARY[name.decode()] = cnp.PyUFunc_FromFuncAndData(
        loops + operands - 1, kept, doubles, 1, operands, 1, cnp.PyUFunc_None, name, NULL, 0
    )
    return 0


add_ufunc("exp", <void *>rv_exp, 1)
add_ufunc("exp2", <void *>rv_exp2, 1)
add_ufunc("expm1", <void *>rv_expm1, 1)
add_ufunc("log", <void *>rv_log, 1)
add_ufunc("log2", <void *>rv_log2, 1)
add_ufunc("log1p", <void *>rv_log1p, 1)
add_ufunc("power", <void *>rv_pow, 2)
add_ufunc("logaddexp", <void *>rv_logaddexp, 2)
