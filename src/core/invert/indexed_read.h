/* The kernels of indexed.h. Stored samplers depend on the order of operations in the quantiles. */
#include "invert/indexed.h"

/* The offset, in doubles, of the record that `finder` gives each value; or of the nearest one. */
RV_INLINE void find_records(const rv_kernel *finder, const double *value, size_t n,
                            const rv_place *place, size_t count, size_t bytes, uint64_t *offset)
{
    RV_ALIGNED double index[RV_BLOCK];
    const vd last = v_set((double)(count - 1)), width = v_set((double)(bytes / sizeof(double)));
    finder->apply(finder, value, index, n, place);
    for (size_t i = n; i < rv_padded(n); i++)
        index[i] = 0;
    for (size_t i = 0; i < n; i += V_LANES) {
        const vd inside = v_min(v_max(v_load(index + i), v_set(0)), last);
        const vd shifted = v_muladd(inside, width, v_set(0x1p52));
        u_store(offset + i, u_and(v_bits(shifted), u_set(MANTISSA_BITS)));
    }
}

#define COLUMN(type, member) (offsetof(type, member) / sizeof(double))

/* As rv_piece_mass. */
RV_INLINE vd polynomial_mass(const double *pieces, const uint64_t *offset, vd from, vd to)
{
    enum { FIRST = COLUMN(rv_piece, origin), C = COLUMN(rv_piece, c) - FIRST, ALL = C + RV_NODES };
    vd column[ALL], q = v_set(0), sum = v_set(0);
    v_load_rows(pieces + FIRST + ALL - 8, offset, column + ALL - 8);
    RV_UNROLL(2)
    for (int k = 0; k + 8 < ALL; k += 8)
        v_load_rows(pieces + FIRST + k, offset, column + k);
    const vd origin = column[0], width = column[COLUMN(rv_piece, width) - FIRST], two = v_set(2);
    const vd a = v_sub(v_mul(v_div(v_sub(from, origin), width), two), v_set(1));
    const vd b = v_sub(v_mul(v_div(v_sub(to, origin), width), two), v_set(1));
    RV_UNROLL(17)
    for (int k = RV_NODES - 1; k >= 0; k--) {
        q = v_muladd(a, q, column[C + k]);
        sum = v_muladd(b, sum, q);
    }
    return v_mul(v_mul(v_div(v_sub(to, from), width), two), v_max(sum, v_set(0)));
}

static void polynomial_tails(const rv_kernel *self, const double *x, double *out, size_t n,
                             const rv_place *place)
{
    const rv_polynomial_reader reader = *(const rv_polynomial_reader *)self;
    const double *pieces = (const double *)reader.piece;
    RV_ALIGNED uint64_t offset[RV_BLOCK];
    uint16_t unanswered[RV_BLOCK];
    size_t count = 0;
    if (V_LANES == 1 || n == 1) {
        reader.exact->apply(reader.exact, x, out, n, place);
        return;
    }
    find_records(reader.search, x, n, place, reader.count, sizeof(rv_piece), offset);
    for (size_t i = 0; i < n; i += V_LANES) {
        vd column[8];
        v_load_rows(pieces, offset + i, column);
        const vd at = v_load(x + i), mass = column[COLUMN(rv_piece, mass)], none = v_set(0);
        const vd low = column[COLUMN(rv_piece, low)], high = column[COLUMN(rv_piece, high)];
        const vd beyond =
            reader.upper ? column[COLUMN(rv_piece, above)] : column[COLUMN(rv_piece, below)];
        unsigned others = v_mask_bits(v_less(v_set(RV_POLYNOMIAL), column[COLUMN(rv_piece, kind)]));
        vd part =
            polynomial_mass(pieces, offset + i, reader.upper ? at : low, reader.upper ? high : at);
        part = v_select(v_less(low, at), v_min(mass, part), reader.upper ? mass : none);
        part = v_select(v_less(at, high), part, reader.upper ? none : mass);
        v_store(out + i, v_min(v_set(1), v_add(beyond, part)));
        for (; others; others &= others - 1) {
            unanswered[count] = (uint16_t)(i + rv_lowest_set_bit(others));
            count += unanswered[count] < n;
        }
    }
    rv_apply_to_some(reader.exact, x, out, unanswered, count, place);
}

