/* Mass beside a pole or far out, where the density follows a power of the distance. Each such
 * stretch becomes one piece. That is needed where floats cannot follow the density, within ulps of
 * a pole and past overflow, and it saves a hundred pieces elsewhere.
 *
 * The ladder of an end is the probes that lead to it. A piece may start at any rung: its exponent
 * is then that of the chord to the deepest rung, and its error is the misfit at the rungs between.
 */
#include "fitter/state.h"

/* A weaker pole rises under 4% over the 52 octaves of a mantissa, so ordinary pieces follow it. */
static const double WEAKEST_POWER = 0.001;
/* From 4 ulps out, a pole one ulp off changes the first slope by 10%, and two ulps behind the
 * anchor by 14%. A peak that levels off changes it by more. */
static const double POLE_MISMATCH = 0.15;
/* Rungs start this many ulps from an anchor. A piece ends no nearer than the second figure, so
 * that its neighbour has room for distinct nodes. */
static const double FIRST_ULPS = 4, LEAST_ULPS = 64;
/* Bad values this near zero are overflow or underflow (x^5 gives out at 1e-62). The ladder starts a
 * whole mantissa and more above them, where no term has lost digits. */
static const double FAILS_NEAR_ZERO = 1e-60, CLEARANCE = 0x1p60;
/* A black box may give out from here on: a shift of order 1 in x no longer shows. */
static const double FAR_OUT = 1e20;
/* Its values below this level have lost digits to underflow, in the result or on the way to it. */
static const double LEAST_SOUND_LEVEL = -645;
/* The slope of a ladder is steady if it changes by less than this. A log factor stays under it, and
 * exp(-x) does not. */
static const double STEADY = 0.02;
/* A measured exponent of the mass below this cannot be told from that of 1 / x, which diverges. */
static const double LEAST_EXPONENT = 1e-9;
/* Above this one, a piece that fits badly is a matter of accuracy, and not of infinite mass. */
static const double CLEAR_EXPONENT = 0.01;
/* With less than this share of the mass in each e-fold, even all the floats hold too little to
 * draw. */
static const double FAINTEST_DIVERGENCE = 1e-32;
/* Between rungs the misfit may be this many times what it is at them. */
static const double BETWEEN_RUNGS = 2;
/* An offset of the pole tilts the chord. That moves the mass this many times as much as a value. */
static const double SHIFT_MARGIN = 16;
/* A piece that is not needed takes at most these shares of the tolerance and of the mass. */
static const double EARLY_ERROR = 1. / 16, EARLY_MASS = 1. / 64;
/* A pole with a lower power spreads its mass over hundreds of octaves, so its piece may take more.
 */
static const double STRONG_POLE = -0.75;
/* No table is built by default with a larger error. */
static const double MOST_DOUBT = 1e-6;

/* Rungs are samples whose `value` is the probe's index, and whose `exponent` is the log distance.
 */
typedef struct {
    double origin, end, known;
    const rv_sample *rung;
    size_t count;
} ladder;

static const rv_sample *probe_of(const rv_fit *fit, const rv_sample *rung)
{
    return fit->probes.at + (size_t)rung->value;
}

/* The difference of two levels, without the rounding of large logs. */
static double rise(const rv_fit *fit, const rv_sample *from, const rv_sample *to)
{
    const rv_sample *a = probe_of(fit, from), *b = probe_of(fit, to);
    const double ratio = b->value / a->value;
    if (fit->aim.is_log || !(ratio > DBL_MIN && ratio < DBL_MAX))
        return b->level - a->level;
    return rv_log(ratio) + (b->exponent - a->exponent) * RV_LN2;
}

static double slope(const rv_fit *fit, const rv_sample *a, const rv_sample *b)
{
    return rise(fit, a, b) / (b->exponent - a->exponent);
}

/* The first rung at least four octaves on from this one, or the last. */
static size_t stride(const ladder *to, size_t k)
{
    const size_t from = k;
    while (k + 1 < to->count && fabs(to->rung[k].exponent - to->rung[from].exponent) < 2.7)
        k++;
    return k;
}

static double weight_at(const rv_fit *fit, const ladder *to, size_t k)
{
    return rv_weight_of(fit, probe_of(fit, to->rung + k), fabs(to->rung[k].x - to->origin));
}

/* The piece from rung `k` whose chord runs to rung `base`, judged by the rungs from `deepest` on.
 * `weight` has each one's mass for each e-fold. The true pole may be `offset` from the origin. Its
 * error is infinite if its mass is. */
