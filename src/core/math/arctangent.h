/* The arctangent, from its Taylor series. */

#define HALF_TURN 3.141592653589793
/* Above this, the angle is measured from the diagonal. Twenty terms then reach rounding. */
#define TAN_PI_OVER_8 0.41421356237309503

/* atan2(y, x) for y >= 0, good to 3 ulps. They must not both be 0, nor both infinite. */
RV_INLINE vd v_angle(vd y, vd x)
{
    static const double ODD[] = {-1. / 3,  1. / 5,   -1. / 7,  1. / 9,   -1. / 11,
                                 1. / 13,  -1. / 15, 1. / 17,  -1. / 19, 1. / 21,
                                 -1. / 23, 1. / 25,  -1. / 27, 1. / 29,  -1. / 31,
                                 1. / 33,  -1. / 35, 1. / 37,  -1. / 39, 1. / 41};
    vd size = v_abs(x), small = v_min(y, size), large = v_max(y, size);
    vm diagonal = v_less(v_mul(large, v_set(TAN_PI_OVER_8)), small);
    vd r = v_div(v_select(diagonal, v_sub(small, large), small),
                 v_select(diagonal, v_add(small, large), large));
    vd r2 = v_mul(r, r), angle = v_muladd(v_mul(r, r2), v_polynomial(r2, ODD, COUNT(ODD)), r);
    angle = v_add(angle, v_select(diagonal, v_set(HALF_TURN / 4), v_set(0)));
    angle = v_select(v_less(size, y), v_sub(v_set(HALF_TURN / 2), angle), angle);
    return v_select(v_less(x, v_set(0)), v_sub(v_set(HALF_TURN), angle), angle);
}
