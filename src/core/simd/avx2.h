/* The operations of scalar.h on one AVX2 register, for doubled.h. */
#define V1_LANES 4
typedef __m256d vd1;
typedef __m256i vu1;
typedef __m256d vm1;

RV_INLINE vd1 v1_set(double a) { return _mm256_set1_pd(a); }
RV_INLINE vd1 v1_load(const double *p) { return _mm256_loadu_pd(p); }
RV_INLINE void v1_store(double *p, vd1 a) { _mm256_storeu_pd(p, a); }
RV_INLINE vd1 v1_add(vd1 a, vd1 b) { return _mm256_add_pd(a, b); }
RV_INLINE vd1 v1_sub(vd1 a, vd1 b) { return _mm256_sub_pd(a, b); }
RV_INLINE vd1 v1_mul(vd1 a, vd1 b) { return _mm256_mul_pd(a, b); }
RV_INLINE vd1 v1_fma(vd1 a, vd1 b, vd1 c) { return _mm256_fmadd_pd(a, b, c); }
RV_INLINE vd1 v1_div(vd1 a, vd1 b) { return _mm256_div_pd(a, b); }
RV_INLINE vd1 v1_sqrt(vd1 a) { return _mm256_sqrt_pd(a); }
RV_INLINE vd1 v1_ceil(vd1 a) { return _mm256_ceil_pd(a); }
RV_INLINE vd1 v1_min(vd1 a, vd1 b) { return _mm256_min_pd(a, b); }
RV_INLINE vd1 v1_max(vd1 a, vd1 b) { return _mm256_max_pd(a, b); }

/* Only the sign bit of a mask is ever read. */
RV_INLINE vm1 v1_less(vd1 a, vd1 b) { return _mm256_cmp_pd(a, b, _CMP_LT_OQ); }
RV_INLINE vm1 v1_equal(vd1 a, vd1 b) { return _mm256_cmp_pd(a, b, _CMP_EQ_OQ); }
RV_INLINE vm1 v1_is_nan(vd1 a) { return _mm256_cmp_pd(a, a, _CMP_UNORD_Q); }
RV_INLINE vm1 v1_sign_set(vd1 a) { return a; }
RV_INLINE vm1 v1_both(vm1 a, vm1 b) { return _mm256_and_pd(a, b); }
RV_INLINE vm1 v1_either(vm1 a, vm1 b) { return _mm256_or_pd(a, b); }
RV_INLINE vm1 v1_unless(vm1 a, vm1 b) { return _mm256_andnot_pd(b, a); }
RV_INLINE unsigned v1_mask_bits(vm1 a, vm1 b)
{
    return (unsigned)(_mm256_movemask_pd(a) | _mm256_movemask_pd(b) << 4);
}
RV_INLINE vd1 v1_select(vm1 m, vd1 yes, vd1 no) { return _mm256_blendv_pd(no, yes, m); }

RV_INLINE size_t v1_pack(double *p, vm1 chosen, vd1 a)
{
    /* For each mask, the 32-bit words to keep: a hex digit each, from the right. */
    static const int words[16] = {0,      0x10,     0x32,     0x3210,    0x54,   0x5410,
                                  0x5432, 0x543210, 0x76,     0x7610,    0x7632, 0x763210,
                                  0x7654, 0x765410, 0x765432, 0x76543210};
    const int mask = _mm256_movemask_pd(chosen);
    vu1 order = _mm256_srlv_epi32(_mm256_set1_epi32(words[mask]),
                                  _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28));
    v1_store(p, _mm256_castps_pd(_mm256_permutevar8x32_ps(_mm256_castpd_ps(a), order)));
    return (size_t)_mm_popcnt_u32((unsigned)mask);
}

