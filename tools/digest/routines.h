/* Drives every routine of src/core/families/ with valid arguments. */
#include "digest.h"
#include "families/registry.h"

#include <string.h>

enum { ROUTINE_ROUNDS = 4 };

/* The first row whose prefix fits a routine's name has a letter for each of its arguments. A
 * quantile takes a signed tail in place of the first. */
static const struct {
    const char *prefix, *letters;
} ARGUMENTS[] = {
    {"angle", "pp"},
    {"beta", "uppr"},
    {"binomial_log_tail", "krNu"},
    {"binomial", "kNu"},
    {"gamma", "ppr"},
    {"hypergeometric", "kNNn"},
    {"log_f", "rppr"},
    {"log_less_tangent", "pp"},
    {"logseries", "ku"},
    {"mills", "p"},
    {"negative_binomial_log_tail", "krpu"},
    {"negative_binomial", "kpu"},
    {"noncentral", "pppp"},
    {"normal", "r"},
    {"poisson_log_tail", "krp"},
    {"poisson", "kp"},
    {"power", "pu"},
    {"semicircle", "u"},
    {"stirling", "p"},
    {"student_t", "rp"},
    {"vonmises_log_tail", "rrrp"},
    {"vonmises", "rrp"},
    {"wald_log_tail", "prpp"},
    {"wald", "ppp"},
    {"zipf_sum", "a"},
    {"zipf", "ka"},
};

static double argument(char letter)
{
    const double u = uniform(), positive = ldexp(1 + u, (int)(random_word() % 12) - 4);
    switch (letter) {
    case 'u':
        return u;
    case 'r':
        return 6 * u - 3;
    case 'k':
        return 1 + floor(50 * u);
    case 'n':
        return 51 + floor(20 * u);
    case 'N':
        return 50 + floor(8 * positive);
    case 'a':
        return 1.5 + positive / 16;
    default:
        return positive;
    }
}

static void give_up(const char *routine, const char *problem)
{
    fprintf(stderr, "%s %s in ARGUMENTS of tools/digest/routines.h\n", routine, problem);
    exit(EXIT_FAILURE);
}

static const char *letters_of(const rv_listed_routine *routine)
{
    for (size_t row = 0; row < COUNT(ARGUMENTS); row++)
        if (strstr(routine->name, ARGUMENTS[row].prefix) == routine->name &&
            strlen(ARGUMENTS[row].letters) >= (size_t)routine->arguments)
            return ARGUMENTS[row].letters;
    give_up(routine->name, "needs a row");
    return NULL;
}

static void check_routine(const rv_listed_routine *routine)
{
    static RV_ALIGNED double values[RV_ARGUMENTS][RV_BLOCK];
    const double *const in[RV_ARGUMENTS] = {values[0], values[1], values[2], values[3]};
    const char *letters = letters_of(routine);
    size_t finite = 0, total = 0;
    for (int k = 0; k < ROUTINE_ROUNDS; k++) {
        const size_t n = any_length();
        for (int j = 0; j < routine->arguments; j++)
            for (size_t i = 0; i < RV_BLOCK; i++)
                values[j][i] = argument(letters[j]);
        if (strstr(routine->name, "quantile"))
            fill_tails(values[0]);
        routine->run(in, x, n);
        absorb(x, n);
        for (size_t i = 0; i < n; i++, total++)
            finite += fabs(x[i]) < INFINITY;
    }
    if (2 * finite < total)
        give_up(routine->name, "gives few finite values from its row");
    report(routine->name);
}

/* A routine with no arguments reads a table that only the package can fit. */
static void check_routines(int level)
{
    for (int family = 0; family < RV_FAMILY_COUNT; family++)
        for (const rv_listed_routine *routine = RV_REGISTRY[family][level]; routine->name;
             routine++)
            if (routine->arguments)
                check_routine(routine);
}
