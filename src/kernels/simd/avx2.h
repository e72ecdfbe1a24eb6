/* The operations of scalar.h in four AVX2 lanes. */
#define V_LANES 4
typedef __m256d vd;
typedef __m256i vu;
typedef __m256d vm;

RV_INLINE vd v_set(double a) { return _mm256_set1_pd(a); }
RV_INLINE vd v_load(const double *p) { return _mm256_loadu_pd(p); }
RV_INLINE void v_store(double *p, vd a) { _mm256_storeu_pd(p, a); }
RV_INLINE vd v_add(vd a, vd b) { return _mm256_add_pd(a, b); }
RV_INLINE vd v_sub(vd a, vd b) { return _mm256_sub_pd(a, b); }
RV_INLINE vd v_mul(vd a, vd b) { return _mm256_mul_pd(a, b); }
RV_INLINE vd v_fma(vd a, vd b, vd c) { return _mm256_fmadd_pd(a, b, c); }
RV_INLINE vd v_div(vd a, vd b) { return _mm256_div_pd(a, b); }
RV_INLINE vd v_sqrt(vd a) { return _mm256_sqrt_pd(a); }
RV_INLINE vd v_ceil(vd a) { return _mm256_ceil_pd(a); }
RV_INLINE vd v_min(vd a, vd b) { return _mm256_min_pd(a, b); }
RV_INLINE vd v_max(vd a, vd b) { return _mm256_max_pd(a, b); }

/* Only the sign bit of a mask is ever read. */
RV_INLINE vm v_less(vd a, vd b) { return _mm256_cmp_pd(a, b, _CMP_LT_OQ); }
RV_INLINE vm v_equal(vd a, vd b) { return _mm256_cmp_pd(a, b, _CMP_EQ_OQ); }
RV_INLINE vm v_is_nan(vd a) { return _mm256_cmp_pd(a, a, _CMP_UNORD_Q); }
RV_INLINE vm v_sign_set(vd a) { return a; }
RV_INLINE unsigned v_mask_bits(vm m) { return (unsigned)_mm256_movemask_pd(m); }
RV_INLINE vd v_select(vm m, vd yes, vd no) { return _mm256_blendv_pd(no, yes, m); }

RV_INLINE size_t v_pack(double *p, vm chosen, vd a)
{
    double lane[4];
    size_t count = 0;
    v_store(lane, a);
    for (int k = 0; k < 4; k++) {
        p[count] = lane[k];
        count += v_mask_bits(chosen) >> k & 1;
    }
    return count;
}

RV_INLINE vu v_bits(vd a) { return _mm256_castpd_si256(a); }
RV_INLINE vd v_from_bits(vu a) { return _mm256_castsi256_pd(a); }
RV_INLINE vu u_set(uint64_t a) { return _mm256_set1_epi64x((long long)a); }
RV_INLINE vu u_load(const uint64_t *p) { return _mm256_loadu_si256((const __m256i *)p); }
RV_INLINE void u_store(uint64_t *p, vu a) { _mm256_storeu_si256((__m256i *)p, a); }
RV_INLINE vu u_add(vu a, vu b) { return _mm256_add_epi64(a, b); }
RV_INLINE vu u_sub(vu a, vu b) { return _mm256_sub_epi64(a, b); }
RV_INLINE vu u_and(vu a, vu b) { return _mm256_and_si256(a, b); }
RV_INLINE vu u_or(vu a, vu b) { return _mm256_or_si256(a, b); }
RV_INLINE vu u_xor(vu a, vu b) { return _mm256_xor_si256(a, b); }
RV_INLINE vu u_min(vu a, vu b) { return _mm256_min_epu32(a, b); }
RV_INLINE vu u_left(vu a, int n) { return _mm256_sllv_epi64(a, u_set((uint64_t)n)); }
RV_INLINE vu u_right(vu a, int n) { return _mm256_srlv_epi64(a, u_set((uint64_t)n)); }
/* The full product of the low halves. */
RV_INLINE vu u_mul32(vu a, vu b) { return _mm256_mul_epu32(a, b); }
/* The low half of `low`, under the low half of `high`. */
RV_INLINE vu u_join(vu low, vu high) { return _mm256_blend_epi32(low, u_left(high, 32), 0xaa); }

RV_INLINE vu u_mul(vu a, vu b)
{
    vu cross = u_add(u_mul32(u_right(a, 32), b), u_mul32(a, u_right(b, 32)));
    return u_add(u_mul32(a, b), u_left(cross, 32));
}

RV_INLINE vu u_rotate_right(vu a, vu n)
{
    return u_or(_mm256_srlv_epi64(a, n), _mm256_sllv_epi64(a, u_sub(u_set(64), n)));
}

/* AVX2 cannot convert 64-bit integers: bits 62..11 become a mantissa and the sign an offset. */
RV_INLINE vd v_tail_of_bits(vu a)
{
    vd half_more = v_from_bits(u_or(u_right(u_left(a, 1), 12), v_bits(v_set(0.5))));
    vd tail = v_sub(half_more, v_select(v_from_bits(a), v_set(1.0), v_set(0.5)));
    return _mm256_or_pd(tail, _mm256_and_pd(v_equal(tail, v_set(0)), v_set(RV_LEAST_UNIFORM)));
}

RV_INLINE vd load_halves(const double *low, const double *high)
{
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(low)), _mm_loadu_pd(high), 1);
}

RV_INLINE void load_pair(const double *table, const uint64_t *offset, vd pair[2])
{
    vd even = load_halves(table + offset[0], table + offset[2]);
    vd odd = load_halves(table + offset[1], table + offset[3]);
    pair[0] = _mm256_unpacklo_pd(even, odd), pair[1] = _mm256_unpackhi_pd(even, odd);
}

RV_INLINE void v_pick_pair(const double *table, size_t width, vu row, vd pair[2])
{
    uint64_t offset[4];
    u_store(offset, u_mul32(u_and(row, u_set(15)), u_set(width)));
    load_pair(table, offset, pair);
}

RV_INLINE void v_load_rows(const double *table, const uint64_t *offset, vd column[8])
{
    for (int k = 0; k < 8; k += 2)
        load_pair(table + k, offset, column + k);
}
