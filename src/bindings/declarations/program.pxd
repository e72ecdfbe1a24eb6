from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint8_t

from declarations.kernel cimport RV_PAD, rv_kernel
from declarations.routine cimport rv_routine


cdef extern from "invert/program.h" nogil:
    enum:
        RV_REGISTERS
        RV_INPUTS
        RV_ARRAY_INPUTS
        RV_OPERANDS
        RV_OP_call
        RV_OP_take
        RV_OP_routine
        RV_OPERATION_COUNT

    ctypedef enum rv_input_kind:
        RV_CONSTANT
        RV_PER_DRAW
        RV_LOOKUP
        RV_CALLEE
        RV_ROUTINE

    ctypedef struct rv_instruction:
        uint8_t operation, target
        uint8_t operand[RV_OPERANDS]

    ctypedef struct rv_input:
        rv_input_kind kind
        double constant[RV_PAD]
        const rv_kernel *callee
        const rv_routine *routine
        const double *array
        const ptrdiff_t *shape
        size_t size
        int ndim

    ctypedef struct rv_program:
        rv_kernel kernel
        const rv_instruction *code
        int length, input_count, buffers, registers
        rv_input input[RV_INPUTS]

    const char **rv_operation_names
