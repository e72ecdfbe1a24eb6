/* Arithmetic on numbers with a wide exponent, each with a bound on its error.
 *
 * A number is m 2^e, with e counted in RV_BIT. Whatever fits a float with room to spare is plain,
 * and has e = 0. There are three kinds:
 *   - With r >= 0, the error is at most r 2^e.
 *   - Among those, noise has an r that is not well below |m|, so even its sign is in doubt.
 *   - With r < 0 it is blurred: its sign is right, but its exponent may be off by -r. That is how
 *     exp(-1e300) is known to be negligible, though no digit of it is known. Its e is never 0.
 * An exponent is never clipped. One that overflows stands for a size beyond all others.
 */

#define BITS(count) v_set((count) * RV_BIT)
/* Below this exponent a result is made plain. Beyond the second, sums of exponents are rounded. */
#define PLAIN_EXPONENT 700
#define EXACT_EXPONENT 0x1p51
/* A blur of up to this many bits can still be told as an error. */
#define SLIGHT_BLUR 64

RV_INLINE wide chosen(vm m, wide yes, wide no)
{
    wide a = {v_select(m, yes.m, no.m), v_select(m, yes.e, no.e), v_select(m, yes.r, no.r)};
    return a;
}

RV_INLINE wide wide_of(vd m, vd e, vd r)
{
    wide a = {m, e, r};
    return a;
}

RV_INLINE wide exactly(double x) { return plainly(v_set(x), v_set(0)); }
RV_INLINE wide negated(wide a) { return wide_of(v_neg(a.m), a.e, a.r); }
RV_INLINE wide magnitude(wide a) { return wide_of(v_abs(a.m), a.e, a.r); }
RV_INLINE vm is_plain(wide a) { return v_is_zero(a.e); }
RV_INLINE vm is_blurred(wide a) { return v_less(a.r, v_set(0)); }
RV_INLINE vm is_noise(wide a) { return v_less(v_abs(a.m), v_add(a.r, a.r)); }
RV_INLINE vm is_exact_zero(wide a) { return v_both(v_is_zero(a.m), v_at_most(a.r, v_set(0))); }
RV_INLINE vd blur_of(wide a) { return v_max(v_neg(a.r), v_set(0)); }
RV_INLINE vd in_bits(vd e) { return v_mul(e, v_set(RV_PER_BIT)); }

/* So blurred that it is not even known to be large or small. */
RV_INLINE vm is_unknown(wide a)
{
    return v_less(v_max(v_mul(v_abs(a.e), v_set(0.5)), BITS(SLIGHT_BLUR)), v_neg(a.r));
}

/* Rounded up to a whole number of bits. */
RV_INLINE vd whole_bits(vd e)
{
    return v_select(v_less(v_abs(e), BITS(0x1p52)), v_mul(v_ceil(in_bits(e)), BITS(1)), e);
}

/* What rounding may have taken from the exponent e. */
RV_INLINE vd slack_of(vd e)
{
    return v_muladd(v_min(v_abs(e), v_set(DBL_MAX)), v_set(0x1p-51), BITS(2));
}

/* With |m| in [1, 2), or r if m is 0. Floats beyond 2^1000 or 2^-1000 are only scaled by that. */
RV_INLINE wide normalised(wide a)
{
    vd size = v_select(v_is_zero(a.m), a.r, v_abs(a.m));
    size = v_min(v_max(size, v_set(0x1p-1000)), v_set(0x1p1000));
    const vu biased = u_right(v_bits(size), 52);
    const vd scale = v_from_bits(u_left(u_sub(u_set(2046), biased), 52));
    const vd shift = v_sub(v_from_bits(u_or(biased, v_bits(BITS(0x1p52)))), BITS(0x1p52 + 1023));
    return wide_of(v_mul(a.m, scale), v_add(a.e, shift),
                   v_select(is_blurred(a), a.r, v_mul(a.r, scale)));
}

