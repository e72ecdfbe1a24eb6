/* A formula as it is recorded and stored, and the making of a tape from it.
 * rvcore/_core/formula.pyi gives the meaning of each operation. */
#ifndef RV_RECORDING_H
#define RV_RECORDING_H

#include "formula/tape.h"

#include <stdint.h>

/* X(NAME, name, how many of its fields are steps). The place in this list is the stored code, so
 * new operations go at the end. */
#define RV_TAPE_OPERATIONS                                                                         \
    X(INPUT, input, 0)                                                                             \
    X(CONSTANT, constant, 0)                                                                       \
    X(ADD, add, 2)                                                                                 \
    X(SUBTRACT, subtract, 2)                                                                       \
    X(MULTIPLY, multiply, 2)                                                                       \
    X(DIVIDE, divide, 2)                                                                           \
    X(NEGATE, negate, 1)                                                                           \
    X(ABS, abs, 1)                                                                                 \
    X(SQRT, sqrt, 1)                                                                               \
    X(EXP, exp, 1)                                                                                 \
    X(EXPM1, expm1, 1)                                                                             \
    X(LOG, log, 1)                                                                                 \
    X(LOG1P, log1p, 1)                                                                             \
    X(POWER, power, 2)                                                                             \
    X(SIN, sin, 1)                                                                                 \
    X(COS, cos, 1)                                                                                 \
    X(TANH, tanh, 1)                                                                               \
    X(ARCTAN2, arctan2, 2)                                                                         \
    X(FLOOR, floor, 1)                                                                             \
    X(REMAINDER, remainder, 2)                                                                     \
    X(MINIMUM, minimum, 2)                                                                         \
    X(MAXIMUM, maximum, 2)                                                                         \
    X(LESS, less, 2)                                                                               \
    X(LESS_EQUAL, less_equal, 2)                                                                   \
    X(EQUAL, equal, 2)                                                                             \
    X(ISNAN, isnan, 1)                                                                             \
    X(WHERE, where, 3)                                                                             \
    X(INTERP, interp, 1)                                                                           \
    X(TAKE, take, 1)                                                                               \
    X(GAMMALN, gammaln, 1)                                                                         \
    X(NDTR, ndtr, 1)                                                                               \
    X(LOG_NDTR, log_ndtr, 1)                                                                       \
    X(ERF, erf, 1)                                                                                 \
    X(CALL, call, 0)                                                                               \
    X(WITH_SLOPE, with_slope, 2)

typedef enum {
#define X(NAME, name, count) OP_##NAME,
    RV_TAPE_OPERATIONS
#undef X
    RV_STORED_OPERATIONS,
    /* A power with a small constant exponent, which is done by multiplying. */
    OP_WHOLE_POWER = RV_STORED_OPERATIONS
} rv_tape_operation;

enum { RV_MOST_OPERANDS = 4 };

typedef struct {
    const double *data;
    size_t length;
} rv_tape_table;

/* The inner loop of a numpy ufunc. */
typedef void rv_ufunc_loop(char **arrays, const intptr_t *count, const intptr_t *strides,
                           void *data);

typedef struct {
    rv_ufunc_loop *loop;
    void *data;
    int32_t count, operands[RV_MOST_OPERANDS];
    int32_t monotone; /* the position of an operand, or -1 */
} rv_tape_call;

struct rv_backend;

/* A tape borrows the constants, tables and calls, which must outlive it. */
typedef struct {
    const int32_t *steps; /* four numbers each */
    const double *constants;
    const rv_tape_table *tables;
    const rv_tape_call *calls;
    size_t step_count, constant_count, table_count, call_count;
    int32_t coordinates, parameters, output;
    const struct rv_backend *(*backend)(void);
} rv_recording;

const char *rv_tape_operation_name(int operation);

/* NULL on failure. Then *fault says what is malformed, or is NULL if memory ran out. */
rv_tape *rv_tape_new(const rv_recording *recording, const char **fault);
void rv_tape_free(rv_tape *tape);

/* The number of steps that one evaluation runs. */
size_t rv_tape_size(const rv_tape *tape);

#endif
