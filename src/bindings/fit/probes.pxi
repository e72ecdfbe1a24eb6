# Loops over the probes of a survey: increasing points x, and the log density at each.

import numpy as np

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, M_LN2, exp, fabs, floor, frexp, ldexp, log
from libc.stdint cimport int64_t, uint8_t

from declarations.floats cimport rv_rough_log2, rv_double

cdef double MANTISSA_STEPS = 2.0**52
# Between these, with room to spare, a double is normal and finite.
cdef double SAFE_LEAST = 1e-300, SAFE_MOST = 1e300
cdef int SAFE_SHIFT = 1000
# Even 2^19 probes this many octaves below the heaviest add less than its rounding.
cdef double NEGLIGIBLE_OCTAVES = 72
# No span or shift brings exp of a larger size back into range, and its octaves fit an int.
cdef double LOG_REACH = 1e4
# A probe with less than this share of its tail is lost in that tail's rounding.
cdef double SLIGHT_SHARE = 1e-16

# These three only set the first pieces: the fit splits any that is too long.
# Two thirds of an octave keep a pole at the anchor 4.4 half-lengths from the middle of a piece,
# where Chebyshev terms fall by a factor of 8.7 each, and so to 1e-15 by the last.
cdef double USE_PER_OCTAVE = 1.5
# A density that changes by less than a tenth across a piece shows no sign of such a pole.
cdef double USE_PER_RISE = 10
# Slight pieces need no accuracy, only nodes enough to notice mass: about one for each octave.
cdef double SLIGHT_OCTAVES = 16


def unseen(const double[::1] x, double low, double high, const double[::1] seen):
    """The distinct finite values of x that are in [low, high] and not `seen`. Both are sorted."""
    result = np.empty(x.shape[0])
    cdef double[::1] kept = result
    cdef Py_ssize_t i, j = 0, count = 0
    low, high = max(low, -DBL_MAX), min(high, DBL_MAX)
    for i in range(x.shape[0]):
        while j < seen.shape[0] and seen[j] < x[i]:
            j += 1
        if (j < seen.shape[0] and seen[j] == x[i]) or (count and kept[count - 1] == x[i]):
            continue
        if low <= x[i] <= high:
            kept[count] = x[i]
            count += 1
    return result[:count]


def merged(const double[:, ::1] first, const double[:, ::1] second):
    """The columns of both, ordered by the top row as each already is."""
    result = np.empty((first.shape[0], first.shape[1] + second.shape[1]))
    cdef double[:, ::1] both = result
    cdef Py_ssize_t row, k, i = 0, j = 0
    cdef bint from_first
    for k in range(both.shape[1]):
        from_first = j == second.shape[1] or (i < first.shape[1] and first[0, i] < second[0, j])
        for row in range(both.shape[0]):
            both[row, k] = first[row, i] if from_first else second[row, j]
        i, j = i + from_first, j + (not from_first)
    return result


cdef inline double log_at(const double[::1] logs, Py_ssize_t i) noexcept:
    return logs[i] if 0 <= i < logs.shape[0] else -INFINITY


def steep_peaks(const double[::1] logs, double drop):
    """The indices of the peaks that stand more than `drop` above the second probe each way."""
    cdef Py_ssize_t i
    return [
        i
        for i in range(logs.shape[0])
        if logs[i] > log_at(logs, i - 1)
        and logs[i] >= log_at(logs, i + 1)
        and logs[i] - max(log_at(logs, i - 2), log_at(logs, i + 2)) > drop
    ]


cdef inline double rough_exp2(double octaves) noexcept:
    return rv_double(<int64_t>((octaves + 1023) * MANTISSA_STEPS))


def rough_masses(const double[::1] x, const double[::1] logs):
    """Return the span of each probe, the index of the heaviest, and the running sum of their masses
    in units of that one's, good to a tenth."""
    cdef Py_ssize_t i, heaviest = 0, last = x.shape[0] - 1
    cdef double total = 0, peak = -DBL_MAX, most = -INFINITY
    spans, running = np.empty(last + 1), np.empty(last + 1)
    cdef double[::1] span = spans, mass = running
    for i in range(last + 1):
        peak = max(peak, logs[i])
    for i in range(last + 1):
        span[i] = max(x[min(i + 1, last)] / 2 - x[max(i - 1, 0)] / 2, 5e-324)
        mass[i] = (logs[i] - peak) * (1 / M_LN2) + rv_rough_log2(span[i])
        if mass[i] > most:
            heaviest, most = i, mass[i]
    for i in range(last + 1):
        total += rough_exp2(mass[i] - most) if mass[i] > most - NEGLIGIBLE_OCTAVES else 0
        mass[i] = total
    return spans, heaviest, running


