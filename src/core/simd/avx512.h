/* The operations of scalar.h on one AVX-512 (F and DQ) register, for doubled.h. */
#define V1_LANES 8
typedef __m512d vd1;
typedef __m512i vu1;
typedef __mmask8 vm1;

RV_INLINE vd1 v1_set(double a) { return _mm512_set1_pd(a); }
RV_INLINE vd1 v1_load(const double *p) { return _mm512_loadu_pd(p); }
RV_INLINE void v1_store(double *p, vd1 a) { _mm512_storeu_pd(p, a); }
RV_INLINE vd1 v1_add(vd1 a, vd1 b) { return _mm512_add_pd(a, b); }
RV_INLINE vd1 v1_sub(vd1 a, vd1 b) { return _mm512_sub_pd(a, b); }
RV_INLINE vd1 v1_mul(vd1 a, vd1 b) { return _mm512_mul_pd(a, b); }
RV_INLINE vd1 v1_fma(vd1 a, vd1 b, vd1 c) { return _mm512_fmadd_pd(a, b, c); }
RV_INLINE vd1 v1_div(vd1 a, vd1 b) { return _mm512_div_pd(a, b); }
RV_INLINE vd1 v1_sqrt(vd1 a) { return _mm512_sqrt_pd(a); }
RV_INLINE vd1 v1_ceil(vd1 a) { return _mm512_ceil_pd(a); }
RV_INLINE vd1 v1_min(vd1 a, vd1 b) { return _mm512_min_pd(a, b); }
RV_INLINE vd1 v1_max(vd1 a, vd1 b) { return _mm512_max_pd(a, b); }

RV_INLINE vm1 v1_less(vd1 a, vd1 b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
RV_INLINE vm1 v1_equal(vd1 a, vd1 b) { return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ); }
RV_INLINE vm1 v1_is_nan(vd1 a) { return _mm512_cmp_pd_mask(a, a, _CMP_UNORD_Q); }
RV_INLINE vm1 v1_sign_set(vd1 a) { return _mm512_movepi64_mask(_mm512_castpd_si512(a)); }
RV_INLINE vm1 v1_both(vm1 a, vm1 b) { return _kand_mask8(a, b); }
RV_INLINE vm1 v1_either(vm1 a, vm1 b) { return _kor_mask8(a, b); }
RV_INLINE vm1 v1_unless(vm1 a, vm1 b) { return _kandn_mask8(b, a); }
RV_INLINE unsigned v1_mask_bits(vm1 a, vm1 b) { return _mm512_kunpackb(b, a); }
RV_INLINE vd1 v1_select(vm1 m, vd1 yes, vd1 no) { return _mm512_mask_blend_pd(m, no, yes); }

RV_INLINE size_t v1_pack(double *p, vm1 chosen, vd1 a)
{
    v1_store(p, _mm512_maskz_compress_pd(chosen, a));
    return (size_t)_mm_popcnt_u32(chosen);
}

RV_INLINE vu1 v1_bits(vd1 a) { return _mm512_castpd_si512(a); }
RV_INLINE vd1 v1_from_bits(vu1 a) { return _mm512_castsi512_pd(a); }
RV_INLINE vu1 u1_set(uint64_t a) { return _mm512_set1_epi64((long long)a); }
RV_INLINE vu1 u1_load(const uint64_t *p) { return _mm512_loadu_si512(p); }
RV_INLINE void u1_store(uint64_t *p, vu1 a) { _mm512_storeu_si512(p, a); }
RV_INLINE vu1 u1_add(vu1 a, vu1 b) { return _mm512_add_epi64(a, b); }
RV_INLINE vu1 u1_sub(vu1 a, vu1 b) { return _mm512_sub_epi64(a, b); }
RV_INLINE vu1 u1_and(vu1 a, vu1 b) { return _mm512_and_si512(a, b); }
RV_INLINE vu1 u1_or(vu1 a, vu1 b) { return _mm512_or_si512(a, b); }
RV_INLINE vu1 u1_xor(vu1 a, vu1 b) { return _mm512_xor_si512(a, b); }
RV_INLINE vu1 u1_min(vu1 a, vu1 b) { return _mm512_min_epu32(a, b); }
RV_INLINE vu1 u1_left(vu1 a, int n) { return _mm512_sllv_epi64(a, u1_set((uint64_t)n)); }
RV_INLINE vu1 u1_right(vu1 a, int n) { return _mm512_srlv_epi64(a, u1_set((uint64_t)n)); }
RV_INLINE vu1 u1_mul32(vu1 a, vu1 b) { return _mm512_mul_epu32(a, b); }
RV_INLINE vu1 u1_mul(vu1 a, vu1 b) { return _mm512_mullo_epi64(a, b); }
RV_INLINE vu1 u1_rotate_right(vu1 a, vu1 n) { return _mm512_rorv_epi64(a, n); }

