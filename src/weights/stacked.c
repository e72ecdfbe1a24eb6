#include "weights/stacked.h"

int rv_guides_build(rv_guides *guides, const double *weight, uint64_t *key, uint32_t *guide,
                    double *scale, double *total)
{
    rv_guided *law = &guides->first;
    /* Backwards, so that `law` is left as the first row. */
    for (size_t row = guides->rows; row-- > 0;) {
        const size_t start = row * law->count;
        const double rough = rv_checked_sum(weight + start, law->count);
        if (!(rough > 0))
            return 0;
        scale[row] = rv_safe_scale(rough);
        total[row] = rv_guided_build(law, weight + start, scale[row], key + start,
                                     guide + row * (law->cells + 2));
    }
    return 1;
}

/* Inside the stack, whatever the number is. */
RV_INLINE size_t row_at(double number, size_t rows)
{
    const uint64_t row = rv_bits(number + 0x1p52) - rv_bits(0x1p52);
    return (size_t)(row < rows ? row : 0);
}

void rv_stacked_lookup(const rv_kernel *self, const double *t, double *x, size_t n,
                       const rv_place *place)
{
    const rv_stacked_pick *pick = (const rv_stacked_pick *)self;
    const rv_guided law = pick->guides->first;
    const size_t rows = pick->guides->rows, stride = pick->stride;
    const int bits = law.fraction_bits;
    const uint32_t fraction = ((uint32_t)1 << bits) - 1;
    const uint64_t last_position = (uint64_t)law.positions;
    double buffer[RV_BLOCK];
    const double *number = rv_input_block(&pick->row, place, n, buffer);
    const uint32_t *cell[RV_BLOCK];
    uint32_t within[RV_BLOCK], item[RV_BLOCK];
    uint64_t position[RV_BLOCK];
    uint16_t unanswered[RV_BLOCK];
    size_t count = 0;

    for (size_t i = 0; i < n; i++) {
        const double u = t[i] + rv_double((0 - (uint64_t)rv_is_upper(t[i])) & rv_bits(1));
        position[i] = rv_position_of(u, law.positions);
    }
    /* The guides seldom fit the nearest caches, so all the cells are sent for before any is read.
     */
    for (size_t i = 0; i < n; i++) {
        const uint64_t at = position[i] < last_position ? position[i] : last_position;
        cell[i] = law.guide + row_at(number[i], rows) * (law.cells + 2) + (at >> bits);
        within[i] = (uint32_t)at & fraction;
        RV_PREFETCH(cell[i]);
    }
    for (size_t i = 0; i < n; i++)
        item[i] = *cell[i];
    uint8_t doubt[RV_BLOCK] = {0};
    for (size_t i = 0; i < n; i++) {
        const uint32_t entry = item[i], end = entry & fraction, past = (end - within[i]) >> 31;
        doubt[i] = (uint8_t)((end == within[i]) | (past & entry >> bits));
        item[i] = (entry >> (bits + 1)) + (past & ~(uint32_t)doubt[i]);
    }
    for (size_t i = 0; i < n; i += sizeof(uint64_t)) {
        uint64_t some;
        memcpy(&some, doubt + i, sizeof some);
        for (size_t j = i; some && j < i + sizeof some; j++) {
            unanswered[count] = (uint16_t)j;
            count += doubt[j];
        }
    }
    for (size_t k = 0; k < count; k++)
        RV_PREFETCH(law.key + row_at(number[unanswered[k]], rows) * law.count +
                    item[unanswered[k]]);
    for (size_t k = 0; k < count; k++) {
        const size_t i = unanswered[k];
        const uint64_t *key = law.key + row_at(number[i], rows) * law.count;
        const uint64_t wanted = rv_key_of(t[i]);
        uint32_t first = item[i];
        for (uint32_t left = (cell[i][1] >> (bits + 1)) - first + 1; left > 1; left -= left / 2)
            first += left / 2 & (0 - (uint32_t)(key[first + left / 2 - 1] < wanted));
        item[i] = first;
    }

    if (pick->value)
        for (size_t i = 0; i < n; i++)
            x[i] = pick->value[item[i]];
    else
        for (size_t i = 0; i < n; i++)
            x[i] = (int32_t)item[i] + number[i] * (double)stride;
}

void rv_stacked_segment(const rv_kernel *self, const double *x, double *out, size_t n,
                        const rv_place *place)
{
    const rv_stacked_search *search = (const rv_stacked_search *)self;
    double buffer[RV_BLOCK], at[RV_BLOCK], end[RV_BLOCK];
    const double *number = rv_input_block(&search->row, place, n, buffer), *found[RV_BLOCK];
    for (size_t i = 0; i < n; i++) {
        found[i] = search->point + row_at(number[i], search->rows) * search->count;
        at[i] = rv_max(x[i], found[i][0]);
        end[i] = found[i][search->count - 1];
    }
    /* All take each step together, so that their cache misses overlap. */
    for (size_t left = search->count - 1; left > 1; left -= left / 2)
        for (size_t i = 0; i < n; i++) {
            const double point = found[i][left / 2];
            found[i] += left / 2 & (0 - (size_t)((point <= at[i]) & (point < end[i])));
        }
    for (size_t i = 0; i < n; i++)
        out[i] = (double)(found[i] - search->point);
}
