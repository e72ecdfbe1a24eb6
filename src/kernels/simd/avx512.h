/* The operations of scalar.h in sixteen lanes: two AVX-512 (F and DQ) registers side by side.
 * The kernels are long chains of dependent steps, and a second chain fills the waits of the first.
 */
#define V_LANES 16
typedef struct {
    __m512d a, b;
} vd;
typedef struct {
    __m512i a, b;
} vu;
typedef struct {
    __mmask8 a, b;
} vm;

/* Defines a function by the two halves of its result. */
#define BOTH(type, signature, first, second)                                                       \
    RV_INLINE type signature                                                                       \
    {                                                                                              \
        type result = {first, second};                                                             \
        return result;                                                                             \
    }
#define UNARY(to, name, from, f) BOTH(to, name(from x), f(x.a), f(x.b))
#define BINARY(to, name, from, f) BOTH(to, name(from x, from y), f(x.a, y.a), f(x.b, y.b))

BOTH(vd, v_set(double x), _mm512_set1_pd(x), _mm512_set1_pd(x))
BOTH(vd, v_load(const double *p), _mm512_loadu_pd(p), _mm512_loadu_pd(p + 8))
RV_INLINE void v_store(double *p, vd x) { _mm512_storeu_pd(p, x.a), _mm512_storeu_pd(p + 8, x.b); }
BINARY(vd, v_add, vd, _mm512_add_pd)
BINARY(vd, v_sub, vd, _mm512_sub_pd)
BINARY(vd, v_mul, vd, _mm512_mul_pd)
BOTH(vd, v_fma(vd x, vd y, vd z), _mm512_fmadd_pd(x.a, y.a, z.a), _mm512_fmadd_pd(x.b, y.b, z.b))
BINARY(vd, v_div, vd, _mm512_div_pd)
UNARY(vd, v_sqrt, vd, _mm512_sqrt_pd)
UNARY(vd, v_ceil, vd, _mm512_ceil_pd)
BINARY(vd, v_min, vd, _mm512_min_pd)
BINARY(vd, v_max, vd, _mm512_max_pd)

#define LESS(x, y) _mm512_cmp_pd_mask(x, y, _CMP_LT_OQ)
#define EQUAL(x, y) _mm512_cmp_pd_mask(x, y, _CMP_EQ_OQ)
#define IS_NAN(x) _mm512_cmp_pd_mask(x, x, _CMP_UNORD_Q)
#define SIGN_SET(x) _mm512_movepi64_mask(_mm512_castpd_si512(x))
BINARY(vm, v_less, vd, LESS)
BINARY(vm, v_equal, vd, EQUAL)
UNARY(vm, v_is_nan, vd, IS_NAN)
UNARY(vm, v_sign_set, vd, SIGN_SET)
RV_INLINE unsigned v_mask_bits(vm m) { return _mm512_kunpackb(m.b, m.a); }
BOTH(vd, v_select(vm m, vd yes, vd no), _mm512_mask_blend_pd(m.a, no.a, yes.a),
     _mm512_mask_blend_pd(m.b, no.b, yes.b))

RV_INLINE size_t v_pack(double *p, vm chosen, vd x)
{
    size_t first = (size_t)_mm_popcnt_u32(chosen.a);
    _mm512_storeu_pd(p, _mm512_maskz_compress_pd(chosen.a, x.a));
    _mm512_storeu_pd(p + first, _mm512_maskz_compress_pd(chosen.b, x.b));
    return first + (size_t)_mm_popcnt_u32(chosen.b);
}

UNARY(vu, v_bits, vd, _mm512_castpd_si512)
UNARY(vd, v_from_bits, vu, _mm512_castsi512_pd)
BOTH(vu, u_set(uint64_t x), _mm512_set1_epi64((long long)x), _mm512_set1_epi64((long long)x))
BOTH(vu, u_load(const uint64_t *p), _mm512_loadu_si512(p), _mm512_loadu_si512(p + 8))
RV_INLINE void u_store(uint64_t *p, vu x)
{
    _mm512_storeu_si512(p, x.a), _mm512_storeu_si512(p + 8, x.b);
}
BINARY(vu, u_add, vu, _mm512_add_epi64)
BINARY(vu, u_sub, vu, _mm512_sub_epi64)
BINARY(vu, u_and, vu, _mm512_and_si512)
BINARY(vu, u_or, vu, _mm512_or_si512)
BINARY(vu, u_xor, vu, _mm512_xor_si512)
BINARY(vu, u_min, vu, _mm512_min_epu32)
BINARY(vu, u_left_by, vu, _mm512_sllv_epi64)
BINARY(vu, u_right_by, vu, _mm512_srlv_epi64)
RV_INLINE vu u_left(vu x, int n) { return u_left_by(x, u_set((uint64_t)n)); }
RV_INLINE vu u_right(vu x, int n) { return u_right_by(x, u_set((uint64_t)n)); }
BINARY(vu, u_mul32, vu, _mm512_mul_epu32)
BINARY(vu, u_mul, vu, _mm512_mullo_epi64)
BINARY(vu, u_rotate_right, vu, _mm512_rorv_epi64)

#define JOIN(low, high) _mm512_mask_shuffle_epi32(low, 0xaaaa, high, _MM_PERM_CCAA)
BINARY(vu, u_join, vu, JOIN)