RV_INLINE vu1 u1_join(vu1 low, vu1 high)
{
    return _mm512_mask_shuffle_epi32(low, 0xaaaa, high, _MM_PERM_CCAA);
}

RV_INLINE vd1 v1_tail_of_bits(vu1 a)
{
    vd1 tail = v1_mul(_mm512_cvtepi64_pd(_mm512_srai_epi64(a, 11)), v1_set(0x1p-53));
    /* As unsigned integers, the bits of any other tail are larger. */
    return v1_from_bits(_mm512_max_epu64(v1_bits(tail), v1_bits(v1_set(RV_LEAST_UNIFORM))));
}

#define RV_OWN_SPLIT
RV_INLINE vd1 v1_split(vd1 x, vd1 *exponent)
{
    *exponent = _mm512_getexp_pd(x);
    return _mm512_getmant_pd(x, _MM_MANT_NORM_p5_1, _MM_MANT_SIGN_src);
}

/* The compiler turns a column of a constant table into a constant. */
RV_INLINE vd1 column_of(const double *p, size_t w)
{
    return _mm512_set_pd(p[7 * w], p[6 * w], p[5 * w], p[4 * w], p[3 * w], p[2 * w], p[w], p[0]);
}

RV_INLINE void v1_pick_pair(const double *table, size_t width, vu1 row, vd1 pair[2])
{
    for (int k = 0; k < 2; k++)
        pair[k] = _mm512_permutex2var_pd(column_of(table + k, width), row,
                                         column_of(table + k + 8 * width, width));
}

RV_INLINE vd1 load_halves(const double *low, const double *high)
{
    return _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(low)), _mm256_loadu_pd(high),
                              1);
}

/* Four columns of eight rows. Half-row loads do the first step of the transpose. */
RV_INLINE void load_columns(const double *table, const uint64_t *offset, vd1 column[4])
{
    vd1 r02 = load_halves(table + offset[0], table + offset[2]);
    vd1 r13 = load_halves(table + offset[1], table + offset[3]);
    vd1 r46 = load_halves(table + offset[4], table + offset[6]);
    vd1 r57 = load_halves(table + offset[5], table + offset[7]);
    vd1 even_low = _mm512_unpacklo_pd(r02, r13), odd_low = _mm512_unpackhi_pd(r02, r13);
    vd1 even_high = _mm512_unpacklo_pd(r46, r57), odd_high = _mm512_unpackhi_pd(r46, r57);
    column[0] = _mm512_shuffle_f64x2(even_low, even_high, 0x88);
    column[1] = _mm512_shuffle_f64x2(odd_low, odd_high, 0x88);
    column[2] = _mm512_shuffle_f64x2(even_low, even_high, 0xdd);
    column[3] = _mm512_shuffle_f64x2(odd_low, odd_high, 0xdd);
}

RV_INLINE void v1_load_rows(const double *table, const uint64_t *offset, vd1 column[8])
{
    load_columns(table, offset, column), load_columns(table + 4, offset, column + 4);
}

/* The quarters of four registers, transposed. */
RV_INLINE void transpose_quarters(const vd1 in[4], vd1 out[4])
{
    vd1 low01 = _mm512_shuffle_f64x2(in[0], in[1], 0x44);
    vd1 low23 = _mm512_shuffle_f64x2(in[2], in[3], 0x44);
    vd1 high01 = _mm512_shuffle_f64x2(in[0], in[1], 0xee);
    vd1 high23 = _mm512_shuffle_f64x2(in[2], in[3], 0xee);
    out[0] = _mm512_shuffle_f64x2(low01, low23, 0x88);
    out[1] = _mm512_shuffle_f64x2(low01, low23, 0xdd);
    out[2] = _mm512_shuffle_f64x2(high01, high23, 0x88);
    out[3] = _mm512_shuffle_f64x2(high01, high23, 0xdd);
}

#define RV_OWN_FOLD
/* Rows are interleaved in pairs and folded at once, which halves the rest of the transpose. */
RV_INLINE void v1_fold_rows(const double *table, const uint64_t *offset, const double *s,
                            vd1 term[5])
{
    vd1 even[4], folded[4], leading[4];
    for (int k = 0; k < 4; k++) {
        vd1 first = _mm512_loadu_pd(table + offset[2 * k]);
        vd1 second = _mm512_loadu_pd(table + offset[2 * k + 1]);
        vd1 both_s = _mm512_broadcast_f64x2(_mm_loadu_pd(s + 2 * k));
        vd1 odd = _mm512_mul_pd(_mm512_unpackhi_pd(first, second), both_s);
        even[k] = _mm512_unpacklo_pd(first, second);
        folded[k] = _mm512_mask_add_pd(odd, 0xfc, odd, even[k]);
    }
    transpose_quarters(even, leading);
    transpose_quarters(folded, term + 1);
    term[0] = leading[0];
}