RV_INLINE vu1 v1_bits(vd1 a) { return _mm256_castpd_si256(a); }
RV_INLINE vd1 v1_from_bits(vu1 a) { return _mm256_castsi256_pd(a); }
RV_INLINE vu1 u1_set(uint64_t a) { return _mm256_set1_epi64x((long long)a); }
RV_INLINE vu1 u1_load(const uint64_t *p) { return _mm256_loadu_si256((const __m256i *)p); }
RV_INLINE void u1_store(uint64_t *p, vu1 a) { _mm256_storeu_si256((__m256i *)p, a); }
RV_INLINE vu1 u1_add(vu1 a, vu1 b) { return _mm256_add_epi64(a, b); }
RV_INLINE vu1 u1_sub(vu1 a, vu1 b) { return _mm256_sub_epi64(a, b); }
RV_INLINE vu1 u1_and(vu1 a, vu1 b) { return _mm256_and_si256(a, b); }
RV_INLINE vu1 u1_or(vu1 a, vu1 b) { return _mm256_or_si256(a, b); }
RV_INLINE vu1 u1_xor(vu1 a, vu1 b) { return _mm256_xor_si256(a, b); }
RV_INLINE vu1 u1_min(vu1 a, vu1 b) { return _mm256_min_epu32(a, b); }
/* One count for all lanes: with a count for each, PCG64 takes half as long again on Zen 2. */
RV_INLINE vu1 u1_left(vu1 a, int n) { return _mm256_slli_epi64(a, n); }
RV_INLINE vu1 u1_right(vu1 a, int n) { return _mm256_srli_epi64(a, n); }
/* The full product of the low halves. */
RV_INLINE vu1 u1_mul32(vu1 a, vu1 b) { return _mm256_mul_epu32(a, b); }
/* The low half of `low`, under the low half of `high`. */
RV_INLINE vu1 u1_join(vu1 low, vu1 high)
{
    return _mm256_blend_epi32(low, u1_left(high, 32), 0xaa);
}

RV_INLINE vu1 u1_mul(vu1 a, vu1 b)
{
    vu1 cross = u1_add(u1_mul32(u1_right(a, 32), b), u1_mul32(a, u1_right(b, 32)));
    return u1_add(u1_mul32(a, b), u1_left(cross, 32));
}

RV_INLINE vu1 u1_rotate_right(vu1 a, vu1 n)
{
    return u1_or(_mm256_srlv_epi64(a, n), _mm256_sllv_epi64(a, u1_sub(u1_set(64), n)));
}

/* AVX2 cannot convert 64-bit integers. Bits 62..11 become a mantissa, and the sign falls on the last
 * bit of an exponent, which makes the offset 1/2 or 1. */
RV_INLINE vd1 v1_tail_of_bits(vu1 a)
{
    const vu1 top = u1_right(a, 11), half = v1_bits(v1_set(0.5)), one = v1_bits(v1_set(1));
    const vd1 offset = v1_from_bits(u1_and(u1_or(top, half), one));
    const vd1 tail = _mm256_fmsub_pd(v1_from_bits(u1_or(top, one)), v1_set(0.5), offset);
    /* As an unsigned integer, the upper half of any other tail is larger. */
    return v1_from_bits(_mm256_max_epu32(v1_bits(tail), v1_bits(v1_set(RV_LEAST_UNIFORM))));
}

RV_INLINE vd1 load_halves(const double *low, const double *high)
{
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(low)), _mm_loadu_pd(high), 1);
}

RV_INLINE void load_pair(const double *table, const uint64_t *offset, vd1 pair[2])
{
    vd1 even = load_halves(table + offset[0], table + offset[2]);
    vd1 odd = load_halves(table + offset[1], table + offset[3]);
    pair[0] = _mm256_unpacklo_pd(even, odd), pair[1] = _mm256_unpackhi_pd(even, odd);
}

RV_INLINE void v1_pick_pair(const double *table, size_t width, vu1 row, vd1 pair[2])
{
    uint64_t offset[4];
    u1_store(offset, u1_mul32(u1_and(row, u1_set(15)), u1_set(width)));
    load_pair(table, offset, pair);
}

RV_INLINE void v1_load_rows(const double *table, const uint64_t *offset, vd1 column[8])
{
    for (int k = 0; k < 8; k += 2)
        load_pair(table + k, offset, column + k);
}
