# The compiled routines of the families, by name.

from declarations.routine cimport RV_LEVELS, rv_listed_routine


cdef extern from "families/registry.h" nogil:
    enum:
        RV_FAMILY_COUNT

    const rv_listed_routine *RV_REGISTRY[RV_FAMILY_COUNT][RV_LEVELS]


cdef dict listed():
    cdef Routine routine
    cdef int family, k, level
    found = {}
    for family in range(<int>RV_FAMILY_COUNT):
        k = 0
        while RV_REGISTRY[family][0][k].name:
            routine = found[RV_REGISTRY[family][0][k].name.decode()] = Routine()
            routine.native.arguments = RV_REGISTRY[family][0][k].arguments
            for level in range(<int>RV_LEVELS):
                routine.native.run[level] = RV_REGISTRY[family][level][k].run
            k += 1
    return found


ROUTINES = listed()
