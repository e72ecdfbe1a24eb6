# The columns of a stretch, which runs from its LOW to that of the next row. A run of stretches ends
# in a row of no length.
#
# TOP is the highest log density that the fit saw around the stretch, and CAP the most that it
# allows for the log of density times distance from the ANCHOR. LIMIT is how much the bound on the
# slope may change the log density: NaN until the ends have been seen, negative outside the fit.
cdef enum:
    LOW, HIGH, ENTRY, ANCHOR, TOP, CAP, LIMIT, COLUMNS

# A fitted cell: those of an entry are adjacent, in order, and touch. What lies between them and the
# ends of the support was taken to have no mass that draws can reach.
cdef struct Cell:
    double entry, low, high
    # The log of the function at its ends, and the highest that was seen in it.
    double left, right, top


cdef inline double larger(double a, double b) noexcept nogil:
    """Leaves out a NaN."""
    return a if a > b or b != b else b
