#include "backends/backend.h"

#ifdef RV_X86
#include <immintrin.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,popcnt"))),                   \
                             apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx512f,avx512dq,popcnt")
#endif

#include "simd/avx512.h"
#include "simd/doubled.h"
#include "backends/vector_code.h"

#ifdef __clang__
#pragma clang attribute pop
#endif

const rv_backend rv_backend_avx512 = RV_BACKEND("avx512");
#endif
