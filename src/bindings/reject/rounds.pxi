# The rejection loop. Its blocks are laid out before any is drawn, so threads change nothing.
#
# Stored samplers keep their draws, so the numbers that size a round must never change.

cimport cython
cimport numpy as np
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport ceil, sqrt
from libc.string cimport memcpy

from rvcore._core import draw

# A lone draw would notice the look-up of a global.
cdef object open_stream = draw.open_stream


# Draws that were due, beyond which the rate must be wrong. Bad luck alone has a chance of e^-100.
cdef double DUE_FACTOR = 4, DUE_EXTRA = 100
# A long run aims a little short, so that few candidates are wasted. The shortfall is about one
# standard deviation at the least length. A short run aims one over, to finish in one round.
cdef double LONG_RUN = 10_000, LONG_RUN_SHARE = 0.99
# A round aims at this many draws, plus those from so many candidates, plus twice those made, so
# that a wrong rate is noticed early.
cdef double FIRST_DRAWS = 100, FIRST_CANDIDATES = 1e7
# A draw is refused if its acceptance rate is this low and it needs this many candidates: it would
# look like a hang.
cdef double LOW_RATE = 1e-4, MOST_CANDIDATES = 1e9


cpdef fill_by_rounds(loop, Sieve sieve, np.ndarray draws, trials, report, bit_generator, workers):
    """Fills `draws` with the candidates that pass the sieve.

    `loop` gives what needs Python: `store`, `share` and the refusals. If they are not None,
    `trials` gets the position of each draw among all the candidates, and `report` each count.
    """
    cdef Rounds rounds = Rounds.__new__(Rounds)
    rounds.loop, rounds.sieve, rounds.rate = loop, sieve, sieve.rate
    rounds.draws, rounds.trials, rounds.report = draws, trials, report
    rounds.wanted, rounds.block = len(draws), sieve.block
    rounds.plain = np.PyArray_NDIM(draws) == 1 and holds_doubles(draws)
    rounds.run(bit_generator, workers)


@cython.final
cdef class Rounds:
    cdef Sieve sieve
    cdef object loop, draws, trials, report
    cdef double rate
    # Whether `draws` is a vector of float64, like those that the sieve fills.
    cdef bint plain
    cdef long long wanted, done, spent, round_end, block

    cdef run(self, bit_generator, workers):
        cdef long long candidates, grain = self.sieve.grain
        self.sieve.caller.verify()
        if self.sieve.failure is not None:
            self.loop.refuse_as_failed()
        if self.rate < LOW_RATE and not self.wanted < MOST_CANDIDATES * self.rate:
            self.loop.refuse_as_endless(self.wanted)
        while self.done < self.wanted:
            if self.spent * self.rate > DUE_FACTOR * self.done + DUE_EXTRA:
                self.loop.refuse_shortfall(self.done, self.spent)
            candidates = max(<long long>ceil(self.aim() / self.rate / grain), 1) * grain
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

    cdef run_alone(self, stream, long long candidates):
        """Only a lone thread knows where its draws will go, and can make them in place."""
        cdef long long count, start = 0
        cdef bint fits, traced = self.trials is not None
        while start < candidates:
            count = min(self.block, candidates - start)
            fits = self.plain and self.wanted - self.done >= count
            room = self.draws[self.done:] if fits else empty(count)
            begun = self.sieve.begin(stream, start, count, traced, room)
            self.keep(self.sieve.finish(begun, count, self.wanted, traced, room))
            start += self.block
            PyErr_CheckSignals()

    cdef begin(self, stream, long long start, long long candidates):
        """Take a block's uniforms, and return the rest of its work."""
        cdef long long count = min(self.block, candidates - start)
        cdef bint traced = self.trials is not None
        room = empty(count)
        begun = self.sieve.begin(stream, start, count, traced, room)
        return lambda: self.sieve.finish(begun, count, self.wanted, traced, room)

    cdef run_shared(self, stream, long long candidates, workers):
        starts = range(0, candidates, self.block)
        self.loop.share(
            stream, starts, workers, lambda k: self.begin(stream, k, candidates), self.keep
        )

    cpdef keep(self, tuple block):
        """Take the draws of the next block."""
        draws, positions, found = block
        cdef long long count = min(<long long>found, self.wanted - self.done)
        cdef double *to
        cdef const double *made
        if not self.plain:
            self.loop.store(self.draws[self.done : self.done + count], draws[:count])
        elif count:
            to, made = doubles(self.draws, self.wanted) + self.done, doubles(draws, count)
            if to != made:
                memcpy(to, made, count * sizeof(double))
        if self.trials is not None:
            self.trials[self.done : self.done + count] = self.spent + positions[:count]
        if self.report is not None:
            self.report(count)
        self.done, self.spent = self.done + count, min(self.spent + self.block, self.round_end)
