/* One stretch of a tabulated law. A law is an array of pieces in increasing order of x. */
#ifndef RV_PIECE_H
#define RV_PIECE_H

#include "base/kernel.h"
#include "math/scalar_functions.h"

enum { RV_NODES = 17 };

enum {
    /* The mass from x to y is G(s(y)) - G(s(x)), where s(x) = 2 (x - origin) / width - 1 and
     * G(s) = sum of c[k] s^(k + 1). */
    RV_POLYNOMIAL,
    /* All the mass lies at origin. */
    RV_ATOM,
    /* The mass between x and the pole at origin (c[1] > 0), or between x and infinity (c[1] < 0),
     * is c[0] |(x - origin) / width|^c[1]. */
    RV_POWER
};

/* All doubles, so that numpy can see an array of pieces as a matrix. */
typedef struct {
    double low, high;
    double below, above; /* the mass under low, and over high */
    double mass, error;
    double least; /* the lowest density in the piece, times its length */
    double kind, origin, width;
    double c[RV_NODES];
} rv_piece;

/* The kernel that inverts a law of total mass 1, by safeguarded Newton steps. */
typedef struct {
    rv_kernel kernel;
    const rv_piece *piece; /* each of positive mass */
    size_t count;
    int open; /* keep draws off the ends of gaps, where the density may be 0 or infinite */
    int by_libm; /* for a table that was stored when powers came from the C library */
} rv_pieces;

RV_INLINE double rv_piece_s(const rv_piece *p, double x)
{
    return (x - p->origin) / p->width * 2 - 1;
}

RV_INLINE double rv_power_tail(const rv_piece *p, double x)
{
    return p->c[0] * rv_exp(p->c[1] * (rv_log(fabs(x - p->origin)) - rv_log(fabs(p->width))));
}

/* The mass of the piece between `from` and `to`, both inside it, without cancellation. */
double rv_piece_mass(const rv_piece *piece, double from, double to);

double rv_piece_density(const rv_piece *piece, double x);

#endif
