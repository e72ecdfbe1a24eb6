/* The steps of rejection sampling, as backend.h describes them. */

/* The offsets of the cells' rows, for up to RV_BLOCK of them. */
RV_INLINE void find_cells(const double *cell, double bins, size_t n, uint64_t *offset)
{
    for (size_t i = 0; i < n; i += V_LANES) {
        vd index = bins ? v_mul(v_uniform(v_load(cell + i)), v_set(bins)) : v_load(cell + i);
        u_store(offset + i,
                u_left(u_and(v_bits(v_add(index, v_set(0x1p52))), u_set(MANTISSA_BITS)), 2));
    }
}

RV_INLINE vd v_between(vd low, vd high, vd t)
{
    return v_muladd(t, v_sub(high, low), v_select(v_sign_set(t), high, low));
}

static void place_on_axis(const double *table, const double *cell, const double *t, size_t n,
                          double *x, double *factor)
{
    RV_ALIGNED uint64_t offset[RV_BLOCK];
    for (size_t start = 0; start < n; start += RV_BLOCK) {
        size_t count = n - start < RV_BLOCK ? n - start : RV_BLOCK;
        find_cells(cell + start, 0, count, offset);
        for (size_t i = 0; i < count; i += V_LANES) {
            vd row[8], tail = v_load(t + start + i);
            v_load_rows(table, offset + i, row);
            v_store(x + start + i, v_between(row[0], row[1], tail));
            v_store(factor + start + i, row[2]);
        }
    }
}

static void place_in_steps(const double *table, const double *cell, const double *t,
                           double first_open, rv_screened *to)
{
    RV_ALIGNED uint64_t offset[RV_BLOCK];
    double *x = to->kept + to->kept_count;
    find_cells(cell, 0, RV_BLOCK, offset);
    for (size_t start = 0; start < RV_BLOCK; start += 64) {
        uint64_t open = 0;
        for (size_t i = start; i < start + 64; i += V_LANES) {
            vd row[8];
            v_load_rows(table, offset + i, row);
            v_store(x + i, v_between(row[0], row[1], v_load(t + i)));
            vm is_open = v_less(v_set(first_open - 0.5), v_load(cell + i));
            open |= (uint64_t)v_mask_bits(is_open) << (i - start);
        }
        for (; open; open &= open - 1) {
            size_t i = start + rv_lowest_set_bit(open);
            double *record = to->open + 3 * to->open_count++;
            record[0] = (double)(to->kept_count + i), record[2] = cell[i] - first_open;
        }
    }
    to->kept_count += RV_BLOCK;
}

RV_INLINE size_t count_bits(unsigned word)
{
    size_t count = 0;
    for (; word; word &= word - 1)
        count++;
    return count;
}

static void screen(const double *table, const double *cell, double bins, const double *t,
                   const double *candidate, size_t n, rv_screened *to)
{
    RV_ALIGNED uint64_t offset[RV_BLOCK];
    uint16_t alive[RV_BLOCK / V_LANES], open[RV_BLOCK / V_LANES], before[RV_BLOCK / V_LANES];
    uint8_t unsure[RV_BLOCK / V_LANES + 1];
    double *kept = to->kept + to->kept_count;
    size_t count = 0, vectors = 0;

    find_cells(cell, bins, n, offset);
    for (size_t i = 0, k = 0; i < n; i += V_LANES, k++) {
        vd row[8], u = v_uniform(v_load(t + i));
        v_load_rows(table, offset + i, row);
        vm below_most = v_less(u, row[1]);
        alive[k] = (uint16_t)v_mask_bits(below_most);
        open[k] = (uint16_t)(alive[k] & ~v_mask_bits(v_less(u, row[0])));
        before[k] = (uint16_t)count;
        count += v_pack(kept + count, below_most, v_load(candidate + i));
        unsure[vectors] = (uint8_t)k;
        vectors += open[k] != 0;
    }
    for (size_t j = 0; j < vectors; j++)
        for (unsigned k = unsure[j], lanes = open[k]; lanes; lanes &= lanes - 1) {
            size_t lane = rv_lowest_set_bit(lanes), i = k * V_LANES + lane;
            double *record = to->open + 3 * to->open_count++;
            record[0] =
                (double)(to->kept_count + before[k] + count_bits(alive[k] & ((1u << lane) - 1)));
            record[1] = t[i] + (double)rv_is_upper(t[i]);
            record[2] = (double)(offset[i] / 4);
        }
    to->kept_count += count;
}

static ptrdiff_t keep(const double *value, const double *factor, size_t factor_mask, double limit,
                      const double *t, const double *candidate, size_t n, double *kept)
{
    size_t count = 0;
    unsigned sound = (1u << V_LANES) - 1;
    for (size_t i = 0; i < n; i += V_LANES) {
        vd ratio = v_mul(v_load(value + i), v_load(factor + (i & factor_mask)));
        sound &= v_mask_bits(v_less(ratio, v_set(limit))) & ~v_mask_bits(v_less(ratio, v_set(0)));
        count +=
            v_pack(kept + count, v_less(v_uniform(v_load(t + i)), ratio), v_load(candidate + i));
    }
    return sound == (1u << V_LANES) - 1 ? (ptrdiff_t)count : -1;
}
