/* The operations of scalar.h on two registers side by side, from those on one. The kernels are long
 * chains of dependent steps, and a second chain fills the waits of the first. */
#if defined(RV_X86) && __GNUC__ >= 12 && !defined(__clang__)
/* GCC would not interleave them by itself. Before 12, this pragma would reset its other flags. */
#pragma GCC optimize("schedule-insns", "sched-pressure")
#endif

#define V_LANES (2 * V1_LANES)
typedef struct {
    vd1 a, b;
} vd;
typedef struct {
    vu1 a, b;
} vu;
typedef struct {
    vm1 a, b;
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
/* Calls that each fill an array of halves, which are then paired up. */
#define PAIR_UP(result, count, first_call, second_call)                                            \
    vd1 first[count], second[count];                                                               \
    first_call, second_call;                                                                       \
    for (int k = 0; k < count; k++)                                                                \
        result[k].a = first[k], result[k].b = second[k];

BOTH(vd, v_set(double x), v1_set(x), v1_set(x))
BOTH(vd, v_load(const double *p), v1_load(p), v1_load(p + V1_LANES))
RV_INLINE void v_store(double *p, vd x) { v1_store(p, x.a), v1_store(p + V1_LANES, x.b); }
BINARY(vd, v_add, vd, v1_add)
BINARY(vd, v_sub, vd, v1_sub)
BINARY(vd, v_mul, vd, v1_mul)
BINARY(vd, v_div, vd, v1_div)
BINARY(vd, v_min, vd, v1_min)
BINARY(vd, v_max, vd, v1_max)
BOTH(vd, v_fma(vd x, vd y, vd z), v1_fma(x.a, y.a, z.a), v1_fma(x.b, y.b, z.b))
UNARY(vd, v_sqrt, vd, v1_sqrt)
UNARY(vd, v_ceil, vd, v1_ceil)

BINARY(vm, v_less, vd, v1_less)
BINARY(vm, v_equal, vd, v1_equal)
UNARY(vm, v_is_nan, vd, v1_is_nan)
UNARY(vm, v_sign_set, vd, v1_sign_set)
BINARY(vm, v_both, vm, v1_both)
BINARY(vm, v_either, vm, v1_either)
BINARY(vm, v_unless, vm, v1_unless)
RV_INLINE unsigned v_mask_bits(vm m) { return v1_mask_bits(m.a, m.b); }
BOTH(vd, v_select(vm m, vd yes, vd no), v1_select(m.a, yes.a, no.a), v1_select(m.b, yes.b, no.b))

RV_INLINE size_t v_pack(double *p, vm chosen, vd x)
{
    size_t first = v1_pack(p, chosen.a, x.a);
    return first + v1_pack(p + first, chosen.b, x.b);
}

UNARY(vu, v_bits, vd, v1_bits)
UNARY(vd, v_from_bits, vu, v1_from_bits)
BOTH(vu, u_set(uint64_t x), u1_set(x), u1_set(x))
BOTH(vu, u_load(const uint64_t *p), u1_load(p), u1_load(p + V1_LANES))
RV_INLINE void u_store(uint64_t *p, vu x) { u1_store(p, x.a), u1_store(p + V1_LANES, x.b); }
BINARY(vu, u_add, vu, u1_add)
BINARY(vu, u_sub, vu, u1_sub)
BINARY(vu, u_and, vu, u1_and)
BINARY(vu, u_or, vu, u1_or)
BINARY(vu, u_xor, vu, u1_xor)
BINARY(vu, u_min, vu, u1_min)
BOTH(vu, u_left(vu x, int n), u1_left(x.a, n), u1_left(x.b, n))
BOTH(vu, u_right(vu x, int n), u1_right(x.a, n), u1_right(x.b, n))
BINARY(vu, u_mul, vu, u1_mul)
UNARY(vd, v_tail_of_bits, vu, v1_tail_of_bits)

#ifndef RV_OWN_PCG_FILL
BINARY(vu, u_mul32, vu, u1_mul32)
BINARY(vu, u_join, vu, u1_join)
BINARY(vu, u_rotate_right, vu, u1_rotate_right)
#endif

RV_INLINE void v_pick_pair(const double *table, size_t width, vu row, vd pair[2])
{
    PAIR_UP(pair, 2, v1_pick_pair(table, width, row.a, first),
            v1_pick_pair(table, width, row.b, second))
}

RV_INLINE void v_load_rows(const double *table, const uint64_t *offset, vd column[8])
{
    PAIR_UP(column, 8, v1_load_rows(table, offset, first),
            v1_load_rows(table, offset + V1_LANES, second))
}

/* These two have a general form where they are used. */
#ifdef RV_OWN_SPLIT
BOTH(vd, v_split(vd x, vd *exponent), v1_split(x.a, &exponent->a), v1_split(x.b, &exponent->b))
#endif
#ifdef RV_OWN_FOLD
RV_INLINE void v_fold_rows(const double *table, const uint64_t *offset, const double *s, vd term[5])
{
    PAIR_UP(term, 5, v1_fold_rows(table, offset, s, first),
            v1_fold_rows(table, offset + V1_LANES, s + V1_LANES, second))
}
#endif
