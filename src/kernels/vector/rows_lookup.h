/* The look-up in the table that rows.h describes. */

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

static void rows_lookup(const rv_kernel *self, const double *t, double *x, size_t n,
                        const rv_place *place)
{
    const rv_rows *rows = (const rv_rows *)self;
    const double *table = rows->table;
    const int bits = rows->bits;
    const vd deepest = v_set(rv_double(rv_bits(0.5) - ((uint64_t)rows->octaves << 52)));
    RV_ALIGNED uint64_t offset[RV_BLOCK];
    RV_ALIGNED double argument[RV_BLOCK];
    uint16_t unanswered[RV_BLOCK];
    size_t count = 0;
    (void)place;

    for (size_t i = 0; i < n; i += V_LANES) {
        vd tail = v_load(t + i);
        /* The clamp keeps every offset inside the table, whatever t holds. */
        vd v = v_min(v_max(v_abs(tail), deepest), v_set(0.5));
        vu depth = u_sub(v_bits(v_set(0.5)), v_bits(v));
        vu lower_row = u_and(u_right(depth, 48 - bits), u_set(~(uint64_t)(2 * RV_ROW - 1)));
        u_store(offset + i, u_or(lower_row, u_and(u_right(v_bits(tail), 60), u_set(RV_ROW))));
        vu fraction = u_and(u_left(depth, bits), u_set(MANTISSA_BITS));
        v_store(argument + i, v_sub(v_from_bits(u_or(fraction, v_bits(v_set(1)))), v_set(1)));
    }
    for (size_t start = 0; start < n; start += 64) {
        size_t stop = start + 64 < n ? start + 64 : n;
        uint64_t marked = 0;
        for (size_t i = start; i < stop; i += V_LANES) {
            vd c[RV_ROW], s = v_load(argument + i), s2 = v_mul(s, s);
            v_load_rows(table, offset + i, c);
            vd high = v_muladd(c[7], s2, v_muladd(c[6], s, c[5]));
            vd low = v_muladd(v_muladd(c[4], s, c[3]), s2, v_muladd(c[2], s, c[1]));
            v_store(x + i, v_muladd(v_muladd(high, v_mul(s2, s2), low), s, c[0]));
            marked |= (uint64_t)v_mask_bits(v_is_nan(c[0])) << (i - start);
        }
        for (; marked; marked &= marked - 1) {
            size_t i = start + rv_lowest_set_bit(marked);
            x[i] = descend(table, table + offset[i], argument[i]);
            unanswered[count] = (uint16_t)i;
            count += x[i] != x[i] && i < n;
        }
    }
    rv_apply_to_some(rows->exact, t, x, unanswered, count);
}
