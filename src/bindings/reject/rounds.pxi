# The rejection loop. Its blocks are laid out before any is drawn, so threads change nothing.
#
# Stored samplers keep their draws, so the numbers that size a round must never change.

import numpy as np

cimport numpy as np
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport ceil, sqrt
from libc.string cimport memcmp

from rvcore._core.formula cimport Tape

from rvcore._core.draw import open_stream


# Draws that were due, beyond which the rate must be wrong. Bad luck alone has a chance of e^-100.
cdef double DUE_FACTOR = 4, DUE_EXTRA = 100
# A long run aims a little short, so that few candidates are wasted. The shortfall is about one
# standard deviation at the least length. A short run aims one over, to finish in one round.
cdef double LONG_RUN = 10_000, LONG_RUN_SHARE = 0.99
# A round aims at this many draws, plus those from so many candidates, plus twice those made, so
# that a wrong rate is noticed early.
cdef double FIRST_DRAWS = 100, FIRST_CANDIDATES = 1e7


cdef class Caller:
    """`peek` and `verify` of a `Function`, without the Python calls that would double the cost of
    a few points. The error state is left to whoever calls these."""

    cdef object function
    # Of a formula whose values are all the core's, as none can be only rounding.
    cdef Tape tape
    cdef list parameters

    def __cinit__(self, function):
        self.function = function
        tape = function.tape
        if tape is not None and not (
            tape.log_may_cancel if function.name.startswith("log") else tape.may_cancel
        ):
            self.tape, self.parameters = tape, function.parameters.tolist()

    cpdef peek(self, np.ndarray points):
        if self.tape is not None:
            columns = [points] if np.PyArray_NDIM(points) == 1 else list(points.T)
            return self.tape.values(columns + self.parameters)
        count = len(points)
        if not (count and self.function.vectorised) or self.function.tape is not None:
            return self.function.peek(points)
        values = self.function.raw(np.PyArray_Copy(points))
        if is_plain(values, count):
            return values
        return np.require(self.function.as_values(values, count), float, ["C", "A"])

    def verify(self):
        remembered = self.function.remembered
        if remembered is not None:
            x, expected, slack = remembered
            found, count = self.peek(x), len(x)
            if not (is_plain(found, count) and is_plain(expected, count)) or memcmp(
                np.PyArray_DATA(found), np.PyArray_DATA(expected), count * sizeof(double)
            ):
                self.function.compare(x, found, expected, slack)


cdef class Rounds:
    """Fills `draws` through a `screening.Sieve` that accepts candidates at about `rate`.

    `loop` gives what needs Python: `store`, `share` and `refuse_shortfall`. If they are not None,
    `trials` gets the position of each draw among all the candidates, and `report` each count.
    """

    cdef object loop, sieve, draws, trials, report
    cdef double rate
    cdef bint wide
    cdef long long wanted, done, spent, round_end, block

    def __cinit__(self, loop, sieve, double rate, draws, trials, report):
        self.loop, self.sieve, self.rate = loop, sieve, rate
        self.draws, self.trials, self.report = draws, trials, report
        self.wanted, self.block, self.wide = len(draws), sieve.block, draws.itemsize == 8

    def run(self, bit_generator, workers):
        cdef long long candidates, grain = self.sieve.grain
        while self.done < self.wanted:
            if self.spent * self.rate > DUE_FACTOR * self.done + DUE_EXTRA:
                self.loop.refuse_shortfall(self.done, self.spent)
            candidates = max(int(ceil(self.aim() / self.rate / grain)), 1) * grain
            self.round_end = self.spent + candidates
            stream = open_stream(bit_generator, self.sieve.rows * candidates)
            if workers == 1 or candidates <= self.block:
                self.run_alone(stream, candidates)
            else:
                self.run_shared(stream, candidates, workers)

    cdef double aim(self) noexcept:
        cdef double left = self.wanted - self.done
        if left <= LONG_RUN:
            return left + sqrt(left)
        return min(
            left * LONG_RUN_SHARE, FIRST_DRAWS + 2 * self.done + FIRST_CANDIDATES * self.rate
        )

    cdef begin(self, stream, long long start, long long candidates, room):
        count = min(self.block, candidates - start)
        return self.sieve.begin(stream, start, count, self.wanted, self.trials is not None, room)

    cdef run_alone(self, stream, long long candidates):
        """Only a lone thread knows where its draws will go, and can make them in place."""
        cdef long long start = 0
        cdef bint fits
        while start < candidates:
            fits = self.wide and self.wanted - self.done >= min(self.block, candidates - start)
            room = self.draws[self.done:] if fits else None
            self.keep(self.begin(stream, start, candidates, room)())
            start += self.block
            PyErr_CheckSignals()

    cdef run_shared(self, stream, long long candidates, workers):
        starts = range(0, candidates, self.block)
        self.loop.share(
            stream, starts, workers, lambda k: self.begin(stream, k, candidates, None), self.keep
        )

    cpdef keep(self, tuple block):
        """Take the draws of the next block."""
        draws, positions = block
        cdef long long count = min(<long long>len(draws), self.wanted - self.done)
        place = slice(self.done, self.done + count)
        if self.wide and count == 1:
            self.draws[self.done] = draws[0]
        elif self.wide:
            # numpy skips this copy if the block was made in place.
            self.draws[place] = draws[:count]
        else:
            self.loop.store(self.draws[place], draws[:count])
        if self.trials is not None:
            self.trials[place] = self.spent + positions[:count]
        if self.report is not None:
            self.report(count)
        self.done, self.spent = self.done + count, min(self.spent + self.block, self.round_end)
