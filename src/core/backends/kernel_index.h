/* Where each vector kernel lies in a back end, for modules that do not link dispatch.h. */
#ifndef RV_KERNEL_INDEX_H
#define RV_KERNEL_INDEX_H

#include "backends/backend.h"

enum {
#define X(name) RV_INDEX_##name,
#include "backends/kernel_list.h"
};

RV_INLINE rv_apply *rv_kernel_at(const rv_backend *backend, int index)
{
    return backend->kernels[index];
}

#endif
