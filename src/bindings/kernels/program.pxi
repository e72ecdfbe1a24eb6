# Programs: see invert/program.h.

import numpy as np

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.stddef cimport ptrdiff_t

from declarations.dispatch cimport rv_program_run
from declarations.kernel cimport RV_PAD
from declarations.program cimport (
    RV_ARRAY_INPUTS,
    RV_CALLEE,
    RV_CONSTANT,
    RV_INPUTS,
    RV_LOOKUP,
    RV_OPERANDS,
    RV_OPERATION_COUNT,
    RV_OP_call,
    RV_OP_routine,
    RV_OP_take,
    RV_PER_DRAW,
    RV_REGISTERS,
    RV_ROUTINE,
    rv_input,
    rv_instruction,
    rv_operation_names,
    rv_program,
)

OPERATIONS = {rv_operation_names[k].decode(): k for k in range(<int>RV_OPERATION_COUNT)}
REGISTERS = RV_REGISTERS
OPERANDS = RV_OPERANDS
INPUTS = RV_INPUTS
ARRAY_INPUTS = RV_ARRAY_INPUTS


cdef class Program(Kernel):
    """Compiled instructions, bound to their inputs.

    An input is a float, a `Kernel`, or a C-ordered float64 array: one to look values up in if
    its position is in `lookups`, and otherwise one that is broadcast against the result.
    """

    cdef rv_program program
    cdef Py_buffer views[RV_INPUTS]
    cdef bytes code
    cdef tuple inputs

    def __cinit__(self, bytes code, tuple inputs, lookups):
        cdef rv_input *to
        cdef Py_buffer *view
        cdef int k, lane, per_draw = 0, spare = 0
        if len(inputs) > RV_INPUTS:
            raise ValueError(f"a program can have at most {INPUTS} inputs and constants")
        self.code, self.inputs, self.depth = code, inputs, 1
        for k, value in enumerate(inputs):
            to, view = &self.program.input[k], &self.views[k]
            if isinstance(value, Routine):
                to.kind, to.routine = RV_ROUTINE, &(<Routine>value).native
                spare = max(spare, to.routine.arguments)
            elif isinstance(value, Kernel):
                to.kind, to.callee = RV_CALLEE, (<Kernel>value).native
                self.depth = max(self.depth, (<Kernel>value).depth + 1)
            elif isinstance(value, float) or value.ndim == 0:
                to.kind = RV_CONSTANT
                to.constant[0] = value
                for lane in range(1, RV_PAD):
                    to.constant[lane] = to.constant[0]
            else:
                PyObject_GetBuffer(np.require(value, np.float64, "CA"), view, PyBUF_C_CONTIGUOUS)
                to.kind = RV_LOOKUP if k in lookups else RV_PER_DRAW
                to.array, to.size = <const double *>view.buf, view.len // sizeof(double)
                to.shape, to.ndim = <const ptrdiff_t *>view.shape, view.ndim
                per_draw += to.kind == RV_PER_DRAW
        if per_draw > RV_ARRAY_INPUTS:
            raise ValueError(f"a program can have at most {ARRAY_INPUTS} array inputs")
        self.program.kernel.apply = rv_program_run
        self.program.code = <const rv_instruction *><const char *>code
        self.program.length = len(code) // sizeof(rv_instruction)
        self.program.input_count = len(inputs)
        for k in range(self.program.length):
            self.check_operand(self.program.code + k)
            spare = max(spare, self.program.code[k].operation >= RV_OP_call)
            if k + 1 < self.program.length:
                self.program.registers = max(self.program.registers, self.program.code[k].target)
        self.program.buffers = self.program.registers + per_draw + spare
        self.native = &self.program.kernel

    cdef int check_operand(self, const rv_instruction *step) except -1:
        if step.operation < RV_OP_call:
            return 0
        cdef int k = step.operand[1] - 1 - RV_REGISTERS
        if step.operation == RV_OP_call and (k < 0 or self.program.input[k].kind != RV_CALLEE):
            raise TypeError("a program can call only an input that is a kernel")
        if step.operation == RV_OP_take and (k < 0 or self.program.input[k].size == 0):
            raise TypeError("a program can index only an input that is an array with values")
        if step.operation == RV_OP_routine and (k < 0 or self.program.input[k].kind != RV_ROUTINE):
            raise TypeError("a program can run only an input that is a routine")
        return 0

    def parts(self):
        return tuple(value for value in self.inputs if isinstance(value, Kernel))

    def __dealloc__(self):
        cdef int k
        for k in range(RV_INPUTS):
            PyBuffer_Release(&self.views[k])