static rv_piece piece_from(const rv_fit *fit, const ladder *to, const double *weight,
                           size_t deepest, size_t base, size_t k, double offset)
{
    const rv_sample *rung = to->rung;
    const double measured = slope(fit, rung + base, rung + k) + 1;
    const double exponent = isnan(to->known) ? measured : to->known;
    const double fall = isinf(to->end) ? -exponent : exponent;
    rv_piece piece = {rv_min(rung[k].x, to->end), rv_max(rung[k].x, to->end), 0, 0, 0, INFINITY, 0,
                      RV_POWER, to->origin, rung[k].x - to->origin, {0, exponent}};
    if (!(fall > (isnan(to->known) ? LEAST_EXPONENT : 0)))
        return piece;
    piece.mass = piece.least = piece.c[0] = weight[k] / fall;
    /* The misfit counts in full down to the floor, and below that as a share of the floor. A pole
     * inside the support has no small tail beside it. */
    const int at_end = to->end == fit->problem.low || to->end == fit->problem.high;
    const double full = rv_min(at_end ? fit->aim.floor * RV_TOTAL * fall : INFINITY, weight[k]);
    const double shift = fabs(exponent - 1) * offset;
    double counted = 0, worst = 0;
    for (size_t i = deepest; i < k; i++) {
        const double line = (exponent - 1) * (rung[i].exponent - rung[k].exponent);
        const double excused = 2 * DBL_EPSILON * (fabs(rung[i].level) + fabs(line)) +
                               shift / fabs(rung[i].x - to->origin);
        const double above = rung[i].level - rung[k].level - line;
        const double misfit = rv_max(fabs(above) - excused, 0) + DBL_EPSILON;
        /* As a share of the power law's value, which a feature may pass many times over. */
        const double share = above > 1 ? rv_exp(misfit) : misfit;
        const double heavier = rv_max(weight[i], weight[i + 1]);
        counted = rv_max(heavier < full ? share * (heavier / full) : share, counted);
        worst = rv_max(misfit, worst);
    }
    /* A misfit across the ladder is an error in the exponent, which does more harm the longer the
     * mass takes to run out. */
    const double reach = 1 / (fall * fabs(rung[k].exponent - rung[deepest].exponent));
    const double beyond =
        isnan(to->known) ? worst * reach * (1 + 4 * reach) * rv_min(weight[deepest] / full, 1) : 0;
    /* A sum over the integers starts half a step off. */
    const double steps = rv_on_integers(fit) ? fabs(exponent / piece.width) : 0;
    const double shifted = SHIFT_MARGIN * shift / fabs(piece.width);
    piece.error = piece.mass * (BETWEEN_RUNGS * counted + beyond + steps + shifted);
    return piece;
}

/* Whether the deepest rungs show infinite mass, however faint. Only at zero and at infinity are
 * they free of rounding in x. */
static int diverges(rv_fit *fit, const ladder *to)
{
    const double power = slope(fit, to->rung, to->rung + stride(to, 0));
    const double fall = isinf(to->end) ? -1 - power : 1 + power;
    if (to->origin || !isnan(to->known) || fall > LEAST_EXPONENT ||
        !(weight_at(fit, to, 0) > FAINTEST_DIVERGENCE * RV_TOTAL))
        return 0;
    rv_give_up(fit, RV_INFINITE_MASS, to->end, power);
    return 1;
}

