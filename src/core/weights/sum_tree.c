#include "weights/sum_tree.h"

#include <stdlib.h>

/* Searches descend this many abreast, so that each one's wait for memory hides behind the rest. */
enum { ABREAST = 64 };

static size_t parents_of(size_t nodes) { return (nodes + RV_FAN - 1) / RV_FAN; }

RV_INLINE double sum_of(const double *child)
{
    double sum = child[0];
    for (int j = 1; j < RV_FAN; j++)
        sum += child[j];
    return sum;
}

/* Renews the sums above n items, or the whole of any level that has no more nodes than that. */
static void renew_sums(rv_sum_tree *tree, const int64_t *item, size_t n)
{
    size_t nodes = tree->count;
    for (int h = 1; h <= tree->height; h++) {
        nodes = parents_of(nodes);
        const size_t stale = nodes <= n ? nodes : n;
        for (size_t k = 0; k < stale; k++) {
            const size_t node = nodes <= n ? k : (size_t)(item[k] >> h * RV_FAN_BITS);
            tree->level[h][node] = sum_of(tree->level[h - 1] + node * RV_FAN);
        }
    }
}

rv_sum_tree *rv_tree_new(const double *weight, size_t count, size_t capacity)
{
    size_t start[RV_MOST_LEVELS + 1] = {0};
    int height = 0;
    if (capacity > SIZE_MAX / (4 * sizeof(double)))
        return NULL;
    capacity = capacity ? parents_of(capacity) * RV_FAN : RV_FAN;
    for (size_t nodes = capacity; nodes > 1; nodes = parents_of(nodes), height++)
        start[height + 1] = start[height] + parents_of(nodes) * RV_FAN;

    rv_sum_tree *tree =
        calloc(1, sizeof *tree + RV_CACHE_LINE + (start[height] + 1) * sizeof(double));
    if (!tree)
        return NULL;
    char *const end = (char *)(tree + 1);
    for (int h = 0; h <= height; h++)
        tree->level[h] = (double *)(end + (0 - (uintptr_t)end) % RV_CACHE_LINE) + start[h];
    tree->count = count, tree->capacity = capacity, tree->height = height;
    for (size_t i = 0; i < count; i++) {
        tree->level[0][i] = fabs(weight[i]); /* -0 is a weight */
        tree->positive += tree->level[0][i] > 0;
    }
    renew_sums(tree, NULL, count);
    return tree;
}

RV_INLINE void swap_weight(rv_sum_tree *tree, int64_t item, double *weight)
{
    const double was = tree->level[0][item];
    tree->level[0][item] = fabs(*weight);
    tree->positive += (size_t)(*weight > 0) - (size_t)(was > 0);
    *weight = was;
}

int rv_tree_exchange(rv_sum_tree *tree, const int64_t *item, double *weight, size_t n)
{
    for (size_t k = 0; k < n; k++)
        swap_weight(tree, item[k], weight + k);
    renew_sums(tree, item, n);
    if (rv_tree_total(tree) < INFINITY)
        return 1;
    /* Backwards, so that a repeated item ends with the weight that it had first. */
    for (size_t k = n; k--;)
        swap_weight(tree, item[k], weight + k);
    renew_sums(tree, item, n);
    return 0;
}

/* The least positive x for which x / total, as rounded, reaches u. It is within one float of the
 * product, which alone would misplace a boundary such as 7 / 25, and be coarse when subnormal. */
RV_INLINE double target_of(double u, double total)
{
    const uint64_t product = rv_bits(u * total), below = product > 1 ? product - 1 : 1;
    return rv_double(below + (rv_double(below) / total < u) + (rv_double(below + 1) / total < u));
}

/* Takes a target in (0, sum_of(child)] to one in (0, child[j]], and returns j. The running sum
 * rises past the target at j, so that child has weight, however the sums were rounded. */
RV_INLINE size_t descend(const double *child, double *target)
{
    double before[RV_FAN], sum = child[0];
    size_t j = 0;
    before[0] = 0;
    for (int k = 1; k < RV_FAN; k++) {
        before[k] = sum;
        j += sum < *target;
        sum += child[k];
    }
    *target = rv_min(*target - before[j], child[j]);
    return j;
}

/* The end of the support, whose weight may be too small to show in any sum. */
RV_COLD size_t last_with_weight(const rv_sum_tree *tree)
{
    size_t node = 0;
    for (int h = tree->height; h--;) {
        size_t j = RV_FAN - 1;
        while (j && !(tree->level[h][node * RV_FAN + j] > 0))
            j--;
        node = node * RV_FAN + j;
    }
    return node;
}

RV_INLINE double uniform_in(int64_t slot)
{
    const double t = rv_double((uint64_t)slot);
    return t + (double)(t < 0);
}

RV_INLINE void find_abreast(const rv_sum_tree *tree, int64_t *slot, size_t n)
{
    double target[ABREAST];
    size_t node[ABREAST];
    for (size_t k = 0; k < n; k++)
        node[k] = 0, target[k] = target_of(uniform_in(slot[k]), rv_tree_total(tree));
    for (int h = tree->height; h--;)
        for (size_t k = 0; k < n; k++) {
            node[k] = node[k] * RV_FAN + descend(tree->level[h] + node[k] * RV_FAN, target + k);
            if (h)
                RV_PREFETCH(tree->level[h - 1] + node[k] * RV_FAN);
        }
    for (size_t k = 0; k < n; k++)
        slot[k] = (int64_t)(uniform_in(slot[k]) < 1 ? node[k] : last_with_weight(tree));
}

void rv_tree_find(const rv_sum_tree *tree, int64_t *slot, size_t n)
{
    if (n == 1) {
        find_abreast(tree, slot, 1); /* compiled apart, with its state in registers */
        return;
    }
    for (size_t done = 0; done < n; done += ABREAST)
        find_abreast(tree, slot + done, n - done < ABREAST ? n - done : ABREAST);
}

void rv_tree_take(rv_sum_tree *tree, int64_t *slot, double *taken, size_t n)
{
    for (size_t k = 0; k < n; k++) {
        rv_tree_find(tree, slot + k, 1);
        taken[k] = 0;
        rv_tree_exchange(tree, slot + k, taken + k, 1);
    }
}
