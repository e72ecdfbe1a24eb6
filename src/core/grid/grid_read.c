#include "grid/grid_read.h"

static const rv_wide ZERO = {0, RV_NO_EXPONENT}, ONE = {1, 0};

static size_t cell_holding(const rv_grid_axis *axis, double x)
{
    size_t cell = 0;
    for (size_t left = axis->cells; left > 1; left -= left / 2)
        cell += axis->edge[cell + left / 2] <= x ? left / 2 : 0;
    return cell;
}

/* Over axis k and those after it, from the distances to each cell's far and near edges. */
static rv_wide interpolated(const rv_grid *grid, int k, size_t row, const size_t *cell,
                            const rv_wide *distance)
{
    if (k == grid->dims)
        return rv_widened(grid->table[row], 0);
    rv_wide sum = ZERO;
    for (size_t side = 0; side < 2; side++) {
        const size_t node = row * grid->axis[k].entries + cell[k] + side;
        const rv_wide there = interpolated(grid, k + 1, node, cell, distance);
        sum = rv_wide_sum(sum, rv_wide_product(there, distance[2 * k + side]));
    }
    return sum;
}

rv_wide rv_grid_density(const rv_grid *grid, const double *point)
{
    size_t cell[RV_GRID_DIMS], entry = 0;
    rv_wide distance[2 * RV_GRID_DIMS], divisor = grid->total;
    for (int k = 0; k < grid->dims; k++) {
        const rv_grid_axis *axis = &grid->axis[k];
        if (!(point[k] >= axis->edge[0] && point[k] <= axis->edge[axis->cells]))
            return ZERO;
        cell[k] = cell_holding(axis, point[k]);
        entry = entry * axis->entries + cell[k];
        distance[2 * k] = rv_wide_gap(point[k], axis->edge[cell[k] + 1]);
        distance[2 * k + 1] = rv_wide_gap(axis->edge[cell[k]], point[k]);
        if (grid->kind != RV_HEIGHTS)
            divisor = rv_wide_product(divisor, rv_cell_width(axis, cell[k]));
    }
    return rv_wide_ratio(grid->kind == RV_VALUES ? interpolated(grid, 0, 0, cell, distance)
                                                 : rv_widened(grid->table[entry], 0),
                         divisor);
}

void rv_grid_densities(const rv_grid *grid, const double *points, double *out, size_t n, int logs)
{
    const double log_2 = 0.6931471805599453;
    for (size_t i = 0; i < n; i++, points += grid->dims) {
        const rv_wide density = rv_grid_density(grid, points);
        out[i] = ldexp(density.factor, density.exponent);
        if (logs)
            out[i] =
                isnormal(out[i]) ? log(out[i]) : log(density.factor) + density.exponent * log_2;
        for (int k = 0; k < grid->dims; k++)
            out[i] = isnan(points[k]) ? NAN : out[i];
    }
}

typedef struct {
    const rv_grid *grid;
    int kept;
    rv_wide *sums;
    rv_interrupted *interrupted;
} summation;

/* In proportion to what entry j adds to an integral along the axis. */
static rv_wide entry_weight(const rv_grid *grid, const rv_grid_axis *axis, size_t j)
{
    if (grid->kind == RV_VALUES)
        return rv_wide_gap(axis->edge[j - (j > 0)], axis->edge[j + (j < axis->cells)]);
    return grid->kind == RV_HEIGHTS ? rv_cell_width(axis, j) : ONE;
}

static int add_row(const summation *s, int k, size_t row, rv_wide weight, rv_wide *sum)
{
    const rv_grid *grid = s->grid;
    const rv_grid_axis *axis = &grid->axis[k];
    for (size_t j = 0; j < axis->entries; j++) {
        const size_t entry = row * axis->entries + j;
        const rv_wide own = k == s->kept && grid->kind == RV_VALUES
                                ? weight
                                : rv_wide_product(weight, entry_weight(grid, axis, j));
        if (k == s->kept)
            sum = &s->sums[j];
        if (k < grid->dims - 1) {
            if (add_row(s, k + 1, entry, own, sum))
                return -1;
            continue;
        }
        *sum = rv_wide_sum(*sum, rv_wide_product(own, rv_widened(grid->table[entry], 0)));
        if ((entry + 1) % RV_GRID_STRETCH == 0 && s->interrupted())
            return -1;
    }
    return 0;
}

int rv_grid_marginal(const rv_grid *grid, int axis, rv_wide *sums, double *out,
                     rv_interrupted *interrupted)
{
    const size_t entries = grid->axis[axis].entries;
    const summation s = {grid, axis, sums, interrupted};
    int top = RV_NO_EXPONENT;
    for (size_t j = 0; j < entries; j++)
        sums[j] = ZERO;
    if (add_row(&s, 0, 0, ONE, NULL))
        return -1;
    for (size_t j = 0; j < entries; j++)
        top = sums[j].exponent > top ? sums[j].exponent : top;
    for (size_t j = 0; j < entries; j++)
        out[j] = rv_narrowed(sums[j].factor, sums[j].exponent - top);
    return 0;
}