/* Noise that covers a normalised, blurred number. */
RV_INLINE wide as_noise(wide a)
{
    return wide_of(v_set(0), whole_bits(v_add(v_sub(a.e, a.r), BITS(2))), v_set(1));
}

/* Restores the rules above, for an m that is within 2^200 of 1 unless it is 0 or not finite. */
RV_INLINE wide settled(wide a)
{
    const vm rounded = v_unless(v_less(BITS(EXACT_EXPONENT), v_abs(a.e)), is_blurred(a));
    if (v_any(rounded)) {
        const vd slack = slack_of(a.e);
        const wide noise = {v_set(0), v_add(a.e, slack), v_add(v_abs(a.m), a.r)};
        a = chosen(rounded, chosen(is_noise(a), noise, wide_of(a.m, a.e, v_neg(slack))), a);
    }
    const vm blurred = is_blurred(a);
    const vm fits = v_unless(v_less(v_abs(a.e), BITS(PLAIN_EXPONENT)), blurred);
    const vd scale = v_select(fits, v_power_of_two(in_bits(a.e)), v_set(1));
    a = wide_of(v_mul(a.m, scale), v_select(fits, v_set(0), a.e), v_mul(a.r, scale));
    const vm special = v_either(v_is_nan(v_add(v_sub(a.m, a.m), a.e)), is_exact_zero(a));
    if (v_any(v_either(special, v_both(blurred, v_either(is_plain(a), v_is_infinite(a.e)))))) {
        const vd m = v_select(v_unless(v_is_nan(a.e), is_exact_zero(a)), a.e, a.m);
        a.r = v_select(v_both(blurred, v_is_infinite(a.e)), BITS(-1), a.r);
        a = chosen(v_both(blurred, is_plain(a)), wide_of(v_mul(a.m, v_set(0.5)), BITS(1), a.r), a);
        a = chosen(special, plainly(m, v_set(0)), a);
    }
    return a;
}

/* The nearest float. One that overflows for certain is an exact infinity. */
RV_COLD wide narrowed(wide a)
{
    if (v_all(is_plain(a)))
        return a;
    const wide b = normalised(a);
    const vd m = v_ldexp(b.m, in_bits(b.e));
    const wide cover = chosen(is_blurred(b), as_noise(b), b);
    vd r = v_add(v_ldexp(cover.r, in_bits(cover.e)), v_set(0x1p-1074));
    const vm in_doubt = v_either(is_noise(b), is_unknown(b));
    r = v_select(v_is_infinite(m), v_select(in_doubt, v_set(INFINITY), v_set(0)), r);
    return chosen(is_plain(a), a, plainly(m, r));
}

/* The product of normalised numbers, of which at least one is blurred. */
RV_INLINE wide blurred_product(wide a, wide b)
{
    const vd e = v_add(a.e, b.e);
    const wide product = {v_mul(a.m, b.m), e,
                          v_neg(v_add(v_add(blur_of(a), blur_of(b)), slack_of(e)))};
    const vm noise = v_either(is_noise(a), is_noise(b));
    if (!v_any(noise))
        return product;
    const vd size =
        v_mul(v_add(v_abs(a.m), v_max(a.r, v_set(0))), v_add(v_abs(b.m), v_max(b.r, v_set(0))));
    return chosen(noise, wide_of(v_set(0), as_noise(product).e, size), product);
}

/* A call may have overflowed to give an infinity, so its product with what underflows is unknown.
 */
RV_INLINE vm is_indeterminate(vd m, vd other_exponent)
{
    return v_both(v_is_infinite(m), v_less(other_exponent, v_set(0)));
}

