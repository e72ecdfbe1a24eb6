/* The vector operations for RV_LEVEL. Code up to RV_END_LEVEL may use that instruction set, so
 * include system headers first. A level that this kind of processor lacks is scalar. */
#if defined(RV_X86) && RV_LEVEL > 0
#include <immintrin.h>

#if defined(__clang__) && RV_LEVEL == 1
#pragma clang attribute push(__attribute__((target("avx2,fma,popcnt"))), apply_to = function)
#elif defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,popcnt"))),                   \
                             apply_to = function)
#elif defined(__GNUC__) && RV_LEVEL == 1
#pragma GCC target("avx2,fma,popcnt")
#elif defined(__GNUC__)
#pragma GCC target("avx512f,avx512dq,popcnt")
#endif
#ifdef __clang__
#define RV_END_LEVEL _Pragma("clang attribute pop")
#endif

#if RV_LEVEL == 1
#include "simd/avx2.h"
#else
#include "simd/avx512.h"
#endif
#include "simd/doubled.h"

#elif defined(RV_ARM) && RV_LEVEL == 1
#include <arm_neon.h>

/* NEON cannot multiply 64-bit integers. */
#define RV_OWN_PCG_FILL
#include "simd/neon.h"
#include "simd/doubled.h"

#else
#include "simd/scalar.h"
#endif

#ifndef RV_END_LEVEL
#define RV_END_LEVEL
#endif
