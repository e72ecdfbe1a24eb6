# What the other compiled modules see of src/bindings/formula.pyx.
from declarations.tape cimport rv_tape, rv_tape_call, rv_tape_table


cdef class Tape:
    cdef rv_tape *native
    cdef readonly int coordinates, parameters
    # What `native` borrows.
    cdef tuple recorded
    cdef rv_tape_table *tables
    cdef rv_tape_call *calls
