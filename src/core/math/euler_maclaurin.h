/* The Euler-Maclaurin formula, in its midpoint form. */

enum { MIDPOINT_TERMS = 20 };
/* A falling series stops at a term that is this share of its sum. */
static const double NEGLIGIBLE_TERM = 0x1p-57;

/* h (f(h/2) + f(3h/2) + ...) less the integral of f over y > 0, from the Taylor coefficients of f
 * at 0. Good to rounding if f changes by no more than a factor of e in a step, and has no pole
 * within ten steps. */
RV_INLINE double midpoint_excess(const double taylor[MIDPOINT_TERMS], double h)
{
#define WEIGHT(n, bernoulli) ((1 - 2. / (1 << n)) * (bernoulli) / n)
    static const double WEIGHTS[MIDPOINT_TERMS / 2] = {
        WEIGHT(2, 1. / 6),         WEIGHT(4, -1. / 30),      WEIGHT(6, 1. / 42),
        WEIGHT(8, -1. / 30),       WEIGHT(10, 5. / 66),      WEIGHT(12, -691. / 2730),
        WEIGHT(14, 7. / 6),        WEIGHT(16, -3617. / 510), WEIGHT(18, 43867. / 798),
        WEIGHT(20, -174611. / 330)};
#undef WEIGHT
    double sum = 0;
    for (int r = COUNT(WEIGHTS) - 1; r >= 0; r--)
        sum = (sum + WEIGHTS[r] * taylor[2 * r + 1]) * (h * h);
    return sum;
}
