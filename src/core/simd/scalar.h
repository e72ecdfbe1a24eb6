/* The vector operations, one lane wide. This header defines their meaning for the others.
 *
 * vd holds doubles, vu unsigned 64-bit integers and vm the result of a comparison. Every operation
 * is exact or correctly rounded, and only v_fma is fused, so all back ends give the same bits.
 */
#include "base/fma.h"
#include "base/kernel.h"

#define V_LANES 1
typedef double vd;
typedef uint64_t vu;
typedef int vm;

RV_INLINE vd v_set(double a) { return a; }
RV_INLINE vd v_load(const double *p) { return *p; }
RV_INLINE void v_store(double *p, vd a) { *p = a; }
RV_INLINE vd v_add(vd a, vd b) { return a + b; }
RV_INLINE vd v_sub(vd a, vd b) { return a - b; }
RV_INLINE vd v_mul(vd a, vd b) { return a * b; }
/* Slow where it is emulated, so the tables of user densities do without it. */
RV_INLINE vd v_fma(vd a, vd b, vd c) { return rv_fma(a, b, c); }
RV_INLINE vd v_div(vd a, vd b) { return a / b; }
RV_INLINE vd v_sqrt(vd a) { return sqrt(a); }
RV_INLINE vd v_ceil(vd a) { return ceil(a); }
RV_INLINE vd v_min(vd a, vd b) { return rv_min(a, b); }
RV_INLINE vd v_max(vd a, vd b) { return rv_max(a, b); }

RV_INLINE vm v_less(vd a, vd b) { return a < b; }
RV_INLINE vm v_equal(vd a, vd b) { return a == b; }
RV_INLINE vm v_is_nan(vd a) { return a != a; }
RV_INLINE vm v_sign_set(vd a) { return rv_is_upper(a); }
RV_INLINE vm v_both(vm a, vm b) { return a & b; }
RV_INLINE vm v_either(vm a, vm b) { return a | b; }
RV_INLINE vm v_unless(vm a, vm b) { return a & !b; }
/* Bit i is lane i. */
RV_INLINE unsigned v_mask_bits(vm m) { return (unsigned)m; }

/* By masks: half the draws fall on each side, so a branch could not be predicted. */
RV_INLINE vd v_select(vm m, vd yes, vd no)
{
    uint64_t mask = 0 - (uint64_t)m;
    return rv_double((rv_bits(yes) & mask) | (rv_bits(no) & ~mask));
}

/* Stores the chosen lanes side by side and returns their count. It may write V_LANES values. */
RV_INLINE size_t v_pack(double *p, vm chosen, vd a)
{
    *p = a;
    return (size_t)chosen;
}

RV_INLINE vu v_bits(vd a) { return rv_bits(a); }
RV_INLINE vd v_from_bits(vu a) { return rv_double(a); }
RV_INLINE vu u_set(uint64_t a) { return a; }
RV_INLINE vu u_load(const uint64_t *p) { return *p; }
RV_INLINE void u_store(uint64_t *p, vu a) { *p = a; }
RV_INLINE vu u_add(vu a, vu b) { return a + b; }
RV_INLINE vu u_sub(vu a, vu b) { return a - b; }
RV_INLINE vu u_and(vu a, vu b) { return a & b; }
RV_INLINE vu u_or(vu a, vu b) { return a | b; }
RV_INLINE vu u_xor(vu a, vu b) { return a ^ b; }
/* Needs both below 2^32. */
RV_INLINE vu u_min(vu a, vu b) { return a < b ? a : b; }
RV_INLINE vu u_left(vu a, int n) { return a << n; }
RV_INLINE vu u_right(vu a, int n) { return a >> n; }
RV_INLINE vu u_mul(vu a, vu b) { return a * b; }
RV_INLINE vu u_rotate_right(vu a, vu n) { return (a >> n) | (a << ((0 - n) & 63)); }

/* The top 53 bits, read as a signed integer, times 2^-53; or RV_LEAST_UNIFORM in place of 0. */
RV_INLINE vd v_tail_of_bits(vu a)
{
    return a >> 11 ? (double)((int64_t)a >> 11) * 0x1p-53 : RV_LEAST_UNIFORM;
}

/* The first two values of a row in a constant table of 16, picked by the low bits of `row`. */
RV_INLINE void v_pick_pair(const double *table, size_t width, vu row, vd pair[2])
{
    pair[0] = table[row % 16 * width], pair[1] = table[row % 16 * width + 1];
}

/* column[k], lane i = table[offset[i] + k] for k < 8. */
RV_INLINE void v_load_rows(const double *table, const uint64_t *offset, vd column[8])
{
    for (int k = 0; k < 8; k++)
        column[k] = table[offset[0] + k];
}
