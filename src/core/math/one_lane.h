/* The vector functions at one number, for code whose loops differ too much from entry to entry to
 * share a vector. Unlike those of the C library, they give the same bits on every machine. */

RV_INLINE double first_lane(vd a)
{
    RV_ALIGNED double lanes[V_LANES];
    v_store(lanes, a);
    return lanes[0];
}

RV_COLD double one_exp(double x) { return first_lane(v_exp(v_set(x))); }
RV_COLD double one_expm1(double x) { return first_lane(v_expm1(v_set(x))); }
RV_COLD double one_log(double x) { return first_lane(v_log(v_set(x))); }
RV_COLD double one_log1p(double x) { return first_lane(v_log1p(v_set(x))); }

/* log(1 - p) from log(p) */
RV_INLINE double one_log_complement(double log_p)
{
    return log_p > -LN2_HIGH ? one_log(-one_expm1(log_p)) : one_log1p(-one_exp(log_p));
}

/* The upper tail at which a search for the signed tail t stops, if it allows `tie` of t. */
RV_INLINE double one_upper_goal(double t, double tie) { return (t > 0) - (t - tie * fabs(t)); }

/* Defines the routine `name` as an expression in the numbers ENTRY(0), ENTRY(1)... */
#define RV_ENTRY_ROUTINE(name, result)                                                             \
    static void name(const double *const *in, double *out, size_t n)                               \
    {                                                                                              \
        for (size_t i = 0; i < rv_padded(n); i++)                                                  \
            out[i] = i < n ? (result) : 0;                                                         \
    }
#define ENTRY(k) in[k][i]
