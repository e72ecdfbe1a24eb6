#include "reject/kd_tree.h"

static void offer(const rv_kd_tree *tree, int64_t node, const double *point, double value,
                  int64_t index)
{
    const int64_t first = tree->first_child[node], axis = tree->axis[node];
    if (first == 0) {
        if (value > tree->highest[node]) {
            tree->highest[node] = value;
            tree->witness[node] = index;
        }
        return;
    }
    for (int64_t child = first; child < first + 2; child++) {
        const double *ends = tree->boxes + 2 * (child * tree->dimension + axis);
        const double reach = tree->margin * (ends[1] - ends[0]);
        if (ends[0] - reach <= point[axis] && point[axis] <= ends[1] + reach)
            offer(tree, child, point, value, index);
    }
}

void rv_kd_tree_offer(const rv_kd_tree *tree, const double *points, const double *values,
                      ptrdiff_t count)
{
    for (ptrdiff_t k = 0; k < count; k++)
        offer(tree, 0, points + k * tree->dimension, values[k], k);
}
