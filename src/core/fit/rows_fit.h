/* Fits the table of rows.h to an exact kernel, checking each cell between its nodes. */
#ifndef RV_ROWS_FIT_H
#define RV_ROWS_FIT_H

#include "invert/piece.h"
#include "invert/rows.h"

/* Known points of the quantile function on one side, by increasing v. A repeated v is a gap. */
typedef struct {
    const double *v, *x;
    size_t count;
} rv_knots;

typedef struct {
    size_t rows;
    double absolute, relative; /* the largest u-errors seen at the check points */
} rv_rows_report;

/* Fills `table`, which has room for RV_MAX_ROWS rows, and chooses bits and octaves.
 * Returns 0, or -1 if memory ran out. */
int rv_rows_fit(rv_rows *rows, double *table, const rv_knots knots[2], double tolerance,
                rv_rows_report *report);

/* Rows that are a pure function of the exact kernel and their own cell. So one draw can fit just
 * the row that it needs, and get the bits that the whole table would give. */
enum { RV_PURE_OCTAVES = 14 };

typedef struct {
    rv_kernel kernel;
    const rv_kernel *exact; /* with scalar parameters, and smooth unless it has knots */
    double tolerance;
    int bits;
    rv_knots knots[2];
} rv_pure_rows;

/* The knots of a law in pieces, for each side. They are kept in `room`, of 8 * count values. */
void rv_knots_of_pieces(const rv_piece *piece, size_t count, double *room, rv_knots knots[2]);

rv_apply rv_pure_rows_apply;

/* The most rows that the whole table may need. */
size_t rv_pure_rows_room(const rv_pure_rows *rows);

/* Fills `table`, and returns how many rows it used. */
size_t rv_pure_rows_fit(const rv_pure_rows *rows, double *table);

#endif