/* Exact at both ends, and free of overflow. */
RV_INLINE vd along_segment(vd share, vd start, vd stop)
{
    const vd half = v_mul(share, v_sub(v_mul(stop, v_set(0.5)), v_mul(start, v_set(0.5))));
    return v_select(v_sign_set(v_sub(share, v_set(1))), v_add(v_add(half, start), half), stop);
}

/* How far along a linear density the first `fraction` of its mass ends: the root of the quadratic,
 * in the form that holds when the segment is nearly flat. */
RV_INLINE vd linear_share(vd fraction, vd first, vd last)
{
    const vd start = v_div(v_set(2), v_add(v_set(1), v_div(last, first)));
    const vd growth = v_mul(v_mul(v_sub(v_set(1), start), fraction), v_set(4));
    const vd root = v_sqrt(v_max(v_muladd(start, start, growth), v_set(0)));
    return v_div(v_mul(fraction, v_set(2)), v_max(v_add(start, root), v_set(0x1p-1074)));
}

/* The same for a density that grows by exp(rise). */
RV_INLINE vd exponential_share(vd fraction, vd rise)
{
    const vd capped = v_min(rise, v_set(700));
    const vd log_share = v_log1p(v_mul(fraction, v_expm1(capped)));
    return v_min(v_div(v_add(log_share, v_sub(rise, capped)), rise), v_set(1));
}

/* x exp(step), in two steps, as the ratio of a segment's ends may pass the range of a float. */
RV_INLINE vd grown_by(vd x, vd step)
{
    const vd first = v_min(v_max(step, v_set(-700)), v_set(700));
    return v_mul(v_mul(x, v_exp(first)), v_exp(v_sub(step, first)));
}

RV_INLINE vd segment_quantile(rv_segment_form form, const vd column[8], vd t)
{
    const vd low = column[COLUMN(rv_segment, low)], high = column[COLUMN(rv_segment, high)];
    const vd *y = column + COLUMN(rv_segment, parameter);
    /* A segment is crossed from the end that t counts from. */
    const vm upper = v_sign_set(t);
    const vd start = v_select(upper, high, low), stop = v_select(upper, low, high);
    const vd beyond =
        v_select(upper, column[COLUMN(rv_segment, above)], column[COLUMN(rv_segment, below)]);
    vd share = v_div(v_sub(v_abs(t), beyond), column[COLUMN(rv_segment, mass)]);
    share = v_max(v_min(share, v_set(1)), v_set(0));
    if (form == RV_LINEAR)
        share = linear_share(share, v_select(upper, y[1], y[0]), v_select(upper, y[0], y[1]));
    else if (form != RV_FLAT)
        share = exponential_share(share, v_flip(y[0], t));
    const vd x = form == RV_LOG_LOG ? grown_by(start, v_flip(v_mul(share, y[1]), t))
                                    : along_segment(share, start, stop);
    return v_min(v_max(x, low), high);
}

static void segments_invert(const rv_kernel *self, const double *t, double *x, size_t n,
                            const rv_place *place)
{
    /* The records of a long table are fetched this many draws before they are needed. */
    enum { AHEAD = 32 };
    const rv_segments law = *(const rv_segments *)self;
    const double *records = (const double *)law.segment;
    RV_ALIGNED uint64_t offset[RV_BLOCK];
    find_records(law.locate, t, n, place, law.count, sizeof(rv_segment), offset);
    for (size_t i = 0, fetched = 0; i < n; i += V_LANES) {
        vd column[8];
        for (; fetched < i + AHEAD && fetched < n; fetched++)
            RV_PREFETCH(records + offset[fetched]);
        v_load_rows(records, offset + i, column);
        v_store(x + i, segment_quantile(law.form, column, v_load(t + i)));
    }
}

#undef COLUMN
