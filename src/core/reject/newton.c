#include "reject/newton.h"

#include <float.h>

#include "base/floats.h"

/* A frame changes by at most this factor a round, since its differences are then out of date. */
static const double MOST_RESCALING = 30;
/* An axis that meets an edge shrinks by this factor. */
static const double EDGE_SHRINKAGE = 4;
/* A coupling of two axes below this is far under the least curvature that is believed. */
static const double UNCOUPLED = 1e-7;
/* Jacobi's method converges quadratically, in five to ten sweeps. */
enum { MOST_SWEEPS = 30 };

static void rotate(double *a, double *b, ptrdiff_t n, double c, double s)
{
    for (ptrdiff_t k = 0; k < n; k++) {
        const double first = a[k], second = b[k];
        a[k] = c * first - s * second;
        b[k] = s * first + c * second;
    }
}

/* Rotates the coupling of axes p and q away. Returns 0 if it was negligible already. */
static int uncouple(double *matrix, double *vectors, ptrdiff_t d, ptrdiff_t p, ptrdiff_t q)
{
    double *row_p = matrix + p * d, *row_q = matrix + q * d;
    const double coupling = row_p[q], first = row_p[p], second = row_q[q];
    if (!(fabs(coupling) > UNCOUPLED + DBL_EPSILON * (fabs(first) + fabs(second))))
        return 0;
    const double ratio = (second - first) / coupling / 2;
    const double tangent = copysign(1, ratio) / (fabs(ratio) + sqrt(ratio * ratio + 1));
    const double cosine = 1 / sqrt(tangent * tangent + 1);
    rotate(vectors + p * d, vectors + q * d, d, cosine, tangent * cosine);
    rotate(row_p, row_q, d, cosine, tangent * cosine);
    row_p[p] = first - tangent * coupling;
    row_q[q] = second + tangent * coupling;
    row_p[q] = row_q[p] = 0;
    for (ptrdiff_t k = 0; k < d; k++) {
        matrix[k * d + p] = row_p[k];
        matrix[k * d + q] = row_q[k];
    }
    return 1;
}

/* Leaves the eigenvalues on the diagonal, and an eigenvector in each row of `vectors`.
 * Jacobi's method has next to nothing to do once a frame fits, which LAPACK cannot exploit. */
static void diagonalise(double *matrix, double *vectors, ptrdiff_t d)
{
    for (ptrdiff_t p = 0; p < d; p++)
        for (ptrdiff_t q = 0; q < d; q++)
            vectors[p * d + q] = p == q;
    for (int sweep = 0, changed = 1; changed && sweep < MOST_SWEEPS; sweep++) {
        changed = 0;
        for (ptrdiff_t p = 0; p < d; p++)
            for (ptrdiff_t q = p + 1; q < d; q++)
                changed |= uncouple(matrix, vectors, d, p, q);
    }
}

/* The curvature is that along the scaled axes, or a steep one would drown the others. */
static void differentiate(const double *change, double span, ptrdiff_t d, double *slopes,
                          double *scales, double *curvature)
{
    const double *ahead = change, *behind = change + d, *pair = change + 2 * d;
    for (ptrdiff_t i = 0; i < d; i++) {
        double bend = EDGE_SHRINKAGE * EDGE_SHRINKAGE;
        if (isfinite(ahead[i] + behind[i])) {
            slopes[i] = (ahead[i] - behind[i]) / span / 2;
            bend = -(ahead[i] + behind[i]) / (span * span);
            bend = isfinite(bend) ? bend : 0;
        } else {
            slopes[i] = (ahead[i] > behind[i]) - (ahead[i] < behind[i]);
        }
        scales[i] = 1 / sqrt(rv_max(1, fabs(bend)));
        curvature[i * d + i] = bend * scales[i] * scales[i];
    }
    for (ptrdiff_t i = 0; i < d; i++)
        for (ptrdiff_t j = i + 1; j < d; j++) {
            double bend = (ahead[i] + ahead[j] - *pair++) / (span * span);
            if (!isfinite(bend + behind[i] + behind[j]))
                bend = 0;
            curvature[i * d + j] = curvature[j * d + i] = bend * scales[i] * scales[j];
        }
}

double rv_newton_step(const double *change, double span, ptrdiff_t d, double *step, double *frame,
                      double *scratch)
{
    double *slopes = scratch, *scales = slopes + d;
    double *curvature = scales + d, *vectors = curvature + d * d;
    double rescaling = 1;
    differentiate(change, span, d, slopes, scales, curvature);
    diagonalise(curvature, vectors, d);
    for (ptrdiff_t i = 0; i < d; i++)
        step[i] = 0;
    for (ptrdiff_t k = 0; k < d; k++) {
        const double *vector = vectors + k * d;
        /* The size of a curvature serves whatever its sign, so a step always leads uphill. */
        const double length = rv_min(MOST_RESCALING, 1 / sqrt(fabs(curvature[k * d + k])));
        rescaling = rv_max(1 / scales[k], rv_max(1 / length, rv_max(length, rescaling)));
        double slope = 0;
        for (ptrdiff_t i = 0; i < d; i++)
            slope += slopes[i] * scales[i] * vector[i] * length;
        for (ptrdiff_t i = 0; i < d; i++) {
            step[i] += scales[i] * vector[i] * length * slope;
            /* Only a probe that was near enough says how steep a wall is. */
            frame[i * d + k] = rv_max(1 / MOST_RESCALING, scales[i]) * vector[i] * length;
        }
    }
    return rescaling;
}
