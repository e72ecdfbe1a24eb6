#include "fit/piece_fit.h"

#include "base/clones.h"

enum { DEGREE = RV_NODES - 1 };

/* A piece's error is estimated from its residual: the sum of the sizes of its last three Chebyshev
 * terms. (Symmetry can make every other term 0.) These are estimates and not bounds. The ratios
 * quoted are of the true error to the residual, with a feature at 300 places across a piece. */

/* The mass is half the integral over s in [-1, 1], in which the misfit's waves mostly cancel. The
 * ratio is under 0.05 for 1 / (1 + 4 s^2), and up to 0.54 for a jump. For a kink or a square-root
 * cusp it is mostly under 0.2 but can reach 1.3 or 2.3, which is one reason for witnesses. */
static const double MASS_ERROR_PER_RESIDUAL = 0.5;
/* A cdf is not integrated, so its misfit counts in full. The ratio is under 1.6 for the same smooth
 * curve. A kink in the density gives about 2.3, and a jump in it about 4, but either can give ten
 * or more. */
static const double CDF_ERROR_PER_RESIDUAL = 3;
/* The error of the mass was at most 0.107 of the largest misfit, for all those features. */
static const double MASS_ERROR_PER_MISFIT = 1. / 8;
/* Each value has been rounded once, which no residual need show. */
static const double VALUE_ROUNDING = 0x1p-53;

/* 18 ulps of s: the few roundings of x and s, in a piece no further from 0 than a few widths.
 * So small a shift costs about as much accuracy as regridding would. */
static const double NEGLIGIBLE_SHIFT = 4e-15;
/* Stands for a distance of 0: its node outweighs all the others, and nothing overflows. */
static const double NO_DISTANCE = 0x1p-200;
/* The nodes stay an ulp inside each end, so below this many ulps they miss most of the piece. */
static const double FEWEST_ULPS_SEEN = 4;
/* Slopes are taken across this many nodes, a quarter of them, where noise matters less. */
enum { SLOPE_NODES = DEGREE / 4 };
/* In a wider piece, the mass of a step is the density at its middle to within rounding: they differ
 * by P'' / (6 width^2), with P'' taken in s. */
static const double WIDEST_STEPPED = 0x1p24;
/* A witness says nothing if scaling it up could overflow, or if it is so near underflow that it may
 * have lost bits, and is then scaled up by enough for that to show. */
static const double MOST_STRETCH = 0x1p1000, FAINT_WITNESS = 0x1p-1000, MOST_FAINT_STRETCH = 0x1p40;

/* sin(k pi / 16), written out so that tables do not depend on the platform's libm. */
static const double SINE[9] = {0,
                               0.19509032201612828,
                               0.3826834323650898,
                               0.5555702330196022,
                               0.7071067811865476,
                               0.8314696123025452,
                               0.9238795325112867,
                               0.9807852804032304,
                               1};

static double node[RV_NODES];
static double to_chebyshev[RV_NODES][RV_NODES]; /* [node][order] */
static double to_monomial[RV_NODES][RV_NODES];  /* [order][power] */

void rv_piece_fit_prepare(void)
{
    for (int j = 0; j < RV_NODES; j++)
        node[j] = j < 8 ? -SINE[8 - j] : SINE[j - 8];
    for (int j = 0; j < RV_NODES; j++)
        for (int k = 0; k < RV_NODES; k++) {
            int angle = k * (DEGREE - j) % (2 * DEGREE);
            double cosine = -node[angle <= DEGREE ? angle : 2 * DEGREE - angle];
            to_chebyshev[j][k] = cosine * (j % DEGREE ? 2 : 1) * (k % DEGREE ? 1 : 0.5) / DEGREE;
        }
    to_monomial[0][0] = to_monomial[1][1] = 1;
    for (int k = 2; k < RV_NODES; k++)
        for (int j = 0; j <= k; j++)
            to_monomial[k][j] = (j ? 2 * to_monomial[k - 1][j - 1] : 0) - to_monomial[k - 2][j];
}

static double spacing(const rv_piece *p) { return rv_ulp(rv_max(fabs(p->low), fabs(p->high))); }

static int is_one_ulp(const rv_piece *p) { return nextafter(p->low, p->high) >= p->high; }

