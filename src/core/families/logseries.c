/* The logarithmic series law, with mass in proportion to p^k / k on 1, 2, ... */
#include "families/family.h"

#include "invert/count_search.h"
#include "math/euler_maclaurin.h"
#include "math/one_lane.h"

static const double EULER_GAMMA = 0.5772156649015328606;
/* Terms that fall at a greater rate are summed one by one, and fewer than MOST_TERMS count. So are
 * those before SMOOTH_FROM, which are too near the pole of 1 / k. */
static const double STEEP = 0.75;
enum { SMOOTH_FROM = 12, MOST_TERMS = 64, MOST_NEWTON_STEPS = 10 };
/* Up to here the series of E1 loses under four bits, and SERIES_TERMS reach rounding. */
static const double SERIES_REACH = 1.5;
enum { SERIES_TERMS = 22 };

/* exp(x) E1(x), the integral of exp(-y) / (x + y) over y > 0. */
RV_INLINE double scaled_exponential_integral(double x)
{
    if (x < SERIES_REACH) {
        double sum = 0;
        for (int n = SERIES_TERMS; n > 0; n--)
            sum = (1. / n - sum) * (x / n);
        return one_exp(x) * (sum - EULER_GAMMA - one_log(x));
    }
    /* The error of the continued fraction at depth n is about exp(-4 sqrt(n x)). */
    double rest = 0;
    for (int n = 6 + (int)(100 / rv_max(x, SERIES_REACH)); n > 0; n--)
        rest = n * n / (x + (2 * n + 1) - rest);
    return 1 / (x + 1 - rest);
}

typedef struct {
    double p, rate; /* rate = -log(p) */
    double first;   /* the mass at 1 */
} logseries;

RV_INLINE logseries logseries_of(double p)
{
    return (logseries){p, -one_log(p), p > 0 ? p / -one_log1p(-p) : 1};
}

/* The sum of p^i / (j + i) over i >= 0. */
RV_COLD double sum_from(const logseries *law, double j)
{
    const int steep = law->rate > STEEP;
    double sum = 0, power = 1;
    for (int i = 0; i < MOST_TERMS && (steep || j < SMOOTH_FROM); i++, j++) {
        sum += power / j;
        if ((power *= law->p) < NEGLIGIBLE_TERM)
            return sum;
    }
    /* The Taylor series of exp(-rate y) / (start + y). */
    const double start = j - 0.5;
    double taylor[MIDPOINT_TERMS] = {1 / start}, exponential = 1;
    for (int n = 1; n < MIDPOINT_TERMS; n++) {
        exponential *= -law->rate / n;
        taylor[n] = (exponential - taylor[n - 1]) * taylor[0];
    }
    const double rest = scaled_exponential_integral(law->rate * start) + midpoint_excess(taylor, 1);
    return sum + power / sqrt(law->p) * rest;
}

/* The cdf is never below 1/37, so it can be had as a complement. */
RV_COLD double log_tail(const logseries *law, double k, int upper)
{
    const double log_sf = one_log(law->first * sum_from(law, k + 1)) - k * law->rate;
    return upper ? log_sf : one_log_complement(log_sf);
}

/* Every lane holds the same entry. */
static vd searched_tail(vd k, vm upper, const vd *held)
{
    const logseries law = {first_lane(held[0]), first_lane(held[1]), first_lane(held[2])};
    return v_set(log_tail(&law, first_lane(k), v_any(upper)));
}

RV_INLINE double read_tail(double k, double p, int upper)
{
    const logseries law = logseries_of(p);
    return log_tail(&law, k, upper);
}

RV_INLINE double log_mass(double k, double p)
{
    const logseries law = logseries_of(p);
    return one_log(law.first / k) - (k > 1 ? (k - 1) * law.rate : 0);
}

/* Starts where E1(rate k) is roughly the sum wanted, and takes Newton steps in log(k), in which
 * the log of the tail is concave. */
RV_INLINE double guess_at(const logseries *law, double sf)
{
    const double goal = one_log(sf), depth = one_log(law->first / law->p) - goal;
    const double x = depth > 1 ? depth - one_log(depth) : one_exp(-EULER_GAMMA - one_exp(-depth));
    const double spread = (1 - law->p) / law->rate;
    double k = rv_max(x / law->rate, 1);
    for (int step = 0; step < MOST_NEWTON_STEPS; step++) {
        const double sum = sum_from(law, k + 1), before = k;
        const double excess = one_log(law->first * sum) - k * law->rate - goal;
        /* The slope is -k pmf / sf, with the mass of the next step taken as spread over it. */
        k = rv_max(k * one_exp(excess * sum * spread), 1);
        if (fabs(k - before) < 1 + sqrt(k))
            break;
    }
    return k;
}

RV_INLINE double count_at(double t, double p)
{
    const logseries law = logseries_of(p);
    const vd held[] = {v_set(p), v_set(law.rate), v_set(law.first)};
    const vd guess = v_set(guess_at(&law, one_upper_goal(t, COUNT_TIE)));
    return first_lane(
        v_count_search(v_set(t), guess, v_set(1), v_set(INFINITY), searched_tail, held));
}

RV_ENTRY_ROUTINE(quantile, count_at(ENTRY(0), ENTRY(1)))
RV_ENTRY_ROUTINE(logcdf, read_tail(ENTRY(0), ENTRY(1), 0))
RV_ENTRY_ROUTINE(logsf, read_tail(ENTRY(0), ENTRY(1), 1))
RV_ENTRY_ROUTINE(logpmf, log_mass(ENTRY(0), ENTRY(1)))

RV_ROUTINES(logseries, {"logseries_quantile", 2, quantile}, {"logseries_logcdf", 2, logcdf},
            {"logseries_logsf", 2, logsf}, {"logseries_logpmf", 2, logpmf})
