/* The quantile of the unit exponential law. A program of one step would take a tenth longer. */

static void exponential_quantile(const rv_kernel *self, const double *restrict t,
                                 double *restrict x, size_t n, const rv_place *place)
{
    (void)self, (void)place;
    RV_UNROLL(2)
    for (size_t i = 0; i < n; i += V_LANES)
        v_store(x + i, v_exponential(v_load(t + i)));
}
