/* The hypergeometric law. A count k fixes a two-by-two table, of good and bad items that are taken
 * or left, and its mass is in inverse proportion to the factorials of the four cells. */
#include "families/family.h"

#include "invert/count_search.h"
#include "math/euler_maclaurin.h"
#include "math/one_lane.h"

/* So that products of counts are exact in int64. */
static const double COUNT_LIMIT = 1e9;
/* A tail is summed term by term if its log falls or bends by more than these in a step. Then fewer
 * than MOST_TERMS count. */
static const double STEEP = 0.25, BENT = 1. / 900;
enum { MOST_TERMS = 512 };
/* Any other is sampled at wide strides: this many in a standard deviation, and one more for each
 * unit that the log falls. The last sample is then below exp(-40). */
static const double STRIDES_A_DEVIATION = 2.5;
enum { SAMPLES = 48, BATCH = 16 };

typedef struct {
    double good, bad, taken, low, high;
} urn;

/* The cells that rise along a tail, and those that fall. */
typedef struct {
    double rising[2], falling[2];
} table;

RV_INLINE urn urn_of(double good, double bad, double taken)
{
    return (urn){good, bad, taken, rv_max(taken - bad, 0), rv_min(good, taken)};
}

RV_INLINE int is_valid(const urn *u)
{
    return u->good < COUNT_LIMIT && u->bad < COUNT_LIMIT && u->bad >= 0 && u->low <= u->high;
}

/* a b - c d with one rounding. */
RV_INLINE double cross(double a, double b, double c, double d)
{
    return (double)((int64_t)a * (int64_t)b - (int64_t)c * (int64_t)d);
}

/* As each cell's deviance from its mean and Stirling's remainders, none of which cancel. */
RV_COLD double log_mass(const urn *u, double k)
{
    enum { CELLS = 4, MARGINS = 4 };
    if (u->low == u->high)
        return 0;
    const double all = u->good + u->bad, left = all - u->taken;
    const double gap = cross(u->good, u->taken, k, all) / all;
    const double mean[CELLS] = {u->good * u->taken / all, u->bad * left / all, u->good * left / all,
                                u->bad * u->taken / all};
    const double count[] = {
        k, u->bad - u->taken + k, u->good - k, u->taken - k, all, u->good, u->bad, u->taken, left};
    RV_ALIGNED double size[BATCH], ratio[BATCH], offset[BATCH], remainder[BATCH], deviance[BATCH];
    for (int i = 0; i < BATCH; i++) {
        size[i] = i < COUNT(count) && count[i] > 0 ? count[i] : STIRLING_FROM;
        ratio[i] = i < CELLS ? mean[i] / size[i] : 1;
        offset[i] = i < CELLS ? (i < 2 ? gap : -gap) / size[i] : 0;
    }
    for (int i = 0; i < COUNT(count); i += V_LANES)
        v_store(remainder + i, v_stirling(v_load(size + i)));
    for (int i = 0; i < CELLS; i += V_LANES)
        v_store(deviance + i, v_log_less_tangent(v_load(ratio + i), v_load(offset + i)));

    double sum = 0, roots = 1;
    for (int i = 0; i < CELLS; i++)
        sum += count[i] > 0 ? count[i] * deviance[i] : -mean[i];
    for (int i = 0; i < COUNT(count); i++) {
        if (count[i] == 0)
            continue;
        const int above = i >= COUNT(count) - MARGINS;
        const double circle = 2 * 3.141592653589793 * count[i];
        sum += above ? remainder[i] : -remainder[i];
        roots *= above ? circle : 1 / circle;
    }
    return sum + one_log(roots) / 2;
}

/* The Taylor series of the log mass about the point half a step before the table. It comes from
 * log Gamma(m + 1/2) = m log(m) - m - 1 / (24 m) + 7 / (2880 m^3) + a constant. */
RV_INLINE void expand_log_mass(table at, double series[MIDPOINT_TERMS])
{
    const double m[] = {at.rising[0], at.rising[1], at.falling[0] + 1, at.falling[1] + 1};
    double step[4], power[4], inverse[4];
    for (int i = 0; i < 4; i++)
        inverse[i] = 1 / m[i], step[i] = i < 2 ? -inverse[i] : inverse[i], power[i] = 1;
    series[0] = 0;
    for (int n = 1; n < MIDPOINT_TERMS; n++) {
        const double lead = n > 1 ? 1. / (n * (n - 1)) : 0, last = 7. / 5760 * (n + 1) * (n + 2);
        series[n] = 0;
        for (int i = 0; i < 4; i++) {
            power[i] *= step[i];
            series[n] -=
                power[i] * (m[i] * lead + inverse[i] * (last * inverse[i] * inverse[i] - 1. / 24));
        }
    }
    series[1] += one_log1p(cross(m[2], m[3], m[0], m[1]) / (m[0] * m[1]));
}

/* The Euler-Maclaurin formula turns a sum at wide strides into the integral, and that into the sum
 * at every step. */
