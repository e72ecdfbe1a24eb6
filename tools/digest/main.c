/* Drives each usable back end and the families, and prints lines of "back end, part, digest".
 * The inputs come from exactly rounded operations alone, so every platform must print the same. */
#include "backends/dispatch.h"
#include "fit/rows_fit.h"
#include "invert/cubics.h"
#include "invert/piece.h"
#include "invert/program.h"
#include "weights/guide.h"

#include "digest.h"
#include "routines.h"

enum { ROUNDS = 200, ITEMS = 1000, CELLS = 64 };

const rv_backend *rv_chosen_backend = &rv_backend_scalar;

static void apply(const rv_kernel *kernel)
{
    const ptrdiff_t shape = RV_BLOCK;
    const rv_place place = {1, &shape, 0, NULL};
    size_t n = any_length();
    fill_tails(t);
    kernel->apply(kernel, t, x, n, &place);
    absorb(x, n);
}

/* A quantile function with a jump and a kink, so that some rows are marked. */
static void rough_quantile(const rv_kernel *self, const double *from, double *to, size_t n,
                           const rv_place *place)
{
    (void)self, (void)place;
    for (size_t i = 0; i < n; i++) {
        double v = fabs(from[i]);
        to[i] = rv_is_upper(from[i]) ? 1 / sqrt(v) + (v < 0.3) : rv_max(v, 2 * v - 0.1);
    }
}

static const rv_kernel ROUGH = {rough_quantile};

static void check_pcg(int dxsm)
{
    rv_pcg pcg = {{0x0123456789abcdefu, UINT64_MAX}, {UINT64_MAX, 0xfedcba9876543210u}, dxsm};
    rv_pcg_lanes lanes;
    rv_pcg_spread(&pcg, 1000003, &lanes);
    for (int k = 0; k < ROUNDS; k++) {
        size_t n = any_length();
        if (k == 1)
            lanes.low[3] = lanes.high[3] = 0; /* gives a uniform of exactly 0 */
        backend->pcg_fill(&lanes, t, n, x);
        absorb(t, n);
    }
    report(dxsm ? "pcg64dxsm" : "pcg64");
}

static void check_recurrences(void)
{
    static rv_mt19937 twister;
    rv_sfc64 chaotic = {0, 0, 1, 0}; /* starts with a uniform of exactly 0 */
    for (int k = 0; k < RV_MT_WORDS; k++)
        twister.key[k] = (uint32_t)random_word();
    twister.used = 1;
    for (int k = 0; k < ROUNDS; k++) {
        size_t n = any_length();
        backend->mt19937_fill(&twister, t, n, x);
        absorb(t, n);
        backend->sfc64_fill(&chaotic, t, n, x);
        absorb(t, n);
    }
    report("mt19937_and_sfc64");
}

static void check_rows(void)
{
    static RV_ALIGNED double table[RV_MAX_ROWS * RV_ROW];
    const rv_knots knots[2] = {{NULL, NULL, 0}, {NULL, NULL, 0}};
    rv_rows rows = {{rv_rows_lookup}, &ROUGH, table, 0, 0};
    rv_rows_report fit;
    if (rv_rows_fit(&rows, table, knots, 1e-10, &fit))
        exit(EXIT_FAILURE);
    absorb(table, fit.rows * RV_ROW);
    report("rows_fit");
    for (int k = 0; k < ROUNDS; k++)
        apply(&rows.kernel);
    report("rows_lookup");
}

static void check_cubics(void)
{
    static RV_ALIGNED double table[RV_CUBIC_TABLE];
    const rv_kernel exact = {rv_normal_quantile};
    const rv_cubics cubics = {{rv_cubics_lookup}, &exact, table};
    rv_cubics_fit(&exact, table);
    for (int k = 0; k < ROUNDS; k++)
        apply(&cubics.kernel);
    report("cubics_lookup");
}

/* A curved piece, a gap and an atom. A power law would bring in the platform's pow. */
static void check_pieces(void)
{
    const rv_piece piece[] = {
        {0, 2, 0, 0.25, 0.75, 0, 0, RV_POLYNOMIAL, 0, 2, {0.25, 0.125, 0.125}},
        {3, 3, 0.75, 0, 0.25, 0, 0, RV_ATOM, 3, 0, {0}}};
    const rv_pieces law = {{rv_pieces_invert}, piece, COUNT(piece), 1, 0};
    for (int k = 0; k < ROUNDS; k++)
        apply(&law.kernel);
    report("pieces_invert");
}

static void check_standard(rv_kernel kernel, const char *name)
{
    for (int k = 0; k < 20 * ROUNDS; k++)
        apply(&kernel);
    report(name);
}

static void check_guided(void)
{
    static double weight[ITEMS], value[ITEMS];
    static uint64_t key[ITEMS];
    static uint32_t guide[ITEMS + 2];
    rv_guided law = {.kernel = {rv_guided_lookup}, .count = ITEMS, .fallback = &ROUGH};
    for (int i = 0; i < ITEMS; i++) {
        weight[i] = i % 7 ? ldexp(uniform(), -(i % 20)) : 0;
        value[i] = i % 5 ? uniform() : NAN;
    }
    for (int k = 0; k < ROUNDS; k++) {
        law.cells = 1 + random_word() % ITEMS;
        law.value = k % 2 ? value : NULL;
        rv_guided_build(&law, weight, 1, key, guide);
        apply(&law.kernel);
    }
    report("guided_lookup");
}

