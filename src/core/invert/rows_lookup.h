/* The look-up in the table that rows.h describes. */
#include "invert/rows.h"

#ifndef RV_OWN_FOLD
/* For the rows c at these offsets: c[0], c[1] s, c[2] + c[3] s, c[4] + c[5] s and c[6] + c[7] s. */
RV_INLINE void v_fold_rows(const double *table, const uint64_t *offset, const double *s, vd term[5])
{
    vd c[RV_ROW];
    v_load_rows(table, offset, c);
    term[0] = c[0], term[1] = v_mul(c[1], v_load(s));
    for (int k = 2; k < 5; k++)
        term[k] = v_muladd(c[2 * k - 1], v_load(s), c[2 * k - 2]);
}
#endif

/* Follows a marked row to its children. NaN if only the exact kernel can answer. */
RV_INLINE double descend(const double *table, const double *row, double s)
{
    while (row[0] != row[0]) {
        if (row[1] == 0)
            return row[0];
        s *= RV_ROW_CHILDREN;
        int child = (int)s;
        s -= child;
        row = table + ((ptrdiff_t)row[1] + child) * RV_ROW;
    }
    return rv_row_value(row, s);
}

/* Replaces each NaN in x, which a marked row left there. */
RV_COLD void answer_marked(const rv_rows *rows, const uint64_t *offset, const double *argument,
                           const double *t, double *x, size_t n, const rv_place *place)
{
    uint16_t unanswered[RV_BLOCK];
    size_t count = 0;
    for (size_t start = 0; start < n; start += 64) {
        uint64_t marked = 0;
        for (size_t i = start; i < start + 64 && i < n; i += V_LANES)
            marked |= (uint64_t)v_mask_bits(v_is_nan(v_load(x + i))) << (i - start);
        for (; marked; marked &= marked - 1) {
            size_t i = start + rv_lowest_set_bit(marked);
            x[i] = descend(rows->table, rows->table + offset[i], argument[i]);
            unanswered[count] = (uint16_t)i;
            count += x[i] != x[i] && i < n;
        }
    }
    rv_apply_to_some(rows->exact, t, x, unanswered, count, place);
}

static void rows_lookup(const rv_kernel *self, const double *restrict t, double *restrict x,
                        size_t n, const rv_place *place)
{
    const rv_rows *rows = (const rv_rows *)self;
    const double *table = rows->table;
    const int bits = rows->bits;
    const vu beyond = u_set((uint64_t)rows->octaves * 2 * RV_ROW << bits);
    const vu cell_bits = u_set((((uint64_t)1 << (11 + bits)) - 1) * 2 * RV_ROW);
    const vu fraction_bits = u_set(MANTISSA_BITS >> bits);
    const vd cells = v_set(1 << bits);
    RV_ALIGNED uint64_t offset[RV_BLOCK];
    RV_ALIGNED double argument[RV_BLOCK];
    vd total = v_set(0); /* the cheapest way to notice a NaN */

    for (size_t i = 0; i < n; i += V_LANES) {
        vu tail = v_bits(v_load(t + i)), depth = u_sub(v_bits(v_set(0.5)), tail);
        /* The clamp keeps every offset inside the table, whatever t holds. */
        vu lower_row = u_min(u_and(u_right(depth, 48 - bits), cell_bits), beyond);
        u_store(offset + i, u_or(lower_row, u_and(u_right(tail, 60), u_set(RV_ROW))));
        vd shifted = v_from_bits(u_or(u_and(depth, fraction_bits), v_bits(cells)));
        v_store(argument + i, v_sub(shifted, cells));
    }
    RV_UNROLL(2)
    for (size_t i = 0; i < n; i += V_LANES) {
        vd term[5], s = v_load(argument + i), s2 = v_mul(s, s);
        v_fold_rows(table, offset + i, argument + i, term);
        vd low = v_muladd(term[2], s2, term[1]), high = v_muladd(term[4], s2, term[3]);
        vd value = v_add(term[0], v_muladd(high, v_mul(s2, s2), low));
        v_store(x + i, value);
        total = v_add(total, value);
    }
    if (v_any(v_is_nan(total)))
        answer_marked(rows, offset, argument, t, x, n, place);
}
