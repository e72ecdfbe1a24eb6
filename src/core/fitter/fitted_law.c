#include "fitter/fitted_law.h"

#include "fitter/state.h"

#include <stdlib.h>

#include "simd/scalar.h"

#include "math/elementary.h"

#include "invert/pieces_invert.h"

/* A law with more pieces and items than this takes over 400 kB, too much to keep thousands of. */
static const size_t MOST_BYTES = 400000;
/* Where every integer is listed, tails are answered down to here, well clear of underflow. */
static const double LEAST_LISTED_TAIL = 1e-200;
/* A sixty-fourth of the least tail of a draw, since the probes' weights are rough. */
static const double BEYOND_REACH = 0x1p-60;
/* A probe's weight may fall short of the mass around it by this factor. */
static const double ROUGH_WEIGHTS = 64;
/* The share of a moment that may be in doubt. */
static const double MOMENT_DOUBT = 1e-11;

static int is_faultless(const rv_fit *fit)
{
    const rv_findings *found = &fit->findings;
    return found->status == RV_FITTED && !found->out_of_budget && !found->has_cliff &&
           !fit->holes.count && isnan(found->more_peaks) && isnan(found->more_features) &&
           isnan(found->loose) &&
           found->absolute + found->more_absolute <= 2 * fit->aim.tolerance &&
           found->relative + found->more_relative <=
               rv_max(2 * fit->aim.tolerance, fit->aim.accepted);
}

static void find_reach(rv_fitted_law *law, const rv_fit *fit)
{
    const size_t count = fit->probes.count;
    for (int upper = 0; upper < 2; upper++) {
        double beyond = 0;
        law->reach[upper] = NAN;
        for (size_t step = 0; step < count; step++) {
            const size_t i = upper ? count - 1 - step : step;
            if ((beyond += fit->weight.at[i]) > BEYOND_REACH * fit->findings.total)
                break;
            law->reach[upper] = fit->probe_x.at[i];
        }
    }
}

/* However faint, a far tail may carry a moment. */
static void weigh_left_out(rv_fitted_law *law, const rv_fit *fit)
{
    for (size_t i = 0; i < fit->probes.count; i++) {
        const double share = fit->weight.at[i] / fit->findings.total;
        const double distance = fabs(fit->probe_x.at[i] / 2 - fit->findings.median / 2) * 2;
        if (share > 0 && share < fit->aim.negligible) {
            law->left_out[0] += ROUGH_WEIGHTS * share * distance;
            law->left_out[1] += ROUGH_WEIGHTS * share * distance * distance;
        }
    }
}

static void keep_piece(rv_fitted_law *law, const rv_piece *from, double scale)
{
    rv_piece *p = law->piece + law->count++;
    *p = *from;
    p->below *= scale, p->above *= scale, p->mass *= scale, p->error *= scale, p->least *= scale;
    for (int k = 0; k < (p->kind == RV_POWER ? 1 : RV_NODES); k++)
        p->c[k] *= scale;
}

/* Each tail is summed from its own end, and then divided, so that whole weights tie exactly. */
static void keep_items(rv_fitted_law *law, const rv_fit *fit)
{
    for (size_t k = 0; k < fit->ledger.pieces.count; k++) {
        const rv_piece *p = fit->ledger.pieces.at + k;
        const double *listed = rv_fit_listed(fit, k);
        for (size_t i = 0; listed && i < (size_t)p->width; i++)
            if (listed[i] > 0)
                law->item[law->item_count++] = (rv_item){p->low + 1 + (double)i, listed[i], 0};
        if (!listed && p->mass > 0)
            law->item[law->item_count++] = (rv_item){p->high, p->mass, 0};
    }
    rv_item *item = law->item;
    rv_sum below = {0, 0, 0}, above = below;
    for (size_t i = law->item_count; i--;)
        item[i].above = above.value, rv_sum_add(&above, item[i].below);
    for (size_t i = 0; i < law->item_count; i++)
        item[i].below = rv_sum_add(&below, item[i].below);
    for (size_t i = 0; i < law->item_count; i++)
        item[i].below /= below.value, item[i].above /= below.value;
}

static int is_all_listed_to(const rv_fit *fit, const rv_fitted_law *law, int upper)
{
    const rv_piece_list *pieces = &fit->ledger.pieces;
    return law->item && !law->count &&
           (upper ? pieces->at[pieces->count - 1].high == fit->problem.high
                  : pieces->at->low + 1 == fit->problem.low);
}

