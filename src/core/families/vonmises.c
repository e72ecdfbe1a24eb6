/* The von Mises law on [-pi, pi], with its mode mu anywhere in that range.
 *
 * The mode and the point opposite cut the range into three arcs, on each of which the density is
 * monotone. A tail is a sum of integrals over parts of them, so nothing cancels. Heights and masses
 * are in units of the density at the mode. An upper tail is the lower one of the mirrored law.
 */
#include "families/family.h"

#include "math/tail_solver.h"

#define HALF_TURN 3.141592653589793
/* An integral stops where the log density has fallen by this much: the rest is under an ulp. */
static const double LAST_DROP = 36;
/* The nodes and weights of the 24-point Gauss-Legendre rule on [0, 1]. */
static const double GAUSS[][2] = {
    {0.00240639000148932, 0.0061706148999936},    {0.012635722014345251, 0.014265694314466832},
    {0.030862723998633622, 0.022138719408709904}, {0.056792236497799485, 0.02964929245771839},
    {0.08999900701304854, 0.03667324070554015},   {0.12993790421072282, 0.04309508076597664},
    {0.17595317403151223, 0.04880932605205694},   {0.22728926430558022, 0.05372213505798282},
    {0.2831032461869774, 0.0577528340268628},     {0.3424786601519183, 0.060835236463901696},
    {0.40444056626319186, 0.06291872817341415},   {0.4679715535686972, 0.06396909767337608},
    {0.5320284464313028, 0.06396909767337608},    {0.5955594337368082, 0.06291872817341415},
    {0.6575213398480817, 0.060835236463901696},   {0.7168967538130225, 0.0577528340268628},
    {0.7727107356944197, 0.05372213505798282},    {0.8240468259684878, 0.04880932605205694},
    {0.8700620957892772, 0.04309508076597664},    {0.9100009929869515, 0.03667324070554015},
    {0.9432077635022005, 0.02964929245771839},    {0.9691372760013663, 0.022138719408709904},
    {0.9873642779856547, 0.014265694314466832},   {0.9975936099985107, 0.0061706148999936}};

typedef struct {
    vd mu, kappa;
} von_mises;

typedef struct {
    von_mises law;
    vd start;
    vm rising;
} arc;

/* sin(y) for y in [0, pi], by its Taylor series. */
RV_INLINE vd sine(vd y)
{
    static const double TAYLOR[] = {-1. / 6,
                                    1. / 120,
                                    -1. / 5040,
                                    1. / 362880,
                                    -1. / 39916800,
                                    1. / 6227020800,
                                    -1. / 1307674368000,
                                    1. / 355687428096000,
                                    -1. / 121645100408832000.,
                                    1. / 51090942171709440000.};
    y = v_min(y, v_sub(v_set(HALF_TURN), y));
    const vd square = v_mul(y, y);
    return v_muladd(v_mul(y, square), v_polynomial(square, TAYLOR, COUNT(TAYLOR)), y);
}

RV_INLINE vd half(vd a) { return v_mul(a, v_set(0.5)); }

/* The angle between x and the mode, by the shorter way round. */
RV_INLINE vd angle_to(const von_mises *law, vd x)
{
    const vd pi = v_set(HALF_TURN);
    return v_min(v_abs(v_sub(x, law->mu)), v_add(v_sub(pi, v_abs(x)), v_sub(pi, v_abs(law->mu))));
}

RV_INLINE vd log_height(vd kappa, vd angle)
{
    const vd s = sine(half(angle));
    return v_mul(v_mul(kappa, s), v_mul(s, v_set(-2)));
}

/* The log of the mass between `angle` and `angle + length`, which is at most pi. */
RV_COLD vd log_mass(vd kappa, vd angle, vd length)
{
    /* The sine of half the length at which the drop is LAST_DROP, or NaN if it never is. */
    const vd s = sine(half(angle)), c = sine(half(v_sub(v_set(HALF_TURN), angle)));
    const vd rise = v_div(v_set(LAST_DROP / 2), kappa);
    const vd h = v_div(rise, v_muladd(v_sqrt(v_muladd(s, s, rise)), c,
                                      v_mul(v_sqrt(v_sub(v_mul(c, c), rise)), s)));
    /* A bound on its arcsine that is tight at both ends. */
    const vd h2 = v_mul(h, h), excess = v_muladd(h2, v_set(HALF_TURN / 2 - 7. / 6), v_set(1. / 6));
    const vd half_length = v_min(v_muladd(v_mul(h, h2), excess, h), half(length));
    vd sum = v_set(0);
    for (int k = 0; k < COUNT(GAUSS); k++) {
        const vd y = v_mul(half_length, v_set(GAUSS[k][0]));
        const vd fall = v_mul(v_mul(kappa, sine(v_add(angle, y))), v_mul(sine(y), v_set(-2)));
        sum = v_muladd(v_exp(v_min(fall, v_set(0))), v_set(2 * GAUSS[k][1]), sum);
    }
    return v_add(log_height(kappa, angle), v_log(v_mul(sum, half_length)));
}

RV_COLD vd log_total(vd kappa)
{
    return v_add(log_mass(kappa, v_set(0), v_set(HALF_TURN)), v_set(LN2_HIGH + LN2_LOW));
}

