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
BINARY(vu, u_left_by, vu, _mm512_sllv_epi64)
BINARY(vu, u_right_by, vu, _mm512_srlv_epi64)
RV_INLINE vu u_left(vu x, int n) { return u_left_by(x, u_set((uint64_t)n)); }
RV_INLINE vu u_right(vu x, int n) { return u_right_by(x, u_set((uint64_t)n)); }
BINARY(vu, u_mul32, vu, _mm512_mul_epu32)
BINARY(vu, u_mul, vu, _mm512_mullo_epi64)
BINARY(vu, u_rotate_right, vu, _mm512_rorv_epi64)

#define TOP_BITS(x)                                                                                \
    _mm512_mul_pd(_mm512_cvtepi64_pd(_mm512_srai_epi64(x, 11)), _mm512_set1_pd(0x1p-53))
UNARY(vd, v_from_top_bits, vu, TOP_BITS)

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