int rv_fitted_law_make(rv_fitted_law *law, const rv_fit *fit)
{
    const rv_findings *found = &fit->findings;
    const rv_piece *first = fit->ledger.pieces.at, *end = first + fit->ledger.pieces.count;
    *law = (rv_fitted_law){0};
    if (found->status == RV_OUT_OF_MEMORY || !is_faultless(fit))
        return found->status != RV_OUT_OF_MEMORY;
    size_t pieces = 0, items = 0;
    for (const rv_piece *p = first; p < end; p++)
        pieces += p->mass > 0 && !rv_is_listed(fit, p);
    for (size_t i = 0; rv_on_integers(fit) && i < fit->listed.count; i++)
        items += fit->listed.at[i] > 0;
    items += rv_on_integers(fit) ? pieces : 0;
    const size_t bytes = pieces * sizeof(rv_piece) + items * sizeof(rv_item);
    if (bytes > MOST_BYTES)
        return 1;
    if (!(law->piece = malloc(bytes)))
        return 0;
    for (const rv_piece *p = first; p < end; p++)
        if (p->mass > 0 && !rv_is_listed(fit, p))
            keep_piece(law, p, 1 / found->total);
    if (items) {
        law->item = (rv_item *)(law->piece + pieces);
        keep_items(law, fit);
    }
    int octaves;
    const double mantissa = frexp(found->total, &octaves);
    law->log_total = found->log_unit + (rv_log(mantissa) + (octaves - found->shift) * RV_LN2);
    law->complete = found->complete, law->error = found->relative + found->more_relative;
    weigh_left_out(law, fit);
    for (int upper = 0; upper < 2; upper++)
        law->least_tail[upper] =
            is_all_listed_to(fit, law, upper) ? LEAST_LISTED_TAIL : fit->aim.floor;
    find_reach(law, fit);
    return 1;
}

void rv_fitted_law_free(rv_fitted_law *law)
{
    free(law->piece);
    *law = (rv_fitted_law){0};
}

/* The number of pieces that start below x. */
static size_t pieces_before(const rv_fitted_law *law, double x)
{
    size_t below = 0;
    for (size_t past = law->count; below < past;) {
        const size_t middle = (below + past) / 2;
        if (law->piece[middle].low < x)
            below = middle + 1;
        else
            past = middle;
    }
    return below;
}

static double tail_in(const rv_piece *p, double x, int upper)
{
    return upper ? p->above + rv_piece_mass(p, x, p->high) : p->below + rv_piece_mass(p, p->low, x);
}

static double tail_of_items(const rv_fitted_law *law, double k, int upper)
{
    size_t count = 0;
    for (size_t past = law->item_count; count < past;) {
        const size_t middle = (count + past) / 2;
        if (law->item[middle].value <= k)
            count = middle + 1;
        else
            past = middle;
    }
    const rv_item none = {0, 0, 1}, *last = count ? law->item + count - 1 : &none;
    const size_t blocks = pieces_before(law, k);
    if (!blocks || k >= law->piece[blocks - 1].high)
        return upper ? last->above : last->below;
    const double tail = tail_in(law->piece + blocks - 1, k, upper);
    const rv_item *next = law->item + count;
    return upper ? rv_min(rv_max(tail, next->above), last->above)
                 : rv_min(rv_max(tail, last->below), next->below);
}

static double tail_of_pieces(const rv_fitted_law *law, double x, int upper)
{
    const size_t count = pieces_before(law, x);
    if (!count)
        return upper;
    const rv_piece *p = law->piece + count - 1;
    return x < p->high ? tail_in(p, x, upper) : upper ? p->above : p->below + p->mass;
}

double rv_fitted_law_tail(const rv_fitted_law *law, double x, int upper)
{
    if (!law->piece || isnan(x))
        return NAN;
    const double tail =
        law->item ? tail_of_items(law, floor(x), upper) : tail_of_pieces(law, x, upper);
    return tail >= law->least_tail[upper] ? rv_min(tail, 1) : NAN;
}

static double inverted(const rv_piece *piece, size_t count, double t)
{
    const rv_pieces pieces = {{NULL}, piece, count, 1, 0};
    double x;
    pieces_invert(&pieces.kernel, &t, &x, 1, NULL);
    return x;
}

static int is_reached(double tail, double t) { return rv_is_upper(t) ? tail <= -t : tail >= t; }

static double quantile_of_items(const rv_fitted_law *law, double t)
{
    const int upper = rv_is_upper(t);
    size_t first = 0;
    for (size_t last = law->item_count - 1; first < last;) {
        const rv_item *middle = law->item + (first + last) / 2;
        if (is_reached(upper ? middle->above : middle->below, t))
            last = (first + last) / 2;
        else
            first = (first + last) / 2 + 1;
    }
    const double value = law->item[first].value;
    const size_t blocks = pieces_before(law, value);
    if (!blocks || law->piece[blocks - 1].high != value)
        return value;
    /* At a step of the cdf, only the cdf itself can say on which side t is. */
    const rv_piece *block = law->piece + blocks - 1;
    const double k = ceil(inverted(block, 1, t));
    if (k - 1 > block->low && is_reached(tail_of_items(law, k - 1, upper), t))
        return k - 1;
    return k < value && !is_reached(tail_of_items(law, k, upper), t) ? k + 1 : k;
}