cdef inline double product(double a, double b, int shift) noexcept:
    """a b 2**shift, with no overflow on the way."""
    cdef int first, second
    if SAFE_LEAST < fabs(a * b) < SAFE_MOST and -SAFE_SHIFT < shift < SAFE_SHIFT:
        return a * b * rv_double(<int64_t>(1023 + shift) << 52)
    a = frexp(a, &first) * frexp(b, &second)
    return ldexp(a, first + second + shift)


def weigh(const double[:, ::1] values, const double[::1] spans, log_peak, int shift):
    """Each row of densities times its span and 2**shift.

    Unless `log_peak` is None, the values are logs and it is subtracted from them first.
    """
    cdef bint logs = log_peak is not None
    cdef double peak = log_peak if logs else 0, value, octaves = 0
    cdef Py_ssize_t k, j
    result = np.zeros((values.shape[0], values.shape[1]))
    cdef double[:, ::1] weights = result
    for k in range(values.shape[0]):
        for j in range(values.shape[1]):
            value = values[k, j] - peak
            if value < -LOG_REACH if logs else value == 0:
                continue
            if logs:
                value = min(value, LOG_REACH)
                octaves = floor(value / M_LN2)
                # log(2) in two parts, the first of which times `octaves` is exact.
                value = exp(value - octaves * 0.6931471803691238 - octaves * 1.9082149292705877e-10)
            weights[k, j] = product(value, spans[k], <int>octaves + shift)
    return result


def first_edges(
    const double[::1] x,
    const double[::1] logs,
    const double[::1] weights,
    const double[::1] anchors,
    double negligible,
    double log_range,
):
    """Return the probes at which to start pieces, and the two between which the mass lies.

    Each step to the next probe uses up some of a piece: by its rise, of which a piece can follow
    `log_range`, and by its length in octaves of the distance from the nearest anchor. Where the
    probes add nothing to their tail, a piece may be much longer.
    """
    cdef Py_ssize_t i, first = 0, last = x.shape[0] - 1, count = 0, following = 0
    cdef double below = 0, above = 0, used = 0, room, rise, octaves, use
    cdef bint slight, next_slight
    result = np.empty(x.shape[0])
    cdef double[::1] edges = result, tail = np.empty(x.shape[0])
    for i in range(x.shape[0] - 1, -1, -1):
        above += weights[i]
        tail[i], last = above, i if above < negligible else last
    for i in range(x.shape[0]):
        below += weights[i]
        tail[i], first = min(tail[i], below), i if below < negligible else first

    for i in range(first, last):
        while following < anchors.shape[0] and anchors[following] < x[i + 1]:
            following += 1
        slight = weights[i] < SLIGHT_SHARE * tail[i]
        next_slight = weights[i + 1] < SLIGHT_SHARE * tail[i + 1]
        rise, use = fabs(logs[i + 1] - logs[i]), 0
        if rise > 0:
            room = x[i] - anchors[following - 1] if following else INFINITY
            if following < anchors.shape[0]:
                room = min(room, anchors[following] - x[i + 1])
            octaves = log(1 + (x[i + 1] - x[i]) / room) / M_LN2 if room > 0 else INFINITY
            if slight and next_slight:
                use = min(octaves / SLIGHT_OCTAVES, rise, 1)
            else:
                use = min(USE_PER_OCTAVE * octaves, USE_PER_RISE * rise)
                use = min(max(rise / log_range, use), 1)
        if i == first or <int64_t>(used + use) > <int64_t>used or slight != next_slight:
            edges[count] = x[i]
            count += 1
        used += use
    return result[:count], x[first], x[last]


def odd_slopes(const double[:, ::1] cells, double factor):
    """Which cells have a range of slopes far beyond what their surroundings account for.

    The rows are each cell's two ends, the values there, and the range. Interval bounds overshoot
    alike in nearby cells, and a kink shows in the secants on either side of it.
    """
    cdef Py_ssize_t i, j, side, last = cells.shape[1] - 1
    cdef double bend, least, most, secant
    result = np.zeros(last + 1, bool)
    cdef uint8_t[::1] odd = result.view(np.uint8)
    for i in range(last + 1):
        bend, least, most = -1, INFINITY, -INFINITY
        for side in range(2):
            # Two cells away, since a bump may straddle the end of one.
            j = i + 2 if side else i - 2
            if 0 <= j <= last and adjoin(cells, min(i, j)) and adjoin(cells, min(i, j) + 1):
                bend = max(bend, cells[4, j] / (cells[1, j] - cells[0, j]))
                secant = (cells[3, j] - cells[2, j]) / (cells[1, j] - cells[0, j])
                least, most = min(least, secant), max(most, secant)
        odd[i] = bend >= 0 and cells[4, i] > factor * max(
            bend * (cells[1, i] - cells[0, i]), most - least
        )
    return result


cdef inline bint adjoin(const double[:, ::1] cells, Py_ssize_t first) noexcept:
    return cells[1, first] == cells[0, first + 1]
