/* The operations of scalar.h on one NEON register, for doubled.h. */
#define V1_LANES 2
typedef float64x2_t vd1;
typedef uint64x2_t vu1;
typedef uint64x2_t vm1; /* each lane is all ones or all zeros */

RV_INLINE vd1 v1_set(double a) { return vdupq_n_f64(a); }
RV_INLINE vd1 v1_load(const double *p) { return vld1q_f64(p); }
RV_INLINE void v1_store(double *p, vd1 a) { vst1q_f64(p, a); }
RV_INLINE vd1 v1_add(vd1 a, vd1 b) { return vaddq_f64(a, b); }
RV_INLINE vd1 v1_sub(vd1 a, vd1 b) { return vsubq_f64(a, b); }
RV_INLINE vd1 v1_mul(vd1 a, vd1 b) { return vmulq_f64(a, b); }
RV_INLINE vd1 v1_fma(vd1 a, vd1 b, vd1 c) { return vfmaq_f64(c, a, b); }
RV_INLINE vd1 v1_div(vd1 a, vd1 b) { return vdivq_f64(a, b); }
RV_INLINE vd1 v1_sqrt(vd1 a) { return vsqrtq_f64(a); }
RV_INLINE vd1 v1_ceil(vd1 a) { return vrndpq_f64(a); }
/* NEON's own minimum and maximum do not give b on NaN, nor on zeros of opposite sign. */
RV_INLINE vd1 v1_min(vd1 a, vd1 b) { return vbslq_f64(vcltq_f64(a, b), a, b); }
RV_INLINE vd1 v1_max(vd1 a, vd1 b) { return vbslq_f64(vcgtq_f64(a, b), a, b); }

RV_INLINE vm1 v1_less(vd1 a, vd1 b) { return vcltq_f64(a, b); }
RV_INLINE vm1 v1_equal(vd1 a, vd1 b) { return vceqq_f64(a, b); }
RV_INLINE vm1 v1_is_nan(vd1 a) { return vceqq_u64(vceqq_f64(a, a), vdupq_n_u64(0)); }
RV_INLINE vm1 v1_sign_set(vd1 a) { return vcltq_s64(vreinterpretq_s64_f64(a), vdupq_n_s64(0)); }
RV_INLINE vd1 v1_select(vm1 m, vd1 yes, vd1 no) { return vbslq_f64(m, yes, no); }

RV_INLINE vm1 v1_both(vm1 a, vm1 b) { return vandq_u64(a, b); }
RV_INLINE vm1 v1_either(vm1 a, vm1 b) { return vorrq_u64(a, b); }
RV_INLINE vm1 v1_unless(vm1 a, vm1 b) { return vbicq_u64(a, b); }
RV_INLINE unsigned v1_mask_bits(vm1 a, vm1 b)
{
    static const uint32_t BIT[4] = {1, 2, 4, 8};
    return vaddvq_u32(vandq_u32(vcombine_u32(vmovn_u64(a), vmovn_u64(b)), vld1q_u32(BIT)));
}

RV_INLINE size_t v1_pack(double *p, vm1 chosen, vd1 a)
{
    size_t first = vgetq_lane_u64(chosen, 0) & 1;
    p[0] = vgetq_lane_f64(a, 0);
    p[first] = vgetq_lane_f64(a, 1);
    return first + (vgetq_lane_u64(chosen, 1) & 1);
}

RV_INLINE vu1 v1_bits(vd1 a) { return vreinterpretq_u64_f64(a); }
RV_INLINE vd1 v1_from_bits(vu1 a) { return vreinterpretq_f64_u64(a); }
RV_INLINE vu1 u1_set(uint64_t a) { return vdupq_n_u64(a); }
RV_INLINE vu1 u1_load(const uint64_t *p) { return vld1q_u64(p); }
RV_INLINE void u1_store(uint64_t *p, vu1 a) { vst1q_u64(p, a); }
RV_INLINE vu1 u1_add(vu1 a, vu1 b) { return vaddq_u64(a, b); }
RV_INLINE vu1 u1_sub(vu1 a, vu1 b) { return vsubq_u64(a, b); }
RV_INLINE vu1 u1_and(vu1 a, vu1 b) { return vandq_u64(a, b); }
RV_INLINE vu1 u1_or(vu1 a, vu1 b) { return vorrq_u64(a, b); }
RV_INLINE vu1 u1_xor(vu1 a, vu1 b) { return veorq_u64(a, b); }
RV_INLINE vu1 u1_min(vu1 a, vu1 b) { return vbslq_u64(vcltq_u64(a, b), a, b); }
RV_INLINE vu1 u1_left(vu1 a, int n) { return vshlq_u64(a, vdupq_n_s64(n)); }
RV_INLINE vu1 u1_right(vu1 a, int n) { return vshlq_u64(a, vdupq_n_s64(-n)); }

/* NEON cannot multiply 64-bit integers, so each lane goes through a general register. */
RV_INLINE vu1 u1_mul(vu1 a, vu1 b)
{
    return vcombine_u64(vcreate_u64(vgetq_lane_u64(a, 0) * vgetq_lane_u64(b, 0)),
                        vcreate_u64(vgetq_lane_u64(a, 1) * vgetq_lane_u64(b, 1)));
}

RV_INLINE vd1 v1_tail_of_bits(vu1 a)
{
    const vd1 tail = vcvtq_n_f64_s64(vshrq_n_s64(vreinterpretq_s64_u64(a), 11), 53);
    return v1_select(v1_equal(tail, v1_set(0)), v1_set(RV_LEAST_UNIFORM), tail);
}

RV_INLINE void transpose(const double *first, const double *second, vd1 pair[2])
{
    pair[0] = vzip1q_f64(v1_load(first), v1_load(second));
    pair[1] = vzip2q_f64(v1_load(first), v1_load(second));
}

RV_INLINE void v1_pick_pair(const double *table, size_t width, vu1 row, vd1 pair[2])
{
    transpose(table + vgetq_lane_u64(row, 0) % 16 * width,
              table + vgetq_lane_u64(row, 1) % 16 * width, pair);
}

RV_INLINE void v1_load_rows(const double *table, const uint64_t *offset, vd1 column[8])
{
    for (int k = 0; k < 8; k += 2)
        transpose(table + offset[0] + k, table + offset[1] + k, column + k);
}