/* Adds the piece for this end, if it is `needed` or pays. Returns 0 if the mass is infinite. */
static int fit_ladder(rv_fit *fit, const ladder *to, int needed)
{
    RV_RESERVE(fit, fit->sorting, to->count);
    double *weight = fit->sorting.at;
    size_t deepest = 0, weighed = 0;
    if (needed && diverges(fit, to))
        return 0;
    for (; weighed < to->count; weighed++) {
        weight[weighed] = weight_at(fit, to, weighed);
        if (weight[weighed] > fit->aim.negligible * RV_TOTAL)
            break;
    }
    if (weighed == to->count)
        return 1;
    needed &= weighed == 0;
    deepest = weighed > 2 ? weighed - 2 : 0;
    const size_t shortest = stride(to, stride(to, deepest));
    const double first_slope = slope(fit, to->rung + deepest, to->rung + stride(to, deepest));
    const double least_distance = to->origin ? LEAST_ULPS * rv_ulp(to->origin) : 0;
    const int is_strong_pole = isfinite(to->end) && first_slope < STRONG_POLE;
    const int is_inside = to->end != fit->problem.low && to->end != fit->problem.high;
    rv_piece best = {.error = INFINITY};
    int early = 0;
    if (!needed && !(fit->aim.early_powers && fabs(first_slope) > WEAKEST_POWER))
        return 1;
    for (size_t k = shortest; k < to->count; k += 1 + (k - deepest) / 16) {
        if (k < deepest + 3 || fabs(to->rung[k].x - to->origin) < least_distance)
            continue;
        if (!(fabs(slope(fit, to->rung + deepest, to->rung + k) - first_slope) <
              STEADY + (needed && to->origin ? POLE_MISMATCH * fabs(first_slope) : 0)))
            break;
        while (weighed < k)
            weighed++, weight[weighed] = weight_at(fit, to, weighed);
        rv_piece piece = piece_from(fit, to, weight, deepest, deepest, k, 0);
        /* Rounding in x may spoil the deepest rungs of a pole that is not at zero, and inside the
         * support it may lie between two floats. */
        for (size_t span = k - deepest; needed && to->origin && span > 1; span /= 2)
            for (int ulps = 0; ulps <= is_inside; ulps++) {
                const rv_piece other =
                    piece_from(fit, to, weight, deepest, k - span, k, ulps * rv_ulp(to->origin));
                piece = other.error < piece.error ? other : piece;
            }
        const double allowed =
            EARLY_ERROR * fit->aim.tolerance * rv_max(piece.mass, fit->aim.floor * RV_TOTAL);
        if (fit->aim.early_powers && piece.error <= allowed &&
            (piece.mass <= EARLY_MASS * RV_TOTAL || is_strong_pole))
            best = piece, early = 1;
        else if (early)
            break;
        else if (piece.error <= best.error && (piece.error < best.error || !best.kind))
            best = piece;
    }
    if (!early && !(needed && best.kind))
        return 1;
    const int converges = best.error < INFINITY && fabs(best.c[1]) > CLEAR_EXPONENT;
    if (!converges && !(best.error <= MOST_DOUBT * (best.mass + RV_TOTAL))) {
        rv_give_up(fit, RV_INFINITE_MASS, to->end, best.c[1] - 1);
        return 0;
    }
    RV_PUSH(fit, fit->powers) = best;
    return 1;
}

static int is_sound(const rv_fit *fit, const rv_sample *probe)
{
    return probe->level > (fit->aim.is_log || fit->aim.tape ? -INFINITY : LEAST_SOUND_LEVEL);
}

/* The sound probes from `start` on that lie between two distances from the origin, on one side. */
static ladder climb_down(rv_fit *fit, double origin, double end, ptrdiff_t start, int step,
                         double side, double nearest, double furthest)
{
    fit->ladder.count = 0;
    for (ptrdiff_t i = start; i >= 0 && i < (ptrdiff_t)fit->probes.count; i += step) {
        const rv_sample *probe = fit->probes.at + i;
        const double distance = side * (probe->x - origin);
        if (isinf(end) ? distance < nearest : distance > furthest)
            break;
        if (distance < nearest || (!fit->ladder.count && !is_sound(fit, probe)))
            continue;
        if (probe->level == -INFINITY)
            break;
        RV_PUSH(fit, fit->ladder) =
            (rv_sample){probe->x, (double)i, rv_log(distance), probe->level};
        /* No piece reaches further in than this. */
        if (probe->level + fit->ladder.at[fit->ladder.count - 1].exponent >
                fit->survey.log_heaviest &&
            fit->ladder.count > 16 && fit->weight.at[i] > RV_TOTAL / 4)
            break;
    }
    const rv_problem *law = &fit->problem;
    const double known = end == law->low ? law->power[0] : end == law->high ? law->power[1] : NAN;
    return (ladder){origin, end, known, fit->ladder.at, fit->ladder.count};
}

/* Whether the probes nearest the anchor are so level that it is no pole and no zero. */
static int is_level(const rv_fit *fit, ptrdiff_t i, int way, double anchor, double nearest)
{
    const rv_sample *probe = fit->probes.at;
    const ptrdiff_t count = (ptrdiff_t)fit->probes.count;
    while (i >= 0 && i < count && way * (probe[i].x - anchor) < nearest)
        i += way;
    const ptrdiff_t j = i + 2 * way;
    return i < 0 || j < 0 || i >= count || j >= count ||
           fabs(probe[j].level - probe[i].level) < WEAKEST_POWER / 8;
}

