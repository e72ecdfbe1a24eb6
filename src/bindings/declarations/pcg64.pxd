from libc.stdint cimport uint64_t


cdef extern from "streams/pcg64.h" nogil:
    ctypedef struct rv_u128:
        uint64_t low, high

    ctypedef struct rv_pcg:
        rv_u128 state, increment
        int dxsm

    ctypedef struct rv_pcg_lanes:
        pass

    rv_u128 rv_pcg_state_after(const rv_pcg *pcg, uint64_t steps)
    void rv_pcg_spread(const rv_pcg *pcg, uint64_t start, rv_pcg_lanes *lanes)
