/* No interval rule is known yet, so every bound is the widest. */
#include "formula/steps.h"

size_t rv_bounds_scratch(const rv_tape *tape) { return 0; }
size_t rv_switches_scratch(const rv_tape *tape) { return 0; }
int rv_find_transparency(rv_tape *tape) { return 1; }
void rv_tape_bound_cell(const rv_tape *tape, int is_log, double low, double high, const double *parameters, rv_cell_bounds *bounds, double *scratch) { *bounds = (rv_cell_bounds){-INFINITY, INFINITY, INFINITY, 1, 1}; }
void rv_tape_bound_integers(const rv_tape *tape, int is_log, double low, double high, const double *parameters, rv_cell_bounds *bounds, double *scratch) { *bounds = (rv_cell_bounds){-INFINITY, INFINITY, INFINITY, 1, 1}; }
void rv_tape_bound_box(const rv_tape *tape, int take_log, int rigorous, const double *low, const double *high, const double *parameters, rv_box_bounds *bounds, double *scratch) { *bounds = (rv_box_bounds){-INFINITY, INFINITY, -INFINITY, INFINITY, 1}; }
size_t rv_tape_switches(const rv_tape *tape, double low, double high, const double *parameters, double *x, size_t room, double *scratch) { return 0; }