static int fit_beside(rv_fit *fit, double anchor, double fence)
{
    const int way = fence > anchor ? 1 : -1;
    double nearest = rv_max(FIRST_ULPS * fabs(nextafter(anchor, fence) - anchor), 0x1p-1000);
    for (size_t k = 0; anchor == 0 && k < fit->bad.count; k++) {
        const double distance = way * fit->bad.at[k].x;
        if (distance > 0 && distance < FAILS_NEAR_ZERO)
            nearest = rv_max(distance * CLEARANCE, nearest);
    }
    const ptrdiff_t start = (ptrdiff_t)rv_probes_below(&fit->probes, anchor);
    if (is_level(fit, start, way, anchor, nearest))
        return 1;
    const ladder to =
        climb_down(fit, anchor, anchor, start, way, way, nearest, fabs(fence / 2 - anchor / 2));
    if (to.count < 4)
        return 1;
    const size_t second = stride(&to, 0), third = stride(&to, second);
    const double near = slope(fit, to.rung, to.rung + second);
    const double far = slope(fit, to.rung + second, to.rung + third);
    const int reaches =
        fabs(to.rung->x - anchor) <= (anchor ? 8 * nearest : FAILS_NEAR_ZERO * CLEARANCE * 16);
    const int is_pole = far < -WEAKEST_POWER && fabs(near / far - 1) < POLE_MISMATCH;
    /* If the ladder stops short of the anchor, the mass does too, or has become negligible. */
    if (!reaches && weight_at(fit, &to, 0) > fit->aim.negligible * RV_TOTAL)
        return 1;
    return fit_ladder(fit, &to, is_pole);
}

static int fit_tail(rv_fit *fit, int side)
{
    const double way = side ? 1 : -1, end = way * INFINITY;
    const double gives_out = way * fit->problem.gives_out[side];
    const double last_anchor =
        fit->anchors.count ? way * fit->anchors.at[side ? fit->anchors.count - 1 : 0] : 0;
    const double last_cut =
        fit->cuts.count ? way * fit->cuts.at[side ? fit->cuts.count - 1 : 0] : 0;
    const double nearest = rv_max(2 * rv_max(last_anchor, last_cut), DBL_MIN);
    const ptrdiff_t start = side ? (ptrdiff_t)fit->probes.count - 1 : 0;
    const ladder to = climb_down(fit, 0, end, start, -(int)way, way, nearest, INFINITY);
    if (!to.count)
        return 1;
    const rv_sample *last = probe_of(fit, to.rung), *beyond = last + (ptrdiff_t)way;
    const double edge = fabs(last->x), weight = weight_at(fit, &to, 0);
    int lost = edge == DBL_MAX, needed = lost;
    if (!lost && edge > FAR_OUT) {
        /* A zero may be the end of the law, but NaN or a value near underflow is not. */
        lost = fabs(beyond->x) >= gives_out;
        needed = lost || beyond->level > -INFINITY || rv_is_bad(fit, beyond->x);
    }
    if (!needed && weight > fit->aim.negligible * RV_TOTAL) {
        fit->findings.drop[side] = edge > FAR_OUT && !fit->aim.tape ? last->x : NAN;
        return 1;
    }
    const size_t before = fit->powers.count;
    if (to.count >= 4 && !fit_ladder(fit, &to, needed))
        return 0;
    if (fit->powers.count == before && lost && weight > RV_HARMLESS * RV_TOTAL) {
        rv_give_up(fit, RV_MASS_PAST_FLOATS, last->x, NAN);
        return 0;
    }
    return 1;
}

/* Sets `powers`, in order. Returns 0 if the fit has failed. */
int rv_fit_power_ends(rv_fit *fit)
{
    const rv_problem *law = &fit->problem;
    const double *anchor = fit->anchors.at;
    fit->powers.count = 0;
    if (isinf(law->low) && !fit_tail(fit, 0))
        return 0;
    for (size_t k = 0; !rv_on_integers(fit) && k < fit->anchors.count; k++) {
        const size_t cut = rv_count_below(fit->cuts.at, fit->cuts.count, anchor[k]);
        double before = k ? anchor[k - 1] : law->low;
        double after = k + 1 < fit->anchors.count ? anchor[k + 1] : law->high;
        /* A cut beside an anchor is only the switch that starts the law there. */
        const double room = LEAST_ULPS * rv_ulp(anchor[k]);
        for (size_t i = cut; i-- && before < fit->cuts.at[i];)
            before = anchor[k] - fit->cuts.at[i] > room ? fit->cuts.at[i] : before;
        for (size_t i = cut; i < fit->cuts.count && after > fit->cuts.at[i]; i++)
            after = fit->cuts.at[i] - anchor[k] > room ? fit->cuts.at[i] : after;
        if ((before < anchor[k] && !fit_beside(fit, anchor[k], before)) ||
            (after > anchor[k] && !fit_beside(fit, anchor[k], after)))
            return 0;
    }
    return !isinf(law->high) || fit_tail(fit, 1);
}
