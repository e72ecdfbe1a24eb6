/* Weights under a tree of their sums, each node of which is one cache line of children.
 *
 * A sum is always formed afresh from its children, in order, and never adjusted by a difference.
 * Unused places hold zeros, which change no sum. So every result depends on the weights alone.
 */
#ifndef RV_SUM_TREE_H
#define RV_SUM_TREE_H

#include "base/floats.h"

enum { RV_FAN_BITS = 3, RV_FAN = 1 << RV_FAN_BITS, RV_MOST_LEVELS = 64 / RV_FAN_BITS + 2 };

typedef struct {
    size_t count, capacity;
    size_t positive; /* how many weights are not zero */
    size_t readers;  /* kept by the owner: how many threads rely on it not changing */
    int height;
    double *level[RV_MOST_LEVELS]; /* the weights are level 0, and the total is level[height][0] */
} rv_sum_tree;

RV_INLINE int rv_is_weight(double w) { return w >= 0 && w < INFINITY; }
RV_INLINE double rv_tree_total(const rv_sum_tree *tree) { return tree->level[tree->height][0]; }

/* Needs count <= capacity. NULL if memory is short; release it with free(). */
rv_sum_tree *rv_tree_new(const double *weight, size_t count, size_t capacity);

/* Sets weights in order, at items below `count`, and leaves those they replace in `weight`. If the
 * total would overflow it returns 0, with the tree as it was. */
int rv_tree_exchange(rv_sum_tree *tree, const int64_t *item, double *weight, size_t n);

/* In these two, each slot comes with the bits of a uniform in [0, 1] or of its signed tail, and
 * leaves with the first item at which the share of the total reaches that uniform. */

/* Needs a positive weight. */
void rv_tree_find(const rv_sum_tree *tree, int64_t *slot, size_t n);

/* Moves the weight of each item to `taken` before finding the next. Needs n positive weights. */
void rv_tree_take(rv_sum_tree *tree, int64_t *slot, double *taken, size_t n);

#endif
