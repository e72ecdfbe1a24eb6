/* Runs the programs of program.h. */
#include "invert/program.h"

#include <stdlib.h>

/* A value that is the same for the whole block has mask 0, and one vector of storage. */
typedef struct {
    const double *values;
    size_t mask;
} slot;

#define OPERAND(k) v_load(in[k].values + (i & in[k].mask))
#define A OPERAND(0)
#define B OPERAND(1)
#define C OPERAND(2)
#define D OPERAND(3)
#define E OPERAND(4)
#define DEFINE_LOOP(name, result)                                                                  \
    static void loop_##name(const slot *restrict in, double *restrict out, size_t n)               \
    {                                                                                              \
        for (size_t i = 0; i < n; i += V_LANES)                                                    \
            v_store(out + i, result);                                                              \
    }
RV_VECTOR_OPERATIONS(DEFINE_LOOP)
#undef A
#undef B
#undef C
#undef D
#undef E

#define LIST_LOOP(name, result) loop_##name,
static void (*const LOOPS[])(const slot *, double *, size_t) = {RV_VECTOR_OPERATIONS(LIST_LOOP)};

RV_COLD void take(const rv_input *lookup, const double *index, double *out, size_t n)
{
    const double last = (double)(lookup->size - 1);
    for (size_t i = 0; i < n; i++)
        out[i] = lookup->array[(ptrdiff_t)rv_min(rv_max(index[i], 0), last)];
}

/* The slot's values, repeated in `spare` if they are all the same. */
RV_INLINE const double *whole_block(const slot *from, size_t n, double *spare)
{
    for (size_t i = 0; !from->mask && i < rv_padded(n); i++)
        spare[i] = from->values[0];
    return from->mask ? from->values : spare;
}

/* `scratch` has room for the program's buffers, each `stride` long. */
static void run_steps(const rv_program *program, const double *t, double *x, size_t n,
                      const rv_place *place, double *scratch, size_t stride)
{
    enum { FIRST_INPUT = 1 + RV_REGISTERS };
    slot slots[FIRST_INPUT + RV_INPUTS];
    double *spare = scratch + program->registers * stride;

    slots[0].values = t, slots[0].mask = SIZE_MAX;
    for (int k = 0; k < program->input_count; k++) {
        const rv_input *input = program->input + k;
        slot *to = slots + FIRST_INPUT + k;
        to->values = input->constant, to->mask = 0;
        if (input->kind == RV_PER_DRAW) {
            to->values = rv_input_block(input, place, n, spare), to->mask = SIZE_MAX;
            spare += stride;
        }
    }
    for (int k = 0; k < program->length; k++) {
        const rv_instruction *step = program->code + k;
        const int last = k + 1 == program->length;
        double *out = last ? x : scratch + (step->target - 1) * stride;
        size_t mask = last ? SIZE_MAX : 0;
        slot in[RV_OPERANDS];
        for (int j = 0; j < RV_OPERANDS; j++) {
            in[j] = slots[step->operand[j]];
            mask |= in[j].mask;
        }
        if (step->operation < RV_OP_call) {
            LOOPS[step->operation](in, out, mask ? n : 1);
        } else {
            const rv_input *input = program->input + (step->operand[1] - FIRST_INPUT);
            const double *first = whole_block(in, n, spare);
            if (step->operation == RV_OP_call) {
                input->callee->apply(input->callee, first, out, n, place);
            } else if (step->operation == RV_OP_take) {
                take(input, first, out, n);
            } else {
                const double *argument[RV_ARGUMENTS] = {first};
                for (int j = 1; j < input->routine->arguments; j++)
                    argument[j] = whole_block(in + j + 1, n, spare + j * stride);
                input->routine->run[RV_LEVEL](argument, out, n);
            }
            mask = SIZE_MAX;
            rv_pad(out, n);
        }
        slots[step->target].values = out, slots[step->target].mask = mask;
    }
}

/* Programs nest, so each keeps only this much scratch on the stack: enough for location and scale
 * on a whole block, and for any program on a few values. Beside the work of a longer program,
 * malloc costs nothing. */
enum { STACKED = 3 * RV_BLOCK, FEW = 2 * RV_PAD };

static void program_run(const rv_kernel *self, const double *t, double *x, size_t n,
                        const rv_place *place)
{
    const rv_program *program = (const rv_program *)self;
    const size_t stride = rv_padded(n), needed = (size_t)program->buffers * stride;
    RV_ALIGNED double stacked[STACKED];
    if (needed <= STACKED) {
        run_steps(program, t, x, n, place, stacked, stride);
        return;
    }
    char *memory = malloc(needed * sizeof(double) + RV_CACHE_LINE);
    if (memory) {
        double *aligned = (double *)(memory + (0 - (uintptr_t)memory) % RV_CACHE_LINE);
        run_steps(program, t, x, n, place, aligned, stride);
        free(memory);
        return;
    }
    for (size_t done = 0; done < n; done += FEW) {
        rv_place part = {0, NULL, 0, NULL};
        if (place && (part = *place).which)
            part.which += done;
        else
            part.offset += done;
        run_steps(program, t + done, x + done, n - done < FEW ? n - done : FEW, &part, stacked,
                  FEW);
    }
}