/* From the start of the arc to x. */
RV_COLD vd log_mass_along(const arc *part, vd x)
{
    return log_mass(part->law.kappa, angle_to(&part->law, v_select(part->rising, x, part->start)),
                    v_max(v_sub(x, part->start), v_set(0)));
}

RV_COLD tail_point arc_at(const void *parameters, vd x, vm upper)
{
    const arc *part = parameters;
    const vd angle = angle_to(&part->law, x), length = v_sub(x, part->start);
    const vd pull = v_mul(v_mul(part->law.kappa, sine(angle)), length);
    tail_point point = {log_mass_along(part, x),
                        v_add(log_height(part->law.kappa, angle), v_log(length)),
                        v_add(v_set(1), v_select(part->rising, pull, v_neg(pull)))};
    (void)upper;
    return point;
}

/* Where the three arcs start and end. The first rises if the mode is negative. */
RV_INLINE void cut_circle(vd mu, vd ends[4])
{
    const vd pi = v_set(HALF_TURN), opposite = v_sub(mu, v_flip(pi, mu));
    ends[0] = v_neg(pi), ends[1] = v_min(mu, opposite), ends[2] = v_max(mu, opposite), ends[3] = pi;
}

/* Only the log tail is given. */
RV_COLD tail_point circle_at(const void *parameters, vd x, vm upper)
{
    const von_mises *law = parameters;
    const vd mu = v_select(upper, v_neg(law->mu), law->mu);
    arc part = {{mu, law->kappa}, mu, v_sign_set(mu)};
    vd ends[4], sum = v_set(-INFINITY);
    cut_circle(mu, ends);
    x = v_select(upper, v_neg(x), x);
    for (int k = 0; k < 3; k++, part.rising = v_not(part.rising)) {
        const vm reached = v_less(part.start = ends[k], x);
        if (v_any(reached))
            sum = v_select(reached, v_log_of_sum(sum, log_mass_along(&part, v_min(x, ends[k + 1]))),
                           sum);
    }
    tail_point point = {v_sub(sum, log_total(law->kappa)), v_set(NAN), v_set(NAN)};
    return point;
}

RV_COLD vd von_mises_quantile(vd t, vd mu, vd kappa)
{
    const vd pi = v_set(HALF_TURN), zero = v_set(0);
    vd ends[4];
    cut_circle(mu = v_flip(mu, t), ends);
    arc part = {{mu, kappa}, ends[0], v_sign_set(mu)};
    const vd total = log_total(kappa), first = log_mass_along(&part, ends[1]);
    const vd wanted = v_add(v_log(v_abs(t)), total);

    /* The second arc holds half the mass, so no tail reaches the third. */
    const vm second = v_less(first, wanted);
    const vd target =
        v_select(second, v_add(wanted, v_log(v_neg(v_expm1(v_sub(first, wanted))))), wanted);
    const vd end = v_select(second, ends[2], ends[1]);
    part.start = v_select(second, ends[1], ends[0]);
    part.rising = v_sign_set(v_select(second, v_neg(mu), mu));

    /* The guess takes the same share of a normal curve over the arc. */
    const vd whole = v_select(second, v_sub(total, v_set(LN2_HIGH + LN2_LOW)), first);
    const vd share = v_min(v_exp(v_sub(target, whole)), v_set(1 - DBL_EPSILON));
    const vd peak = v_select(second, mu, v_select(part.rising, mu, v_sub(v_sub(mu, pi), pi)));
    const vd firmness = v_mul(kappa, v_div(v_add(kappa, v_set(0.5)), v_add(kappa, v_set(1.2))));
    const vd spread = v_div(v_set(1), v_sqrt(v_max(firmness, v_set(1e-6))));
    const vd guess =
        v_normal_between(v_select(v_less(share, v_set(0.5)), share, v_sub(share, v_set(1))), peak,
                         spread, part.start, end);
    return v_add(
        v_flip(v_solve_tail(arc_at, &part, target, v_sign_set(zero), part.start, end, guess), t),
        zero);
}

/* The upper tail where `side` is negative. */
RV_COLD vd von_mises_log_tail(vd x, vd side, vd mu, vd kappa)
{
    const von_mises law = {mu, kappa};
    return v_careful_log_tail(circle_at, &law, x, v_sign_set(side));
}

RV_COLD vd von_mises_log_density(vd x, vd mu, vd kappa)
{
    const von_mises law = {mu, kappa};
    return v_sub(log_height(kappa, angle_to(&law, x)), log_total(kappa));
}

RV_VECTOR_ROUTINE(quantile, von_mises_quantile(ARGUMENT(0), ARGUMENT(1), ARGUMENT(2)))
RV_VECTOR_ROUTINE(log_tail, von_mises_log_tail(ARGUMENT(0), ARGUMENT(1), ARGUMENT(2), ARGUMENT(3)))
RV_VECTOR_ROUTINE(log_density, von_mises_log_density(ARGUMENT(0), ARGUMENT(1), ARGUMENT(2)))

RV_ROUTINES(vonmises, {"vonmises_quantile", 3, quantile}, {"vonmises_log_tail", 4, log_tail},
            {"vonmises_log_density", 3, log_density})