#define SIGNED_TOP(x) _mm512_cvtepi64_pd(_mm512_srai_epi64(x, 11))
UNARY(vd, signed_top, vu, SIGNED_TOP)
BINARY(vu, unsigned_max, vu, _mm512_max_epu64)
RV_INLINE vd v_tail_of_bits(vu x)
{
    vu tail = v_bits(v_mul(signed_top(x), v_set(0x1p-53)));
    return v_from_bits(unsigned_max(tail, v_bits(v_set(RV_LEAST_UNIFORM))));
}

#define RV_OWN_SPLIT
#define FRACTION(x) _mm512_getmant_pd(x, _MM_MANT_NORM_p5_1, _MM_MANT_SIGN_src)
UNARY(vd, fraction_of, vd, FRACTION)
UNARY(vd, exponent_of, vd, _mm512_getexp_pd)
RV_INLINE vd v_split(vd x, vd *exponent) { return *exponent = exponent_of(x), fraction_of(x); }

/* The compiler turns the columns of a constant table into constants. */
RV_INLINE __m512d pick(const double *p, size_t w, __m512i row)
{
#define COLUMN(q)                                                                                  \
    _mm512_set_pd(q[7 * w], q[6 * w], q[5 * w], q[4 * w], q[3 * w], q[2 * w], q[w], *q)
    return _mm512_permutex2var_pd(COLUMN(p), row, COLUMN((p + 8 * w)));
}

RV_INLINE void v_pick_pair(const double *table, size_t width, vu row, vd pair[2])
{
    for (int k = 0; k < 2; k++)
        pair[k].a = pick(table + k, width, row.a), pair[k].b = pick(table + k, width, row.b);
}

RV_INLINE __m512d load_halves(const double *low, const double *high)
{
    return _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(low)), _mm256_loadu_pd(high),
                              1);
}

/* Four columns of eight rows. Half-row loads do the first step of the transpose. */
RV_INLINE void load_columns(const double *table, const uint64_t *offset, __m512d column[4])
{
    __m512d r02 = load_halves(table + offset[0], table + offset[2]);
    __m512d r13 = load_halves(table + offset[1], table + offset[3]);
    __m512d r46 = load_halves(table + offset[4], table + offset[6]);
    __m512d r57 = load_halves(table + offset[5], table + offset[7]);
    __m512d even_low = _mm512_unpacklo_pd(r02, r13), odd_low = _mm512_unpackhi_pd(r02, r13);
    __m512d even_high = _mm512_unpacklo_pd(r46, r57), odd_high = _mm512_unpackhi_pd(r46, r57);
    column[0] = _mm512_shuffle_f64x2(even_low, even_high, 0x88);
    column[1] = _mm512_shuffle_f64x2(odd_low, odd_high, 0x88);
    column[2] = _mm512_shuffle_f64x2(even_low, even_high, 0xdd);
    column[3] = _mm512_shuffle_f64x2(odd_low, odd_high, 0xdd);
}

RV_INLINE void v_load_rows(const double *table, const uint64_t *offset, vd column[8])
{
    __m512d first[8], second[8];
    load_columns(table + 4, offset, first + 4);
    load_columns(table, offset, first);
    load_columns(table + 4, offset + 8, second + 4);
    load_columns(table, offset + 8, second);
    for (int k = 0; k < 8; k++)
        column[k].a = first[k], column[k].b = second[k];
}

/* Two rows, interleaved and each folded at its own s. `lead` gets their first values. */
RV_INLINE __m512d fold_two(const double *table, const uint64_t *offset, const double *s,
                           __m128d *lead)
{
    __m512d first = _mm512_loadu_pd(table + offset[0]), second = _mm512_loadu_pd(table + offset[1]);
    __m512d even = _mm512_unpacklo_pd(first, second), odd = _mm512_unpackhi_pd(first, second);
    __m512d product = _mm512_mul_pd(odd, _mm512_broadcast_f64x2(_mm_loadu_pd(s)));
    *lead = _mm512_castpd512_pd128(even);
    return _mm512_mask_add_pd(product, 0xfc, product, even);
}

/* Folding halves the rows before the rest of the transpose. */
RV_INLINE void fold_eight(const double *table, const uint64_t *offset, const double *s,
                          __m512d term[5])
{
    __m128d lead[4];
    __m512d q[4];
    for (int k = 0; k < 4; k++)
        q[k] = fold_two(table, offset + 2 * k, s + 2 * k, lead + k);
    term[0] = _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_set_m128d(lead[1], lead[0])),
                                 _mm256_set_m128d(lead[3], lead[2]), 1);
    __m512d low[2] = {_mm512_shuffle_f64x2(q[0], q[1], 0x44),
                      _mm512_shuffle_f64x2(q[2], q[3], 0x44)};
    __m512d high[2] = {_mm512_shuffle_f64x2(q[0], q[1], 0xee),
                       _mm512_shuffle_f64x2(q[2], q[3], 0xee)};
    term[1] = _mm512_shuffle_f64x2(low[0], low[1], 0x88);
    term[2] = _mm512_shuffle_f64x2(low[0], low[1], 0xdd);
    term[3] = _mm512_shuffle_f64x2(high[0], high[1], 0x88);
    term[4] = _mm512_shuffle_f64x2(high[0], high[1], 0xdd);
}

#define RV_OWN_FOLD
RV_INLINE void v_fold_rows(const double *table, const uint64_t *offset, const double *s, vd term[5])
{
    __m512d first[5], second[5];
    fold_eight(table, offset, s, first);
    fold_eight(table, offset + 8, s + 8, second);
    for (int k = 0; k < 5; k++)
        term[k].a = first[k], term[k].b = second[k];
}
