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
