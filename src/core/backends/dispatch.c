#include "backends/dispatch.h"

#include "backends/kernel_index.h"

#ifdef RV_X86
#ifdef _MSC_VER
#include <intrin.h>
static void cpuid(int leaf, unsigned r[4]) { __cpuidex((int *)r, leaf, 0); }
static uint64_t saved_registers(void) { return _xgetbv(0); }
#else
#include <cpuid.h>
static void cpuid(int leaf, unsigned r[4]) { __cpuid_count(leaf, 0, r[0], r[1], r[2], r[3]); }
static uint64_t saved_registers(void)
{
    unsigned low, high;
    __asm__("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}
#endif

static int has_all(uint64_t flags, uint64_t wanted) { return (flags & wanted) == wanted; }

/* The processor must have the instructions, and the system must save their registers. */
static int usable_count(void)
{
    const unsigned FMA = 1u << 12, OSXSAVE = 1u << 27, AVX = 1u << 28;
    const unsigned AVX2 = 1u << 5, AVX512_F_DQ = 3u << 16;
    const unsigned YMM_STATE = 0x06, ZMM_STATE = 0xe6;
    unsigned highest[4], basic[4], extended[4];
    cpuid(0, highest);
    cpuid(1, basic);
    if (highest[0] < 7 || !has_all(basic[2], FMA | OSXSAVE | AVX))
        return 1;
    cpuid(7, extended);
    if (!has_all(saved_registers(), YMM_STATE) || !has_all(extended[1], AVX2))
        return 1;
    return has_all(saved_registers(), ZMM_STATE) && has_all(extended[1], AVX512_F_DQ) ? 3 : 2;
}

static const rv_backend *const BACKENDS[] = {&rv_backend_scalar, &rv_backend_avx2,
                                             &rv_backend_avx512};
#elif defined(RV_ARM)
/* Every 64-bit ARM processor has NEON. */
static int usable_count(void) { return 2; }
static const rv_backend *const BACKENDS[] = {&rv_backend_scalar, &rv_backend_neon};
#else
static int usable_count(void) { return 1; }
static const rv_backend *const BACKENDS[] = {&rv_backend_scalar};
#endif

const rv_backend *rv_usable_backend(int index)
{
    return index < usable_count() ? BACKENDS[index] : NULL;
}

#define X(name)                                                                                    \
    void rv_##name(const rv_kernel *self, const double *t, double *x, size_t n,                    \
                   const rv_place *place)                                                          \
    {                                                                                              \
        rv_chosen_backend->kernels[RV_INDEX_##name](self, t, x, n, place);                            \
    }
#include "backends/kernel_list.h"
