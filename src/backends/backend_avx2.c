#include "backends/backend.h"

#ifdef RV_X86
#include <immintrin.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma,popcnt"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx2,fma,popcnt")
#endif

#include "simd/avx2.h"
#include "simd/doubled.h"
#include "backends/vector_code.h"

#ifdef __clang__
#pragma clang attribute pop
#endif

const rv_backend rv_backend_avx2 = RV_BACKEND("avx2");
#endif
