/* Zipf's law, with mass in proportion to k^-a on 1, 2, ..., LAST_COUNT. */
#include "families/family.h"

#include "invert/count_search.h"
#include "math/euler_maclaurin.h"
#include "math/one_lane.h"

/* The last float that fits int64. */
static const double LAST_COUNT = 0x1p63 - 1024;
/* Past this the guess is as good as the tails, whose rounding a search would only chase. */
static const double GUESS_HOLDS = 0x1p40;
/* From j = a + SMOOTH_FROM on, j^-a is smooth enough for the Euler-Maclaurin formula. Before that
 * it falls so fast that a few batches of terms are all that count. */
enum { SMOOTH_FROM = 12, BATCH = 16, MOST_BATCHES = 8 };

/* The midpoint excess of (1 + y / x)^-a. */
RV_INLINE double power_excess(double a, double x)
{
    double taylor[MIDPOINT_TERMS] = {1};
    for (int n = 1; n < MIDPOINT_TERMS; n++)
        taylor[n] = taylor[n - 1] * ((1 - a - n) / (n * x));
    return midpoint_excess(taylor, 1);
}

/* The sum of (j / first)^-a over `count` whole numbers from `first` on, for a > -1. */
RV_COLD double power_sum(double a, double first, double count)
{
    static const RV_ALIGNED double OFFSETS[BATCH] = {0, 1, 2,  3,  4,  5,  6,  7,
                                                     8, 9, 10, 11, 12, 13, 14, 15};
    double sum = 0, done = 0;
    a = rv_min(a, DBL_MAX);
    for (; first + done < a + SMOOTH_FROM && done < BATCH * MOST_BATCHES; done += BATCH) {
        RV_ALIGNED double term[BATCH];
        for (int i = 0; i < BATCH; i += V_LANES) {
            vd rise = v_div(v_add(v_load(OFFSETS + i), v_set(done)), v_set(first));
            v_store(term + i, v_exp(v_mul(v_log1p(rise), v_set(-a))));
        }
        for (int i = BATCH - 1; i >= 0; i--)
            sum += done + i < count ? term[i] : 0;
        if (done + BATCH >= count || term[BATCH - 1] < NEGLIGIBLE_TERM * sum)
            return sum;
    }
    const double start = first + (done - 0.5), left = count - done, span = one_log1p(left / start);
    const double integral = start * (a == 1 ? span : one_expm1((1 - a) * span) / (1 - a));
    const double excess =
        power_excess(a, start) - one_exp(-a * span) * power_excess(a, start + left);
    return sum + one_exp(-a * one_log1p((done - 0.5) / first)) * (integral + excess);
}

/* The sum of k^-a over the support but for k = 1, which would swamp it. */
RV_COLD double sum_past_one(double a)
{
    return one_exp(-a * (LN2_HIGH + LN2_LOW)) * power_sum(a, 2, LAST_COUNT);
}

typedef struct {
    double a, total;
} zipf;

RV_INLINE zipf zipf_of(double a) { return (zipf){a, 1 + sum_past_one(a)}; }

/* The cdf is never below 1/45, so it can be had as a complement. */
RV_COLD double log_tail(const zipf *law, double k, int upper)
{
    const double sum = power_sum(law->a, k + 1, LAST_COUNT - k);
    const double log_sf = one_log(sum / law->total) - law->a * one_log(k + 1);
    return upper ? log_sf : one_log_complement(log_sf);
}

/* Every lane holds the same entry. */
static vd searched_tail(vd k, vm upper, const vd *held)
{
    const zipf law = {first_lane(held[0]), first_lane(held[1])};
    return v_set(log_tail(&law, first_lane(k), v_any(upper)));
}

RV_INLINE double read_tail(double k, double a, int upper)
{
    const zipf law = zipf_of(a);
    return log_tail(&law, k, upper);
}

RV_INLINE double log_mass(double k, double a)
{
    return (k > 1 ? -a * one_log(k) : 0) - one_log1p(sum_past_one(a));
}

/* The guess takes the tail beyond k for the integral from k + 1/2. */
RV_INLINE double count_at(double t, double a)
{
    const zipf law = zipf_of(a);
    const double b = a - 1, area = b * law.total * one_upper_goal(t, COUNT_TIE);
    /* Measured from the end of the support, unless that overflows. Then the end has no say. */
    const double from_end = area * one_exp(b * 63 * (LN2_HIGH + LN2_LOW));
    const double x = from_end < INFINITY ? LAST_COUNT * one_exp(-one_log1p(from_end) / b)
                                         : one_exp(-one_log(area) / b);
    if (x > GUESS_HOLDS && from_end < INFINITY)
        return ceil(x - 0.5);
    const vd held[] = {v_set(a), v_set(law.total)}, guess = v_set(x);
    return first_lane(
        v_count_search(v_set(t), guess, v_set(1), v_set(LAST_COUNT), searched_tail, held));
}

RV_ENTRY_ROUTINE(quantile, count_at(ENTRY(0), ENTRY(1)))
RV_ENTRY_ROUTINE(logcdf, read_tail(ENTRY(0), ENTRY(1), 0))
RV_ENTRY_ROUTINE(logsf, read_tail(ENTRY(0), ENTRY(1), 1))
RV_ENTRY_ROUTINE(logpmf, log_mass(ENTRY(0), ENTRY(1)))
RV_ENTRY_ROUTINE(past_one, sum_past_one(ENTRY(0)))

RV_ROUTINES(zipf, {"zipf_quantile", 2, quantile}, {"zipf_logcdf", 2, logcdf},
            {"zipf_logsf", 2, logsf}, {"zipf_logpmf", 2, logpmf},
            {"zipf_sum_past_one", 1, past_one})
