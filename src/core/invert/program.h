/* A kernel given as a program: a short list of operations, each applied to a whole block. */
#ifndef RV_PROGRAM_H
#define RV_PROGRAM_H

#include "invert/routine.h"

/* Room for the longest program of any family. Each register or array input takes a block of stack.
 */
enum { RV_REGISTERS = 10, RV_INPUTS = 20, RV_ARRAY_INPUTS = 6, RV_OPERANDS = 5 };

/* X(name, the result from operands A to E) */
#define RV_VECTOR_OPERATIONS(X)                                                                    \
    X(add, v_add(A, B))                                                                            \
    X(subtract, v_sub(A, B))                                                                       \
    X(multiply, v_mul(A, B))                                                                       \
    X(divide, v_div(A, B))                                                                         \
    X(multiply_add, v_muladd(A, B, C))                                                             \
    X(negative, v_neg(A))                                                                          \
    X(absolute, v_abs(A))                                                                          \
    X(minimum, v_min(A, B))                                                                        \
    X(maximum, v_max(A, B))                                                                        \
    X(if_signed, v_select(v_sign_set(A), B, C))                                                    \
    X(flip, v_flip(A, B))                                                                          \
    X(if_less, v_select(v_less(A, B), C, D))                                                       \
    X(floor, v_floor(A))                                                                           \
    X(ceil, v_ceil(A))                                                                             \
    X(sqrt, v_sqrt(A))                                                                             \
    X(exp, v_exp(A))                                                                               \
    X(expm1, v_expm1(A))                                                                           \
    X(log, v_log(A))                                                                               \
    X(log1p, v_log1p(A))                                                                           \
    X(exponential, v_exponential(A))                                                               \
    X(cot_pi, v_cot_pi(A))                                                                         \
    X(normal_between, v_normal_between(A, B, C, D, E))

#define RV_ENUMERATE(name, result) RV_OP_##name,
enum {
    RV_VECTOR_OPERATIONS(RV_ENUMERATE) RV_OP_call, /* the kernel in input B, applied to A */
    RV_OP_take,                                    /* the array in input B, at the indices A */
    RV_OP_routine,                                 /* the routine in input B, on A, C, D and E */
    RV_OPERATION_COUNT
};

/* Slot 0 is t, the next RV_REGISTERS are registers, and the inputs follow. The last instruction
 * writes the result. No instruction writes a register that it reads. */
typedef struct {
    uint8_t operation, target, operand[RV_OPERANDS];
} rv_instruction;

typedef enum { RV_CONSTANT, RV_PER_DRAW, RV_LOOKUP, RV_CALLEE, RV_ROUTINE } rv_input_kind;

typedef struct {
    rv_input_kind kind;
    double constant[RV_PAD];
    const rv_kernel *callee;
    const rv_routine *routine;
    /* C-ordered. RV_PER_DRAW broadcasts it against the result; RV_LOOKUP needs size > 0. */
    const double *array;
    const ptrdiff_t *shape;
    size_t size;
    int ndim;
} rv_input;

typedef struct {
    rv_kernel kernel;
    const rv_instruction *code;
    int length, input_count;
    int buffers; /* blocks of scratch: its registers, then its array inputs, then spare ones */
    int registers;
    rv_input input[RV_INPUTS];
} rv_program;

extern const char *const rv_operation_names[RV_OPERATION_COUNT];

/* The input's values for n draws from `place`, padded: in `buffer`, or where they already lie. */
const double *rv_input_block(const rv_input *input, const rv_place *place, size_t n,
                             double *buffer);

#endif
