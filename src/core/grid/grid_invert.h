/* From uniforms to points of a grid, in plain loops that the compiler vectorises. */
#include "grid/grid_read.h"
#include "grid/multilinear.h"

static void invert_cells(const rv_grid *grid, column *columns)
{
    const size_t n = columns->n;
    size_t row[BATCH];
    uint64_t start[BATCH], stop[BATCH];
    double share[BATCH], x[BATCH];
    memset(row, 0, n * sizeof *row);
    for (int k = 0; k < grid->dims; k++) {
        const rv_grid_axis axis = grid->axis[k];
        column *c = &columns[k];
        search_cells(axis, row, c, start, stop);
        int at_edge = 0;
        for (size_t i = 0; i < n; i++) {
            const double low = axis.edge[c->cell[i]], high = axis.edge[c->cell[i] + 1];
            share[i] = mass_between(start[i], c->key[i]) / mass_between(start[i], stop[i]);
            x[i] = low + share[i] * (high - low);
            at_edge |= !(x[i] < high) | !(share[i] < 1);
            row[i] = row[i] * axis.entries + c->cell[i];
        }
        for (size_t i = 0; at_edge && i < n; i++) {
            const double low = axis.edge[c->cell[i]], high = axis.edge[c->cell[i] + 1];
            x[i] = along(share[i], low, high);
            /* The upper edge belongs to the next cell, which may be empty. */
            if (x[i] == high && c->cell[i] + 1 < axis.cells)
                x[i] = nextafter(high, low);
        }
        memcpy(c->x, x, n * sizeof *x);
    }
}

static void keep_mass_in_float32(const rv_grid *grid, const column *columns, size_t i, double *x)
{
    double rounded[RV_GRID_DIMS], inside[RV_GRID_DIMS];
    int strays = 0;
    for (int k = 0; k < grid->dims; k++) {
        const double *edge = grid->axis[k].edge + columns[k].cell[i];
        inside[k] = rounded[k] = (float)x[k];
        if (rounded[k] > edge[0] && rounded[k] < edge[1])
            continue;
        strays = 1;
        const double moved = nextafterf((float)x[k], rounded[k] < edge[1] ? INFINITY : -INFINITY);
        if (moved >= edge[0] && moved < edge[1])
            inside[k] = moved;
    }
    if (strays && rv_grid_density(grid, rounded).factor == 0)
        memcpy(x, inside, (size_t)grid->dims * sizeof *x);
}

/* Undoes rv_tail_of_uniform's reading of 0, which a bounded law does not need. */
RV_INLINE uint64_t key_of_tail(double t)
{
    const uint64_t differs = rv_bits(t) ^ rv_bits(RV_LEAST_UNIFORM);
    return rv_key_of(t) & (0 - ((differs | (0 - differs)) >> 63));
}

RV_INLINE int is_uniform(double u) { return (u >= 0) & (u <= 1); }

RV_INLINE uint64_t key_of_uniform(double u)
{
    return is_uniform(u) ? rv_key_of(copysign(rv_min(u, 1 - u), 0.5 - u)) : 0;
}

static void grid_invert(const rv_grid *grid, const double *uniforms, double *points, size_t n,
                        int tails, int for_float32)
{
    column columns[RV_GRID_DIMS];
    const size_t dims = (size_t)grid->dims, fitting = (size_t)PARTS >> (dims - 1);
    const size_t batch = grid->kind == RV_VALUES && fitting < BATCH ? fitting : BATCH;
    for (size_t count; n; n -= count, uniforms += count * dims, points += count * dims) {
        count = n < batch ? n : batch;
        for (size_t k = 0; k < dims; k++) {
            column *c = &columns[k];
            c->n = count;
            for (size_t i = 0; tails && i < count; i++)
                c->key[i] = key_of_tail(uniforms[i * dims + k]);
            for (size_t i = 0; !tails && i < count; i++)
                c->key[i] = key_of_uniform(uniforms[i * dims + k]);
            for (size_t i = 0; i < count; i++)
                c->bucket[i] = rv_bucket_of(c->key[i], grid->axis[k].buckets);
        }
        (grid->kind == RV_VALUES ? invert_values : invert_cells)(grid, columns);
        for (size_t k = 0; k < dims; k++)
            for (size_t i = 0; i < count; i++)
                points[i * dims + k] = columns[k].x[i];
        for (size_t i = 0; for_float32 && i < count; i++)
            keep_mass_in_float32(grid, columns, i, points + i * dims);
        for (size_t j = 0; !tails && j < count * dims; j++)
            if (!is_uniform(uniforms[j]))
                for (size_t k = 0; k < dims; k++)
                    points[j / dims * dims + k] = NAN;
    }
}
