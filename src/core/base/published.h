/* A pointer that one thread sets, once all that it points to is ready, and that others read. */
#ifndef RV_PUBLISHED_H
#define RV_PUBLISHED_H

#include "base/floats.h"

#ifdef _MSC_VER
RV_INLINE void *rv_published(void *const *slot)
{
    return _InterlockedCompareExchangePointer((void *volatile *)slot, NULL, NULL);
}

RV_INLINE int rv_publish(void **slot, void *pointer)
{
    return _InterlockedCompareExchangePointer(slot, pointer, NULL) == NULL;
}

RV_INLINE int64_t rv_count_up(int64_t *counter, int64_t step)
{
    return _InterlockedExchangeAdd64(counter, step);
}
#else
/* NULL until it is set. */
RV_INLINE void *rv_published(void *const *slot) { return __atomic_load_n(slot, __ATOMIC_ACQUIRE); }

/* Sets it, unless another thread was first. Returns whether it did. */
RV_INLINE int rv_publish(void **slot, void *pointer)
{
    void *unset = NULL;
    return __atomic_compare_exchange_n(slot, &unset, pointer, 0, __ATOMIC_ACQ_REL,
                                       __ATOMIC_ACQUIRE);
}

/* Returns the count before the step. */
RV_INLINE int64_t rv_count_up(int64_t *counter, int64_t step)
{
    return __atomic_fetch_add(counter, step, __ATOMIC_RELAXED);
}
#endif

#endif
