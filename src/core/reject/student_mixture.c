#include "reject/student_mixture.h"

#include "base/floats.h"

/* Points that take each step together, so that the compiler can vectorise it. */
enum { BATCH = 64 };

void rv_student_spread(const rv_student_mixture *mixture, const double *frames,
                       const double *chosen, const double *normals, ptrdiff_t normals_length,
                       const double *exponentials, ptrdiff_t exponentials_length, double *y,
                       ptrdiff_t n)
{
    const ptrdiff_t d = mixture->dimension;
    for (ptrdiff_t i = 0; i < n; i++) {
        const ptrdiff_t k = (ptrdiff_t)chosen[i] / RV_TIERS, tier = (ptrdiff_t)chosen[i] % RV_TIERS;
        const int degrees = rv_tier_degrees(tier);
        const double *normal = normals + i, *frame = frames + k * d * d;
        double chi_square = tier ? 0 : normal[d * normals_length] * normal[d * normals_length];
        for (int j = 0; j < degrees / 2; j++)
            chi_square += 2 * exponentials[j * exponentials_length + i];
        const double stretch = mixture->widths[k * RV_TIERS + tier] * sqrt(degrees / chi_square);
        for (ptrdiff_t row = 0; row < d; row++) {
            double total = 0;
            for (ptrdiff_t j = 0; j <= row; j++)
                total += frame[row * d + j] * normal[j * normals_length];
            y[i * d + row] = mixture->centres[k * d + row] + stretch * total;
        }
    }
}

RV_INLINE void raise_to(double *result, const double *bases, ptrdiff_t exponent)
{
    double base[BATCH];
    for (int i = 0; i < BATCH; i++) {
        result[i] = 1;
        base[i] = bases[i];
    }
    while (exponent) {
        if (exponent & 1)
            for (int i = 0; i < BATCH; i++)
                result[i] *= base[i];
        exponent >>= 1;
        if (exponent)
            for (int i = 0; i < BATCH; i++)
                base[i] *= base[i];
    }
}

/* `offsets` has a row of BATCH for each axis. */
RV_INLINE void whitened_squares(double *squared, const double *offsets, const double *whitener,
                                ptrdiff_t d)
{
    double total[BATCH] = {0};
    for (ptrdiff_t row = 0; row < d; row++) {
        double z[BATCH] = {0};
        for (ptrdiff_t j = 0; j <= row; j++) {
            const double entry = whitener[row * d + j];
            for (int i = 0; i < BATCH; i++)
                z[i] += entry * offsets[j * BATCH + i];
        }
        for (int i = 0; i < BATCH; i++)
            total[i] += z[i] * z[i];
    }
    memcpy(squared, total, sizeof total);
}

RV_INLINE void add_tier(double *total, const double *fall, const double *inverse_top, double root,
                        ptrdiff_t tier, ptrdiff_t d)
{
    double part[BATCH], first[BATCH], second[BATCH], under_root[BATCH];
    for (int i = 0; i < BATCH; i++) {
        part[i] = root * fall[i] * inverse_top[i];
        under_root[i] = (d & 1 ? 1 : part[i]) * (tier ? fall[i] : 1);
    }
    raise_to(first, part, (d + 1) / 2);
    raise_to(second, fall, (rv_tier_degrees(tier) - 1) / 2);
    for (int i = 0; i < BATCH; i++)
        total[i] += first[i] * second[i] * sqrt(under_root[i]);
}

ptrdiff_t rv_student_scratch(const rv_student_mixture *mixture)
{
    return (mixture->dimension + mixture->components * RV_TIERS) * BATCH;
}

/* With b = 1 / (1 + |z|^2 / n), a tier is (root b)^((d + 1) / 2) b^((n - 1) / 2). Dividing by the
 * largest root b among the Cauchy tiers keeps the sum in range, with no log or exp in it. */
void rv_student_log_density(const rv_student_mixture *mixture, const double *whiteners,
                            const double *roots, double log_peak, const double *y, double *logs,
                            ptrdiff_t n, double *scratch)
{
    const ptrdiff_t d = mixture->dimension;
    double *offsets = scratch, *falls = scratch + d * BATCH;
    for (ptrdiff_t start = 0; start < n; start += BATCH) {
        const ptrdiff_t count = n - start < BATCH ? n - start : BATCH;
        double squared[BATCH], inverse_top[BATCH], top[BATCH] = {0}, total[BATCH] = {0};
        for (ptrdiff_t k = 0; k < mixture->components; k++) {
            double *fall = falls + k * RV_TIERS * BATCH;
            for (ptrdiff_t j = 0; j < d; j++)
                for (ptrdiff_t i = 0; i < count; i++)
                    offsets[j * BATCH + i] = y[(start + i) * d + j] - mixture->centres[k * d + j];
            whitened_squares(squared, offsets, whiteners + k * d * d, d);
            for (int tier = 0; tier < RV_TIERS; tier++) {
                const double width = mixture->widths[k * RV_TIERS + tier];
                const double scale = width * width * rv_tier_degrees(tier);
                for (int i = 0; i < BATCH; i++)
                    fall[tier * BATCH + i] = scale / (scale + squared[i]);
            }
            for (int i = 0; i < BATCH; i++)
                top[i] = rv_max(roots[k * RV_TIERS] * fall[i], top[i]);
        }
        for (int i = 0; i < BATCH; i++)
            inverse_top[i] = 1 / top[i];
        for (ptrdiff_t k = 0; k < mixture->components * RV_TIERS; k++)
            add_tier(total, falls + k * BATCH, inverse_top, roots[k], k % RV_TIERS, d);
        for (ptrdiff_t i = 0; i < count; i++)
            logs[start + i] = log_peak + (double)(d + 1) / 2 * log(top[i]) + log(total[i]);
    }
}

double rv_place_in_support(const double *y, const double *exp_y, const int64_t *kinds,
                           const double *anchors, ptrdiff_t d, double *x)
{
    double log_slope = 0;
    for (ptrdiff_t j = 0; j < d; j++) {
        const double a = anchors[2 * j], b = anchors[2 * j + 1], e = exp_y[j];
        switch (kinds[j]) {
        case RV_AXIS_ABOVE:
        case RV_AXIS_BELOW:
            x[j] = kinds[j] == RV_AXIS_ABOVE ? a + e : b - e;
            log_slope += y[j];
            break;
        case RV_AXIS_BETWEEN:
            /* From the nearer end, so that both keep their digits. */
            x[j] = e < 1 ? a + (b - a) * (e / (1 + e)) : b - (b - a) / (1 + e);
            log_slope += log(b - a) - fabs(y[j]) - 2 * log1p(e < 1 ? e : 1 / e);
            break;
        case RV_AXIS_SQUASHED:
            x[j] = a + b * (e - 1 / e) / 2;
            log_slope += log(b * (e + 1 / e) / 2);
            break;
        default:
            x[j] = y[j];
        }
    }
    return log_slope;
}
