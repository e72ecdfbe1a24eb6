/* The product of small matrices, with each sum taken in order, so that its bits are the same on
 * every machine. */
#ifndef RV_MATRIX_PRODUCT_H
#define RV_MATRIX_PRODUCT_H

#include "base/floats.h"

/* c = a b. `size` holds the rows of a, the length of a sum and the columns of b. `step` holds the
 * strides in bytes of the rows and the columns of a, b and c. */
RV_INLINE void rv_matrix_product(const char *a, const char *b, char *c, const ptrdiff_t *size,
                                 const ptrdiff_t *step)
{
    /* Sums are taken side by side, which hides the latency of each addition. */
    enum { ABREAST = 4 };
    for (ptrdiff_t j = 0; j < size[2]; j += ABREAST) {
        ptrdiff_t column[ABREAST];
        for (int l = 0; l < ABREAST; l++)
            column[l] = j + l < size[2] ? j + l : j;
        for (ptrdiff_t i = 0; i < size[0]; i++) {
            double sum[ABREAST] = {0};
            for (ptrdiff_t k = 0; k < size[1]; k++) {
                const double left = *(const double *)(a + i * step[0] + k * step[1]);
                for (int l = 0; l < ABREAST; l++)
                    sum[l] += left * *(const double *)(b + k * step[2] + column[l] * step[3]);
            }
            for (int l = 0; l < ABREAST; l++)
                *(double *)(c + i * step[4] + column[l] * step[5]) = sum[l];
        }
    }
}

#endif