/* Valid arguments for normal_between: t, loc, scale, low and high. */
static void fill_normal(double operand[RV_OPERANDS][RV_BLOCK])
{
    fill_tails(operand[0]);
    for (size_t i = 0; i < RV_BLOCK; i++) {
        double low = 80 * uniform() - 40, width = ldexp(8, -(int)(random_word() % 16));
        operand[1][i] = uniform();
        operand[2][i] = 0.5 + uniform();
        operand[3][i] = random_word() % 4 ? low : -INFINITY;
        operand[4][i] = random_word() % 4 ? low + width : INFINITY;
    }
}

static void check_operation(int operation)
{
    static double operand[RV_OPERANDS][RV_BLOCK];
    const ptrdiff_t shape = RV_BLOCK;
    rv_instruction step = {(uint8_t)operation, 1, {0}};
    rv_program program = {.kernel = {rv_program_run},
                          .code = &step,
                          .length = 1,
                          .input_count = RV_OPERANDS,
                          .registers = 1,
                          .buffers = 2 + RV_OPERANDS};
    for (int k = 0; k < ROUNDS; k++) {
        for (int j = 0; j < RV_OPERANDS; j++) {
            rv_input *input = program.input + j;
            for (size_t i = 0; i < RV_BLOCK; i++)
                operand[j][i] = k % 2 ? any_value() : uniform() / 2;
            *input = (rv_input){.kind = RV_PER_DRAW,
                                .callee = &ROUGH,
                                .array = operand[j],
                                .shape = &shape,
                                .size = RV_BLOCK,
                                .ndim = 1};
            step.operand[j] = (uint8_t)(1 + RV_REGISTERS + j);
        }
        if (operation == RV_OP_normal_between)
            fill_normal(operand);
        if (operation == RV_OP_exponential)
            fill_tails(operand[0]);
        if (operation >= RV_OP_call) {
            program.input[1].kind = operation == RV_OP_call ? RV_CALLEE : RV_LOOKUP;
        } else if (k % 3 == 0) {
            program.input[2].kind = RV_CONSTANT;
            for (size_t i = 0; i < RV_PAD; i++)
                program.input[2].constant[i] = operand[2][0];
        }
        apply(&program.kernel);
    }
    report(rv_operation_names[operation]);
}

static void check_stores(void)
{
    int64_t whole[RV_BLOCK];
    float single[RV_BLOCK];
    for (int k = 0; k < ROUNDS; k++) {
        size_t n = any_length();
        for (size_t i = 0; i < n; i++) {
            x[i] = any_value();
            t[i] = fabs(x[i]) < 0x1p63 ? x[i] : 0;
        }
        backend->store_int64(t, whole, n);
        backend->store_float32(x, single, n, -0x1p100, 700);
        for (size_t i = 0; i < n; i++)
            absorb_word((uint64_t)whole[i]), absorb_word(rv_bits(single[i]));
    }
    report("stores");
}

static void check_rejection(void)
{
    static double table[4 * (CELLS + 2)], cell[RV_BLOCK], value[RV_BLOCK], factor[RV_BLOCK];
    static double kept[RV_BLOCK + RV_PAD], open[3 * RV_BLOCK], steps[RV_BLOCK];
    for (size_t i = 0; i < RV_BLOCK; i++)
        steps[i] = (double)(random_word() % CELLS);
    for (size_t i = 0; i < COUNT(table); i++)
        table[i] = (uniform() + (double)(i % 2)) / 2;
    for (int k = 0; k < ROUNDS; k++) {
        size_t n = rv_padded(any_length());
        rv_screened screened = {kept, open, 0, 0};
        for (size_t i = 0; i < n; i++)
            cell[i] = (double)(random_word() % CELLS), value[i] = uniform();
        fill_tails(t);
        backend->place_on_axis(table, cell, t, n, x, factor);
        absorb(x, n), absorb(factor, n);

        double unset[3 * RV_BLOCK] = {0};
        rv_screened placed = {kept, unset, 0, 0};
        backend->place_in_steps(table, steps, t, CELLS / 2, &placed);
        absorb(kept, placed.kept_count), absorb(unset, 3 * placed.open_count);

        if (k % 2)
            fill_tails(cell);
        backend->screen(table, cell, k % 2 ? CELLS : 0, t, x, n, &screened);
        absorb(kept, screened.kept_count), absorb(open, 3 * screened.open_count);

        if (k % 3 == 0)
            value[random_word() % RV_PAD] = k % 9 ? -1 : NAN;
        if (k % 2)
            for (size_t i = 0; i < RV_PAD; i++)
                factor[i] = 0.75;
        ptrdiff_t count = backend->keep(value, factor, k % 2 ? 0 : SIZE_MAX, 1, t, x, n, kept);
        absorb_word((uint64_t)count);
        absorb(kept, count < 0 ? 0 : (size_t)count);
    }
    report("rejection");
}

int main(void)
{
    for (int index = 0; (backend = rv_usable_backend(index)) != NULL; index++) {
        rv_chosen_backend = backend;
        check_pcg(0);
        check_pcg(1);
        check_recurrences();
        check_rows();
        check_cubics();
        check_pieces();
        check_standard((rv_kernel){rv_exponential_quantile}, "exponential_quantile");
        check_standard((rv_kernel){rv_plain_exponential}, "plain_exponential");
        check_standard((rv_kernel){rv_normal_quantile}, "normal_quantile");
        check_guided();
        for (int operation = 0; operation < RV_OP_routine; operation++)
            check_operation(operation);
        check_stores();
        check_rejection();
        check_routines(index);
    }
    return 0;
}
