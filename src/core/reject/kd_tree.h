/* The search of a k-d tree for the leaves near each point. */
#ifndef RV_KD_TREE_H
#define RV_KD_TREE_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    /* A node's children are adjacent. A leaf has first_child 0. */
    const int64_t *first_child, *axis;
    /* For each node and axis, the two ends of the box. */
    const double *boxes;
    ptrdiff_t dimension;
    /* A point is near a box if it lies within this share of its width. */
    double margin;
    /* For each leaf, the highest value near it so far, and the index of that point. */
    double *highest;
    int64_t *witness;
} rv_kd_tree;

/* Updates `highest` and `witness` with rows of points and their values. */
void rv_kd_tree_offer(const rv_kd_tree *tree, const double *points, const double *values,
                      ptrdiff_t count);

#endif