double rv_fitted_law_quantile(const rv_fitted_law *law, double t)
{
    const int upper = rv_is_upper(t) != (fabs(t) > 0.5);
    if (!law->piece || !(rv_min(fabs(t), 1 - fabs(t)) >= law->least_tail[upper]))
        return NAN;
    return law->item ? quantile_of_items(law, t) : inverted(law->piece, law->count, t);
}

/* The first two moments about a centre, and how far each may be off. */
typedef struct {
    double centre, sum[2], doubt[2];
} moments;

static void add_mass(moments *to, double mass, double first, double second, double x)
{
    const double offset = x - to->centre;
    to->sum[0] += first + offset * mass;
    to->sum[1] += second + offset * (2 * first + offset * mass);
}

static void add_doubt(moments *to, double error, const rv_piece *p)
{
    const double far = rv_max(fabs(p->low - to->centre), fabs(p->high - to->centre));
    to->doubt[0] += error * far, to->doubt[1] += error * far * far;
}

/* A block's integers lie half a step above its mass. What else sets their sums apart from its
 * integrals is given by the Euler-Maclaurin formula, in the density's derivatives at the two ends.
 */
static void add_steps(const rv_piece *p, double *first, double *second)
{
    const double unit = 2 / p->width;
    *second += p->mass / 12;
    for (double s = -1; s <= 1; s += 2) {
        double density = 0, slope = 0, bend = 0;
        for (int k = RV_NODES - 1; k >= 0; k--) {
            bend = bend * s + 2 * slope;
            slope = slope * s + density;
            density = density * s + (k + 1) * p->c[k] * unit;
        }
        const double shift = bend * unit * unit / 720 - density / 12;
        *first += s * shift;
        *second += p->width * shift + s * slope * unit / 120;
    }
}

static void add_piece(moments *to, const rv_piece *p, double step)
{
    double first = 0, second = 0;
    if (p->kind == RV_POWER) {
        const double exponent = p->c[1];
        const int infinite = exponent < 0;
        /* Beyond the floor its exponent was not checked, so a moment must not rest on that. */
        first = !infinite || exponent < -4 ? p->mass * p->width * exponent / (exponent + 1) : NAN;
        second = !infinite || exponent < -8
                     ? p->mass * p->width * p->width * exponent / (exponent + 2)
                     : NAN;
        add_mass(to, p->mass, first, second, p->origin + step / 2);
        return;
    }
    for (int k = 0; p->kind == RV_POLYNOMIAL && k < RV_NODES; k++) {
        /* The density in s is the sum of (k + 1) c[k] s^k, and s runs from -1 to 1. */
        if (k % 2)
            first += p->c[k] * (k + 1) / (k + 2) * p->width;
        else
            second += p->c[k] * (k + 1) / (k + 3) * p->width * p->width / 2;
    }
    if (step && p->kind == RV_POLYNOMIAL)
        add_steps(p, &first, &second);
    add_mass(to, p->mass, first, second, p->low / 2 + p->high / 2 + step / 2);
    add_doubt(to, p->error, p);
}

void rv_fitted_law_moments(const rv_fitted_law *law, double *mean, double *variance)
{
    *mean = *variance = NAN;
    if (!law->piece)
        return;
    moments sums = {rv_fitted_law_quantile(law, 0.5), {0, 0}, {law->left_out[0], law->left_out[1]}};
    for (size_t k = 0; k < law->count; k++)
        add_piece(&sums, law->piece + k, law->item != NULL);
    for (size_t i = 0, k = 0; i < law->item_count; i++) {
        const rv_item none = {0, 0, 1}, *item = law->item + i, *before = i ? item - 1 : &none;
        if (k < law->count && law->piece[k].high == item->value)
            k++;
        else
            add_mass(&sums,
                     item->below < 0.5 ? item->below - before->below : before->above - item->above,
                     0, 0, item->value);
    }
    const double spread = sums.sum[1] - sums.sum[0] * sums.sum[0];
    if (sums.doubt[0] <= MOMENT_DOUBT * (spread >= 0 ? sqrt(spread) : fabs(sums.sum[0])))
        *mean = sums.centre + sums.sum[0];
    if (sums.doubt[1] <= MOMENT_DOUBT * spread)
        *variance = spread;
}
