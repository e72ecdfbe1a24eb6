/* The operations of scalar.h in two NEON lanes. */
#define V_LANES 2
typedef float64x2_t vd;
typedef uint64x2_t vu;
typedef uint64x2_t vm; /* each lane is all ones or all zeros */

RV_INLINE vd v_set(double a) { return vdupq_n_f64(a); }
RV_INLINE vd v_load(const double *p) { return vld1q_f64(p); }
RV_INLINE void v_store(double *p, vd a) { vst1q_f64(p, a); }
RV_INLINE vd v_add(vd a, vd b) { return vaddq_f64(a, b); }
RV_INLINE vd v_sub(vd a, vd b) { return vsubq_f64(a, b); }
RV_INLINE vd v_mul(vd a, vd b) { return vmulq_f64(a, b); }
RV_INLINE vd v_fma(vd a, vd b, vd c) { return vfmaq_f64(c, a, b); }
RV_INLINE vd v_div(vd a, vd b) { return vdivq_f64(a, b); }
RV_INLINE vd v_sqrt(vd a) { return vsqrtq_f64(a); }
RV_INLINE vd v_ceil(vd a) { return vrndpq_f64(a); }
/* NEON's own minimum and maximum do not give b on NaN, nor on zeros of opposite sign. */
RV_INLINE vd v_min(vd a, vd b) { return vbslq_f64(vcltq_f64(a, b), a, b); }
RV_INLINE vd v_max(vd a, vd b) { return vbslq_f64(vcgtq_f64(a, b), a, b); }

RV_INLINE vm v_less(vd a, vd b) { return vcltq_f64(a, b); }
RV_INLINE vm v_equal(vd a, vd b) { return vceqq_f64(a, b); }
RV_INLINE vm v_is_nan(vd a) { return vceqq_u64(vceqq_f64(a, a), vdupq_n_u64(0)); }
RV_INLINE vm v_sign_set(vd a) { return vcltq_s64(vreinterpretq_s64_f64(a), vdupq_n_s64(0)); }
RV_INLINE vd v_select(vm m, vd yes, vd no) { return vbslq_f64(m, yes, no); }

RV_INLINE unsigned v_mask_bits(vm m)
{
    return (unsigned)((vgetq_lane_u64(m, 0) & 1) | (vgetq_lane_u64(m, 1) & 2));
}

RV_INLINE size_t v_pack(double *p, vm chosen, vd a)
{
    size_t first = vgetq_lane_u64(chosen, 0) & 1;
    p[0] = vgetq_lane_f64(a, 0);
    p[first] = vgetq_lane_f64(a, 1);
    return first + (vgetq_lane_u64(chosen, 1) & 1);
}

RV_INLINE vu v_bits(vd a) { return vreinterpretq_u64_f64(a); }
RV_INLINE vd v_from_bits(vu a) { return vreinterpretq_f64_u64(a); }
RV_INLINE vu u_set(uint64_t a) { return vdupq_n_u64(a); }
RV_INLINE vu u_load(const uint64_t *p) { return vld1q_u64(p); }
RV_INLINE void u_store(uint64_t *p, vu a) { vst1q_u64(p, a); }
RV_INLINE vu u_add(vu a, vu b) { return vaddq_u64(a, b); }
RV_INLINE vu u_sub(vu a, vu b) { return vsubq_u64(a, b); }
RV_INLINE vu u_and(vu a, vu b) { return vandq_u64(a, b); }
RV_INLINE vu u_or(vu a, vu b) { return vorrq_u64(a, b); }
RV_INLINE vu u_xor(vu a, vu b) { return veorq_u64(a, b); }
RV_INLINE vu u_min(vu a, vu b) { return vbslq_u64(vcltq_u64(a, b), a, b); }
RV_INLINE vu u_left(vu a, int n) { return vshlq_u64(a, vdupq_n_s64(n)); }
RV_INLINE vu u_right(vu a, int n) { return vshlq_u64(a, vdupq_n_s64(-n)); }
/* u_mul, u_rotate_right and v_tail_of_bits serve only the PCG fill, which is scalar here. */

RV_INLINE void transpose(const double *first, const double *second, vd pair[2])
{
    pair[0] = vzip1q_f64(v_load(first), v_load(second));
    pair[1] = vzip2q_f64(v_load(first), v_load(second));
}

RV_INLINE void v_pick_pair(const double *table, size_t width, vu row, vd pair[2])
{
    transpose(table + vgetq_lane_u64(row, 0) % 16 * width,
              table + vgetq_lane_u64(row, 1) % 16 * width, pair);
}

RV_INLINE void v_load_rows(const double *table, const uint64_t *offset, vd column[8])
{
    for (int k = 0; k < 8; k += 2)
        transpose(table + offset[0] + k, table + offset[1] + k, column + k);
}
