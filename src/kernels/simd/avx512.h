/* The operations of scalar.h in eight AVX-512 (F and DQ) lanes. */
#define V_LANES 8
typedef __m512d vd;
typedef __m512i vu;
typedef __mmask8 vm;

RV_INLINE vd v_set(double a) { return _mm512_set1_pd(a); }
RV_INLINE vd v_load(const double *p) { return _mm512_loadu_pd(p); }
RV_INLINE void v_store(double *p, vd a) { _mm512_storeu_pd(p, a); }
RV_INLINE vd v_add(vd a, vd b) { return _mm512_add_pd(a, b); }
RV_INLINE vd v_sub(vd a, vd b) { return _mm512_sub_pd(a, b); }
RV_INLINE vd v_mul(vd a, vd b) { return _mm512_mul_pd(a, b); }
RV_INLINE vd v_div(vd a, vd b) { return _mm512_div_pd(a, b); }
RV_INLINE vd v_sqrt(vd a) { return _mm512_sqrt_pd(a); }
RV_INLINE vd v_ceil(vd a) { return _mm512_roundscale_pd(a, _MM_FROUND_CEIL); }
RV_INLINE vd v_min(vd a, vd b) { return _mm512_min_pd(a, b); }
RV_INLINE vd v_max(vd a, vd b) { return _mm512_max_pd(a, b); }

RV_INLINE vm v_less(vd a, vd b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
RV_INLINE vm v_equal(vd a, vd b) { return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ); }
RV_INLINE vm v_is_nan(vd a) { return _mm512_cmp_pd_mask(a, a, _CMP_UNORD_Q); }
RV_INLINE vm v_sign_set(vd a) { return _mm512_movepi64_mask(_mm512_castpd_si512(a)); }
RV_INLINE unsigned v_mask_bits(vm m) { return m; }
RV_INLINE vd v_select(vm m, vd yes, vd no) { return _mm512_mask_blend_pd(m, no, yes); }

RV_INLINE vu v_bits(vd a) { return _mm512_castpd_si512(a); }
RV_INLINE vd v_from_bits(vu a) { return _mm512_castsi512_pd(a); }
RV_INLINE vu u_set(uint64_t a) { return _mm512_set1_epi64((long long)a); }
RV_INLINE vu u_load(const uint64_t *p) { return _mm512_loadu_si512(p); }
RV_INLINE void u_store(uint64_t *p, vu a) { _mm512_storeu_si512(p, a); }
RV_INLINE vu u_add(vu a, vu b) { return _mm512_add_epi64(a, b); }
RV_INLINE vu u_sub(vu a, vu b) { return _mm512_sub_epi64(a, b); }
RV_INLINE vu u_and(vu a, vu b) { return _mm512_and_si512(a, b); }
RV_INLINE vu u_or(vu a, vu b) { return _mm512_or_si512(a, b); }
RV_INLINE vu u_xor(vu a, vu b) { return _mm512_xor_si512(a, b); }
RV_INLINE vu u_left(vu a, int n) { return _mm512_sllv_epi64(a, u_set((uint64_t)n)); }
RV_INLINE vu u_right(vu a, int n) { return _mm512_srlv_epi64(a, u_set((uint64_t)n)); }
RV_INLINE vu u_mul32(vu a, vu b) { return _mm512_mul_epu32(a, b); }
RV_INLINE vu u_mul(vu a, vu b) { return _mm512_mullo_epi64(a, b); }
RV_INLINE vu u_rotate_right(vu a, vu n) { return _mm512_rorv_epi64(a, n); }

RV_INLINE vd v_from_top_bits(vu a)
{
    return v_mul(_mm512_cvtepi64_pd(_mm512_srai_epi64(a, 11)), v_set(0x1p-53));
}

RV_INLINE vd v_load_halves(const double *low, const double *high)
{
    return _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(low)), _mm256_loadu_pd(high), 1);
}

/* Half-row loads do the first step of the transpose; gathers take over twice as long. */
RV_INLINE void v_load_rows(const double *table, const uint64_t *offset, vd column[8])
{
    for (int k = 0; k < 8; k += 4) {
        const double *half = table + k;
        vd r02 = v_load_halves(half + offset[0], half + offset[2]);
        vd r13 = v_load_halves(half + offset[1], half + offset[3]);
        vd r46 = v_load_halves(half + offset[4], half + offset[6]);
        vd r57 = v_load_halves(half + offset[5], half + offset[7]);
        vd even_low = _mm512_unpacklo_pd(r02, r13), odd_low = _mm512_unpackhi_pd(r02, r13);
        vd even_high = _mm512_unpacklo_pd(r46, r57), odd_high = _mm512_unpackhi_pd(r46, r57);
        column[k] = _mm512_shuffle_f64x2(even_low, even_high, 0x88);
        column[k + 1] = _mm512_shuffle_f64x2(odd_low, odd_high, 0x88);
        column[k + 2] = _mm512_shuffle_f64x2(even_low, even_high, 0xdd);
        column[k + 3] = _mm512_shuffle_f64x2(odd_low, odd_high, 0xdd);
    }
}