RV_COLD double strided_sum(table at, double stride)
{
    double series[MIDPOINT_TERMS], taylor[MIDPOINT_TERMS] = {1}, sum = 0;
    expand_log_mass(at, series);
    for (int n = 1; n < MIDPOINT_TERMS; n++) {
        for (int j = n; j > 0; j--)
            taylor[n] += j * series[j] * taylor[n - j];
        taylor[n] *= 1. / n;
    }
    RV_ALIGNED double sample[SAMPLES];
    for (int i = 0; i < SAMPLES; i++)
        sample[i] = (i + 0.5) * stride;
    for (int i = 0; i < SAMPLES; i += V_LANES)
        v_store(sample + i, v_exp(v_polynomial(v_load(sample + i), series, MIDPOINT_TERMS)));
    for (int i = SAMPLES - 1; i >= 0; i--)
        sum += sample[i];
    sum = stride * sum - midpoint_excess(taylor, stride) + midpoint_excess(taylor, 1);
    return sum / first_lane(v_polynomial(v_set(0.5), taylor, MIDPOINT_TERMS));
}

/* The mass of the table and all beyond it, over its own. It must lie past the mean. */
RV_INLINE double tail_over_mass(table at)
{
    double a = at.rising[0] + 1, d = at.rising[1] + 1, b = at.falling[0], c = at.falling[1];
    const double fall = a * d / (b * c) - 1, bend = 1 / a + 1 / b + 1 / c + 1 / d;
    if (fall < STEEP && bend < BENT)
        return strided_sum(at, 1 / (fabs(fall) + STRIDES_A_DEVIATION * sqrt(bend)));
    double sum = 1, term = 1;
    for (int i = 0; i < MOST_TERMS && term > NEGLIGIBLE_TERM * sum; i++)
        sum += term *= b-- * c-- / (a++ * d++);
    return sum;
}

/* Sums the tail that leads away from the mean. The other is its complement. */
RV_COLD double log_tail(const urn *u, double k, int upper)
{
    const int upwards = (k + 0.5) * (u->good + u->bad) >= u->good * u->taken;
    k += upwards;
    const double a = k, d = u->bad - u->taken + k, b = u->good - k, c = u->taken - k;
    const table at = upwards ? (table){{a, d}, {b, c}} : (table){{b, c}, {a, d}};
    const double outer = log_mass(u, k) + one_log(tail_over_mass(at));
    return upper == upwards ? outer : one_log_complement(outer);
}

/* Every lane holds the same entry. */
static vd searched_tail(vd k, vm upper, const vd *held)
{
    const urn u = urn_of(first_lane(held[0]), first_lane(held[1]), first_lane(held[2]));
    return v_set(log_tail(&u, first_lane(k), v_any(upper)));
}

RV_INLINE double read_tail(double k, urn u, int upper)
{
    if (!(is_valid(&u) && k >= u.low))
        return NAN;
    return k < u.high ? log_tail(&u, k, upper) : upper ? -INFINITY : 0;
}

RV_INLINE double read_mass(double k, urn u)
{
    return is_valid(&u) && k >= u.low && k <= u.high ? log_mass(&u, k) : NAN;
}

/* The guess is a normal quantile, corrected for skewness. */
RV_INLINE double count_at(double t, urn u)
{
    if (!(is_valid(&u) && u.low < u.high))
        return u.low;
    const double all = u.good + u.bad, share = u.good / all, drawn = u.taken / all;
    const double variance = u.taken * share * (1 - share) * (all - u.taken) / (all - 1);
    const vd zero = v_set(0), mills = v_mills(zero), depth = v_set(-one_log(2 * fabs(t)));
    const double z = first_lane(v_normal_distance(zero, mills, v_div(v_set(1), mills), depth));
    const double skew = (1 - 2 * share) * (1 - 2 * drawn) * (z * z - 1) / 6;
    const double guess = u.taken * share - copysign(z * sqrt(variance), t) + skew;
    const vd held[] = {v_set(u.good), v_set(u.bad), v_set(u.taken)};
    return first_lane(
        v_count_search(v_set(t), v_set(guess), v_set(u.low), v_set(u.high), searched_tail, held));
}

#define URN urn_of(ENTRY(1), ENTRY(2), ENTRY(3))
RV_ENTRY_ROUTINE(quantile, count_at(ENTRY(0), URN))
RV_ENTRY_ROUTINE(logcdf, read_tail(ENTRY(0), URN, 0))
RV_ENTRY_ROUTINE(logsf, read_tail(ENTRY(0), URN, 1))
RV_ENTRY_ROUTINE(logpmf, read_mass(ENTRY(0), URN))

RV_ROUTINES(hypergeometric, {"hypergeometric_quantile", 4, quantile},
            {"hypergeometric_logcdf", 4, logcdf}, {"hypergeometric_logsf", 4, logsf},
            {"hypergeometric_logpmf", 4, logpmf})
