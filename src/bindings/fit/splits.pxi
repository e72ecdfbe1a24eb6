# The bookkeeping of refinement: where to cut failing pieces, and putting the parts in place.

import numpy as np

from libc.math cimport copysign, exp2, fabs, isnan, log2, pow, rint
from libc.stdint cimport uint8_t

from declarations.piece cimport rv_piece

# Halving a smooth piece gains up to 2**15, so it cures an error that is this many times too large.
cdef double CURED_BY_HALVING = 1000

cdef enum:
    # Worse pieces are cut in four. What survives this many splits is likely a kink or a jump, which
    # only shortness cures, and is cut in eight to save rounds.
    KINK_DEPTH = 2
    SMOOTH_PARTS = 4
    KINK_PARTS = 8
    # Floats go on for a thousand octaves towards zero, too far to halve all the way. A piece that
    # ends there and has failed more splits than this dives.
    DIVE_DEPTH = 3

# The children of a dive span half a mantissa of octaves.
cdef double DIVE = 2.0**-24
# The last of them must hold enough denormals (2000) for distinct nodes.
cdef double SHORTEST_DIVE = 1e-320
# If its ends differ by more than this ratio, a piece is cut into equal ratios, which suit a power.
cdef double WIDE_RATIO = 3


cdef const rv_piece *first_of(pieces) except? NULL:
    cdef const double[::1] memory = pieces.view(np.float64)
    return <const rv_piece *>&memory[0]


cdef double start_of_part(double start, double stop, double share, bint diving) noexcept:
    if diving:
        return stop * pow(DIVE, 1 - share) if start == 0 else start * pow(DIVE, share)
    if start == 0 or stop == 0 or 1 / WIDE_RATIO <= stop / start <= WIDE_RATIO:
        return start + (stop - start) * share
    cdef double octave = log2(fabs(start))
    return copysign(exp2(octave + (log2(fabs(stop)) - octave) * share), start)


def cut(
    parents, const double[::1] excess, const Py_ssize_t[::1] depth, const double[::1] kinks,
    bint crowded, bint whole,
):
    """Return the ends of the children, and the parent of each.

    A parent with a kink, which is otherwise NaN, is cut there. If `crowded`, none is cut in eight
    for a kink that is only likely. With `whole`, cuts fall on integers.
    """
    cdef const rv_piece *parent = first_of(parents)
    cdef Py_ssize_t k, count = 0, most = len(parents) * KINK_PARTS
    cdef int part, parts
    cdef bint diving
    cdef double start, stop
    lows, highs, families = np.empty(most), np.empty(most), np.empty(most, np.intp)
    cdef double[::1] low = lows, high = highs
    cdef Py_ssize_t[::1] family = families
    for k in range(len(parents)):
        diving = (parent.low == 0 or parent.high == 0) and depth[k] > DIVE_DEPTH
        diving &= parent.width * DIVE > SHORTEST_DIVE
        if not isnan(kinks[k]) or (excess[k] < CURED_BY_HALVING and not diving):
            parts = 2
        elif diving or (depth[k] >= KINK_DEPTH and not crowded):
            parts = KINK_PARTS
        else:
            parts = SMOOTH_PARTS
        start = parent.low
        for part in range(1, parts + 1):
            stop = parent.high if part == parts else kinks[k]
            if isnan(stop):
                stop = start_of_part(parent.low, parent.high, part / <double>parts, diving)
            stop = rint(stop) if whole else stop
            if start < stop:
                low[count], high[count], family[count] = start, stop, k
                count += 1
            start = stop
        parent += 1
    return lows[:count], highs[:count], families[:count]


cdef class Ledger:
    """The pieces in order and, for each: whether it is `settled` and is to be split no more,
    whether that is only because it is `rounded`, and its `depth` in splits."""

    cdef readonly object pieces, settled, rounded, depth

    def __init__(self, pieces, settled):
        self.pieces, self.settled = pieces, settled
        self.rounded, self.depth = np.zeros(len(pieces), bool), np.zeros(len(pieces), np.intp)

    def replace(
        self, const Py_ssize_t[::1] parents, children, const uint8_t[::1] settled,
        const uint8_t[::1] rounded, bint keep_flats,
    ):
        """Put the children in place of the pieces at `parents`, which has an index for each."""
        cdef const rv_piece *old = first_of(self.pieces)
        cdef const rv_piece *child = first_of(children)
        cdef const rv_piece *piece
        cdef const uint8_t[::1] was_settled = self.settled, was_rounded = self.rounded
        cdef const Py_ssize_t[::1] old_depth = self.depth
        cdef Py_ssize_t k = 0, j = 0, count = 0, most = old_depth.shape[0] + parents.shape[0]
        pieces, depths = np.empty(most, children.dtype), np.empty(most, np.intp)
        flags = np.empty((2, most), bool)
        cdef rv_piece *new = <rv_piece *>first_of(pieces)
        cdef uint8_t[:, ::1] flag = flags
        cdef Py_ssize_t[::1] depth = depths
        while k < old_depth.shape[0]:
            if j < parents.shape[0] and parents[j] == k:
                piece, depth[count] = child + j, old_depth[k] + 1
                flag[0, count], flag[1, count] = settled[j], rounded[j]
                j += 1
                k += j == parents.shape[0] or parents[j] != k
            else:
                piece, depth[count] = old + k, old_depth[k]
                flag[0, count], flag[1, count] = was_settled[k], was_rounded[k]
                k += 1
            new[count] = piece[0]
            count += keep_flats or piece.mass > 0 or piece.error > 0 or flag[0, count]
        self.pieces, self.depth = pieces[:count], depths[:count]
        self.settled, self.rounded = flags[:, :count]
