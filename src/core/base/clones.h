/* For plain loops that the compiler vectorises. Wider registers change no bit of their results. */
#ifndef RV_CLONES_H
#define RV_CLONES_H

#include <stdint.h> /* defines __GLIBC__ */

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define RV_CLONED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define RV_CLONED
#endif

#endif
