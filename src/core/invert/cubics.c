#include "invert/cubics.h"

/* Near Chebyshev's nodes, stretched to the ends. With few bits, the tails there are exact. */
static const double NODE[RV_CUBIC] = {0, 75. / 256, 181. / 256, 1};

/* From the values at the nodes to powers of s, through divided differences. */
static void interpolate(double *c)
{
    for (int order = 1; order < RV_CUBIC; order++)
        for (int k = RV_CUBIC - 1; k >= order; k--)
            c[k] = (c[k] - c[k - 1]) / (NODE[k] - NODE[k - order]);
    for (int order = RV_CUBIC - 2; order > 0; order--)
        for (int k = order; k < RV_CUBIC - 1; k++)
            c[k] -= NODE[order] * c[k + 1];
}

void rv_cubics_fit(const rv_kernel *exact, double *table)
{
    const uint64_t width = (uint64_t)1 << (52 - RV_CUBIC_BITS);
    RV_ALIGNED double t[RV_BLOCK];
    for (size_t start = 0; start < RV_CUBIC_CELLS * RV_CUBIC; start += RV_BLOCK) {
        for (size_t i = 0; i < RV_BLOCK; i++) {
            const uint64_t cell = (start + i) / RV_CUBIC;
            const uint64_t depth = cell * width + (uint64_t)(NODE[i % RV_CUBIC] * (double)width);
            t[i] = -rv_double(rv_bits(0.5) - depth);
        }
        exact->apply(exact, t, table + start, RV_BLOCK, NULL);
    }
    for (size_t cell = 0; cell < RV_CUBIC_CELLS; cell++)
        interpolate(table + cell * RV_CUBIC);
    for (size_t i = RV_CUBIC_CELLS * RV_CUBIC; i < RV_CUBIC_TABLE; i++)
        table[i] = NAN;
}
