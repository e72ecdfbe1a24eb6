/* The parts of a saddle-point expansion, in which no large terms cancel:
 * x^a exp(-x) / Gamma(a + 1) = exp(a v_log_less_tangent(x / a) - v_stirling(a)) / sqrt(2 pi a). */

#define LOG_ROOT_TWO_PI 0.9189385332046727418
/* From here on, eight terms of Stirling's series are good to 2e-18. */
#define STIRLING_FROM 10

/* log(r) - d, where d = r - 1. The caller gives both, so that neither is rounded twice. */
RV_INLINE vd v_log_less_tangent(vd r, vd d)
{
    /* With s = d / (2 + d), log(r) is 2 atanh(s). Where |s| < 1/3, sixteen terms are enough; beyond
     * that the plain difference loses under two bits. */
    static const double ODD[] = {2. / 3,  2. / 5,  2. / 7,  2. / 9,  2. / 11, 2. / 13,
                                 2. / 15, 2. / 17, 2. / 19, 2. / 21, 2. / 23, 2. / 25,
                                 2. / 27, 2. / 29, 2. / 31, 2. / 33};
    vd s = v_div(d, v_add(d, v_set(2))), s2 = v_mul(s, s);
    vd close = v_mul(s, v_sub(v_mul(s2, v_polynomial(s2, ODD, COUNT(ODD))), d));
    vm is_close = v_less(v_abs(s), v_set(1. / 3));
    return v_all(is_close) ? close : v_select(is_close, close, v_sub(v_log(r), d));
}

RV_INLINE vd v_stirling_series(vd a)
{
    static const double BERNOULLI[] = {1. / 12,   -1. / 360,      1. / 1260, -1. / 1680,
                                       1. / 1188, -691. / 360360, 1. / 156,  -3617. / 122400};
    vd inverse = v_div(v_set(1), a);
    return v_mul(inverse, v_polynomial(v_mul(inverse, inverse), BERNOULLI, COUNT(BERNOULLI)));
}

/* log(Gamma(a + 1)) - (a + 1/2) log(a) + a - log(sqrt(2 pi)) for a > 0, to 1e-14 plus 2 ulps. */
RV_INLINE vd v_stirling(vd a)
{
    vm small = v_less(a, v_set(STIRLING_FROM));
    if (!v_any(small))
        return v_stirling_series(a);
    /* Move up by the recurrence, dividing as it goes so that the logarithms stay small. */
    vd above = v_add(a, v_set(STIRLING_FROM)), product = v_set(1), inverse = v_div(v_set(1), above);
    for (int k = 1; k < STIRLING_FROM; k++)
        product = v_mul(product, v_mul(v_add(a, v_set(k)), inverse));
    vd rise = v_mul(v_add(a, v_set(0.5)), v_sub(v_log(above), v_log(a)));
    vd correction = v_sub(v_sub(rise, v_log(product)), v_set(STIRLING_FROM));
    return v_add(v_stirling_series(v_select(small, above, a)),
                 v_select(small, correction, v_set(0)));
}
