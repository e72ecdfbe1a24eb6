# Python owners of the kernels that read a table at x.

import numpy as np

from libc.stdint cimport UINT32_MAX, uint32_t, uint64_t

from declarations.kernel_index cimport RV_INDEX_polynomial_tails, rv_kernel_at
from declarations.kernel cimport rv_apply, rv_kernel, rv_place
from declarations.piece cimport rv_piece
from rvcore._core.kernels cimport Kernel, chosen_backend


cdef extern from "invert/search.h" nogil:
    ctypedef struct rv_search:
        rv_kernel kernel

    void rv_search_build(rv_search *, const double *, size_t, double, double, uint32_t *, size_t)


cdef extern from "invert/table_read.h" nogil:
    ctypedef struct rv_piece_reader:
        rv_kernel kernel
        const rv_piece *piece
        const rv_search *lows
        int upper

    ctypedef struct rv_key_reader:
        rv_kernel kernel
        const uint64_t *key
        size_t count
        int upper

    ctypedef struct rv_block_reader:
        rv_kernel kernel
        const rv_kernel *listed
        const rv_kernel *quantile
        const rv_piece_reader *blocks
        double leeway

    rv_apply rv_pieces_tail, rv_pieces_density, rv_keys_tail, rv_blocks_tail


cdef extern from "invert/indexed.h" nogil:
    ctypedef struct rv_polynomial_reader:
        rv_kernel kernel
        const rv_kernel *search
        const rv_kernel *exact
        const rv_piece *piece
        size_t count
        int upper


cdef void polynomial_tails(
    const rv_kernel *self, const double *x, double *out, size_t n, const rv_place *place
) noexcept nogil:
    rv_kernel_at(chosen_backend(), RV_INDEX_polynomial_tails)(self, x, out, n, place)


cdef enum:
    # Most cells then hold no point. The most take 256 KiB: a finer guide would miss the cache.
    CELLS_A_POINT = 8
    MOST_CELLS = 65536


cdef class Search(Kernel):
    """The index of the last of the sorted `points` that is not above x, or -1. It is quickest for
    x between `start` and `stop`."""

    cdef rv_search search
    cdef const double[::1] points
    cdef uint32_t[::1] before

    def __cinit__(self, points, double start, double stop):
        self.points = np.require(points, np.float64, "CA")
        cdef size_t count = self.points.shape[0]
        cdef size_t cells = min(CELLS_A_POINT * count, <size_t>MOST_CELLS)
        if not 0 < count <= UINT32_MAX:
            raise ValueError(f"cannot search among {count} points")
        self.before = np.empty(cells + 1, np.uint32)
        rv_search_build(&self.search, &self.points[0], count, start, stop, &self.before[0], cells)
        self.native = &self.search.kernel


cdef class PieceReader(Kernel):
    """The "cdf", "sf" or "pdf" of a law in pieces. `lows` searches among their lower ends."""

    cdef rv_piece_reader reader
    cdef rv_polynomial_reader in_lanes
    cdef const double[::1] memory
    cdef Search lows

    def __cinit__(self, pieces, Search lows not None, str name):
        self.memory, self.lows = pieces.view(np.float64), lows
        if self.memory.shape[0] * sizeof(double) != lows.points.shape[0] * sizeof(rv_piece):
            raise ValueError("there must be one lower end for each piece")
        self.reader.kernel.apply = rv_pieces_density if name == "pdf" else rv_pieces_tail
        self.reader.piece, self.reader.lows = <const rv_piece *>&self.memory[0], &lows.search
        self.reader.upper = self.in_lanes.upper = name == "sf"
        self.in_lanes.kernel.apply, self.depth = polynomial_tails, 1
        self.in_lanes.search, self.in_lanes.exact = lows.native, &self.reader.kernel
        self.in_lanes.piece, self.in_lanes.count = self.reader.piece, lows.points.shape[0]
        self.native = &self.reader.kernel if name == "pdf" else &self.in_lanes.kernel


cdef class TailAfter(Kernel):
    """From an item of a `Guided` to the probability beyond it if `upper`, or else the rest."""

    cdef rv_key_reader reader
    cdef const uint64_t[::1] keys

    def __cinit__(self, guided, bint upper):
        self.keys = guided.keys
        self.reader.kernel.apply, self.reader.upper = rv_keys_tail, upper
        self.reader.key, self.reader.count = &self.keys[0], self.keys.shape[0]
        self.native = &self.reader.kernel


cdef class BlockReader(Kernel):
    """The tail of a law on the integers, some of which lie in `blocks`: see table_read.h."""

    cdef rv_block_reader reader
    cdef tuple owned

    def __cinit__(
        self,
        Kernel listed not None,
        PieceReader blocks not None,
        Kernel quantile not None,
        double leeway,
    ):
        self.owned = listed, blocks, quantile
        self.depth = max(listed.depth, quantile.depth) + 1
        self.reader.kernel.apply, self.reader.leeway = rv_blocks_tail, leeway
        self.reader.listed, self.reader.quantile = listed.native, quantile.native
        self.reader.blocks = &blocks.reader
        self.native = &self.reader.kernel