RV_COLD wide wide_product(wide a, wide b)
{
    const vm unknown = v_either(is_indeterminate(a.m, b.e), is_indeterminate(b.m, a.e));
    a = normalised(a), b = normalised(b);
    wide y = product_of(a, b);
    y.e = v_add(a.e, b.e);
    const vm blurred = v_either(is_blurred(a), is_blurred(b));
    if (v_any(blurred))
        y = chosen(blurred, blurred_product(a, b), y);
    y.m = v_select(unknown, v_set(NAN), y.m);
    return settled(y);
}

RV_COLD wide wide_quotient(wide a, wide b)
{
    const vm unknown = is_indeterminate(a.m, v_neg(b.e));
    a = normalised(a), b = normalised(b);
    const vd m = v_div(a.m, b.m);
    wide y = {m, v_sub(a.e, b.e), error_of_quotient(a, b, m)};
    const vm blurred = v_either(is_blurred(a), is_blurred(b));
    if (v_any(blurred)) {
        const vd inverse = v_div(v_set(1), b.m);
        const vd r = v_select(is_blurred(b), b.r, error_of_quotient(exactly(1), b, inverse));
        y = chosen(blurred, blurred_product(a, wide_of(inverse, v_neg(b.e), r)), y);
    }
    y.m = v_select(unknown, v_set(NAN), y.m);
    return settled(y);
}

/* A normalised number in units of 2^top, which is at least its own exponent. */
RV_INLINE wide aligned(wide a, vd top)
{
    const vd shift = in_bits(v_min(v_sub(a.e, top), v_set(0)));
    const vd scale = v_power_of_two(v_max(shift, v_set(-PLAIN_EXPONENT)));
    const vd m = v_mul(a.m, scale), r = v_mul(a.r, scale);
    const vm lost = v_both(v_less(shift, v_set(-PLAIN_EXPONENT)), v_is_finite(m));
    return chosen(lost, plainly(v_set(0), v_add(r, v_abs(m))), plainly(m, r));
}

/* An exponent that a normalised number does not exceed. */
RV_INLINE vd reach_of(wide a)
{
    const vd spread = v_select(v_less(a.r, v_set(0x1p24)), BITS(26), v_set(INFINITY));
    return v_add(a.e, v_select(is_blurred(a), v_sub(BITS(2), a.r), spread));
}

RV_COLD wide wide_sum(wide a, wide b)
{
    a = normalised(a), b = normalised(b);
    a.e = v_select(is_exact_zero(a), v_set(-INFINITY), a.e);
    b.e = v_select(is_exact_zero(b), v_set(-INFINITY), b.e);
    const vm second = v_less(a.e, b.e), blurred = v_either(is_blurred(a), is_blurred(b));
    wide large = chosen(second, b, a), small = chosen(second, a, b), rough = large;
    vm stays_blurred = blurred;
    if (v_any(blurred)) {
        /* It stays blurred if the larger is, or might not be the larger, unless they can cancel. */
        const vd least = v_sub(large.e, blur_of(large)), reach = reach_of(small);
        const vm apart = v_less(reach, least);
        const vm alike =
            v_unless(v_less(v_set(0), v_mul(a.m, b.m)), v_either(is_noise(a), is_noise(b)));
        stays_blurred = v_either(v_both(apart, is_blurred(large)), v_unless(alike, apart));
        stays_blurred = v_both(v_both(stays_blurred, blurred), v_is_finite(v_add(a.m, b.m)));
        rough.r = v_sub(BITS(-1), v_max(v_sub(reach, large.e), blur_of(large)));
        const vm unknown = v_either(is_unknown(large), v_unless(is_unknown(small), apart));
        large = chosen(is_blurred(large), as_noise(large), large);
        small = chosen(is_blurred(small), as_noise(small), small);
        large.m = v_select(unknown, v_set(NAN), large.m);
    }
    const vd top = v_max(large.e, small.e);
    large = aligned(large, top), small = aligned(small, top);
    const vd m = v_add(large.m, small.m);
    return settled(chosen(stays_blurred, rough, wide_of(m, top, error_of_sum(large, small, m))));
}