void rv_piece_nodes(const rv_piece *p, rv_fit_mode mode, double *x)
{
    double first = p->low, last = p->high;
    if (mode == RV_LATTICE) {
        first += 1;
    } else if (mode == RV_DENSITY && !is_one_ulp(p)) {
        /* A jump or a NaN exactly at an end carries no mass. */
        first = nextafter(p->low, p->high);
        last = nextafter(p->high, p->low);
    }
    /* Next to the ends, nodes would round to the same number. */
    double step = rv_max(spacing(p), mode == RV_LATTICE);
    double apart = p->high - p->low < RV_NARROW * step ? 0 : step;
    for (int j = 0; j < RV_NODES; j++) {
        double at = first + (last - first) * ((node[j] + 1) / 2);
        at = rv_min(rv_max(at, first + j * apart), last - (DEGREE - j) * apart);
        x[j] = rv_min(mode == RV_LATTICE ? floor(at + 0.5) : at, last);
    }
    x[DEGREE] = last;
}

/* Moves values from the nodes as they were rounded to the ideal ones, by barycentric weights. */
RV_CLONED static void regrid(const double *s, double *y)
{
    double weight[RV_NODES], change[RV_NODES], total[RV_NODES];
    for (int j = 0; j < RV_NODES; j++)
        weight[j] = 1, change[j] = total[j] = 0;
    for (int k = 0; k < RV_NODES; k++)
        for (int j = 0; j < RV_NODES; j++)
            weight[j] *= (s[j] - s[k]) + (double)(k == j);
    for (int j = 0; j < RV_NODES; j++) {
        const double own = 1 / weight[j], at = s[j], value = y[j];
        for (int i = 0; i < RV_NODES; i++) {
            const double term = own / (node[i] == at ? NO_DISTANCE : node[i] - at);
            change[i] += term * (value - y[i]);
            total[i] += term;
        }
    }
    for (int i = 0; i < RV_NODES; i++)
        y[i] += change[i] / total[i];
}

/* The interpolant's coefficients in powers of s. Returns its residual. */
RV_CLONED static double interpolate(const rv_piece *p, double shift, const double *x,
                                    const double *value, double *restrict power)
{
    double s[RV_NODES], y[RV_NODES], chebyshev[RV_NODES] = {0};
    int moved = 0;
    for (int j = 0; j < RV_NODES; j++) {
        s[j] = ((x[j] - p->low) + shift) / p->width * 2 - 1;
        y[j] = value[j] - value[0];
        moved |= fabs(s[j] - node[j]) > NEGLIGIBLE_SHIFT;
        power[j] = 0;
    }
    if (moved)
        regrid(s, y);
    for (int j = 0; j < RV_NODES; j++)
        for (int k = 0; k < RV_NODES; k++)
            chebyshev[k] += to_chebyshev[j][k] * y[j];
    for (int k = DEGREE; k >= 0; k--)
        for (int j = 0; j < RV_NODES; j++)
            power[j] += to_monomial[k][j] * chebyshev[k];
    power[0] += value[0];
    return fabs(chebyshev[DEGREE]) + fabs(chebyshev[DEGREE - 1]) + fabs(chebyshev[DEGREE - 2]);
}

/* From P with P(k - 1/2) = pmf(k), the density whose integral over (k - 1, k] is pmf(k):
 * P - P''/24 + 7 P''''/5760, by Euler-Maclaurin. */
static void spread_over_unit_steps(double *power, double width)
{
    double h2 = 4 / width / width;
    for (int k = 0; k + 2 < RV_NODES; k++) {
        double second = (k + 1) * (k + 2) * h2;
        power[k] -= second * power[k + 2] / 24;
        if (k + 4 < RV_NODES)
            power[k] += second * (k + 3) * (k + 4) * h2 * power[k + 4] * 7 / 5760;
    }
}

/* How far the values stray from the line through the first and the last. */
static double distance_from_line(const rv_piece *p, const double *x, const double *value)
{
    double rise = value[DEGREE] - value[0], worst = 0;
    for (int j = 0; j < RV_NODES; j++)
        worst = rv_max(worst, fabs(rise * ((x[j] - p->low) / p->width) - (value[j] - value[0])));
    return worst;
}

static void fit_line(rv_piece *p, const double *x, const double *value)
{
    double rise = value[DEGREE] - value[0];
    p->mass = value[0] + rise / 2;
    p->c[0] = p->mass / 2;
    p->c[1] = rise / 8;
    p->error = p->width < FEWEST_ULPS_SEEN * spacing(p) ? p->mass : distance_from_line(p, x, value);
}

