/* The bits of doubles, careful sums, and what differs between compilers. */
#ifndef RV_FLOATS_H
#define RV_FLOATS_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define RV_X86 1
#elif defined(__aarch64__) || defined(_M_ARM64)
#define RV_ARM 1
#endif

/* In bytes. */
enum { RV_CACHE_LINE = 64 };

#ifdef _MSC_VER
#include <intrin.h>
#define RV_ALIGNED __declspec(align(64))
#define RV_INLINE static __forceinline
#define RV_COLD static __declspec(noinline)
#define RV_UNROLL(times)
#define RV_PREFETCH(address) ((void)(address))
#else
#define RV_ALIGNED __attribute__((aligned(64)))
#define RV_INLINE static inline __attribute__((always_inline, unused))
#define RV_COLD static __attribute__((noinline, unused))
#define RV_PRAGMA(text) _Pragma(#text)
#define RV_UNROLL(times) RV_PRAGMA(GCC unroll times)
#define RV_PREFETCH(address) __builtin_prefetch((const void *)(address))
#endif

RV_INLINE uint64_t rv_bits(double x)
{
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

RV_INLINE double rv_double(uint64_t bits)
{
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* These give b when either is NaN, as the x86 instructions do. */
RV_INLINE double rv_min(double a, double b) { return a < b ? a : b; }
RV_INLINE double rv_max(double a, double b) { return a > b ? a : b; }

RV_INLINE double rv_ulp(double x)
{
    double binade = rv_double(rv_bits(x) & 0x7ff0000000000000u);
    return rv_max(binade * 0x1p-52, 0x1p-1074);
}

/* A sum of terms that are not negative, good to an ulp however many there are. `value` never falls.
 */
typedef struct {
    double value, rounded, lost;
} rv_sum;

RV_INLINE double rv_sum_add(rv_sum *sum, double term)
{
    double next = sum->rounded + term;
    sum->lost += rv_min(sum->rounded, term) - (next - rv_max(sum->rounded, term));
    sum->rounded = next;
    return sum->value = rv_max(next + sum->lost, sum->value);
}

RV_INLINE size_t rv_lowest_set_bit(uint64_t word)
{
#ifdef _MSC_VER
    unsigned long index;
    _BitScanForward64(&index, word);
    return index;
#else
    return (size_t)__builtin_ctzll(word);
#endif
}

#endif