static void fit_density(rv_piece *p, rv_fit_mode mode, const double *x, const double *value)
{
    double least = INFINITY, most = 0, power[RV_NODES];
    for (int j = 0; j < RV_NODES; j++) {
        least = rv_min(least, value[j]);
        most = rv_max(most, value[j]);
    }
    p->least = least;
    if (mode == RV_DENSITY && is_one_ulp(p)) {
        p->kind = RV_ATOM;
        p->origin = value[0] > value[DEGREE] ? p->low : p->high;
        p->mass = p->least = (least + most) / 2;
        p->error = (most - least) / 2;
    } else if (least == 0) {
        /* Given no mass, so that no draw lands on a zero; the error has it cut down until that
         * does no harm. */
        p->error = most;
    } else if (p->width < RV_NARROW * rv_max(spacing(p), mode == RV_LATTICE)) {
        fit_line(p, x, value);
    } else {
        double residual = interpolate(p, mode == RV_LATTICE ? -0.5 : 0, x, value, power);
        if (mode == RV_LATTICE)
            spread_over_unit_steps(power, p->width);
        for (int k = 0; k < RV_NODES; k++)
            p->c[k] = power[k] / (2 * (k + 1));
        p->mass = rv_piece_mass(p, p->low, p->high);
        p->error = MASS_ERROR_PER_RESIDUAL * residual + VALUE_ROUNDING * most;
    }
}

/* The lowest slope of a cdf, times the piece's length: 0 if it is flat anywhere. */
static double least_rise(const rv_piece *p, const double *x, const double *value)
{
    double least = p->mass;
    for (int j = 0; j < DEGREE; j++)
        if (x[j + 1] > x[j] && value[j + 1] <= value[j])
            return 0;
    for (int j = 0; j < DEGREE; j += SLOPE_NODES)
        if (x[j + SLOPE_NODES] > x[j])
            least = rv_min(least, (value[j + SLOPE_NODES] - value[j]) *
                                      (p->width / (x[j + SLOPE_NODES] - x[j])));
    return least;
}

static void fit_cumulative(rv_piece *p, const double *x, const double *value)
{
    double power[RV_NODES];
    p->mass = rv_max(value[DEGREE] - value[0], 0);
    p->least = least_rise(p, x, value);
    if (is_one_ulp(p)) {
        p->kind = RV_ATOM;
        p->origin = p->high;
    } else if (p->width < RV_NARROW * spacing(p) || p->least == 0) {
        p->c[0] = p->mass / 2;
        p->error = distance_from_line(p, x, value);
    } else {
        p->error = CDF_ERROR_PER_RESIDUAL * interpolate(p, 0, x, value, power);
        memcpy(p->c, power + 1, DEGREE * sizeof *power);
    }
}

void rv_piece_fit(rv_piece *p, rv_fit_mode mode, const double *x, const double *value)
{
    p->kind = RV_POLYNOMIAL;
    p->origin = p->low;
    p->width = p->high - p->low;
    p->mass = p->error = 0;
    memset(p->c, 0, sizeof p->c);
    if (mode == RV_CUMULATIVE)
        fit_cumulative(p, x, value);
    else
        fit_density(p, mode, x, value);
}

/* Even and odd powers apart: two short chains of multiplications instead of one long one. */
static double evaluate(const double *power, double s)
{
    double even = power[DEGREE], odd = 0, s2 = s * s;
    for (int k = DEGREE - 2; k >= 0; k -= 2) {
        even = even * s2 + power[k];
        odd = odd * s2 + power[k + 1];
    }
    return even + odd * s;
}

void rv_piece_witness(rv_piece *p, rv_fit_mode mode, const double *x, const double *value,
                      const double *span, size_t span_step, size_t count)
{
    double power[RV_NODES], worst = 0, shift = mode == RV_LATTICE ? -0.5 : 0;
    size_t i = 0;
    if (p->kind != RV_POLYNOMIAL)
        return;
    for (size_t past = count; i < past;) {
        size_t middle = (i + past) / 2;
        if (x[middle] <= p->low)
            i = middle + 1;
        else
            past = middle;
    }
    for (int k = 0; k < RV_NODES; k++)
        power[k] = p->c[k] * (2 * (k + 1));
    for (; i < count && x[i] < p->high; i++) {
        double misfit;
        /* From 2^53 on, x - 1 is no float. */
        if (mode == RV_LATTICE && p->width < WIDEST_STEPPED && fabs(x[i]) < 0x1p53) {
            misfit = (rv_piece_mass(p, x[i] - 1, x[i]) - value[i] / span[i * span_step]) * p->width;
        } else {
            double s = ((x[i] - p->low) + shift) / p->width * 2 - 1;
            double stretch = p->width / span[i * span_step];
            if (stretch > MOST_STRETCH ||
                (value[i] < FAINT_WITNESS && stretch > MOST_FAINT_STRETCH))
                continue;
            misfit = evaluate(power, s) - value[i] * stretch;
        }
        worst = rv_max(fabs(misfit), worst);
    }
    p->error = rv_max(p->error, MASS_ERROR_PER_MISFIT * worst);
}
