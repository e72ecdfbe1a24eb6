#include "invert/program.h"

#define RV_NAME(name, result) #name,
const char *const rv_operation_names[RV_OPERATION_COUNT] = {RV_VECTOR_OPERATIONS(RV_NAME) "call",
                                                            "take", "routine"};

/* Always true unless the law was restored from a forged state. */
static int broadcasts(const rv_input *input, const rv_place *place)
{
    int fits = place && place->ndim >= input->ndim && input->ndim <= RV_MAX_DIMS;
    for (int back = 1; fits && back <= input->ndim; back++) {
        ptrdiff_t length = input->shape[input->ndim - back];
        fits = length == 1 || length == place->shape[place->ndim - back];
    }
    return fits;
}

/* The values for n draws in a row. Unless they must be `padded`, any n can be read in place. */
static const double *consecutive(const rv_input *input, const rv_place *place, size_t n, int padded,
                                 double *buffer)
{
    const int ndim = input->ndim;
    if (!broadcasts(input, place)) {
        for (size_t i = 0; i < rv_padded(n); i++)
            buffer[i] = NAN;
        return buffer;
    }
    const ptrdiff_t *shape = place->shape + (place->ndim - ndim);
    ptrdiff_t index[RV_MAX_DIMS], stride[RV_MAX_DIMS], at = 0, step = 1;
    size_t rest = place->offset;
    int dense = 1;

    for (int axis = ndim - 1; axis >= 0; axis--) {
        stride[axis] = input->shape[axis] == 1 ? 0 : step;
        step *= input->shape[axis];
        dense &= input->shape[axis] == shape[axis];
        index[axis] = (ptrdiff_t)(rest % (size_t)shape[axis]);
        rest /= (size_t)shape[axis];
        at += index[axis] * stride[axis];
    }
    if (dense && (!padded || n == rv_padded(n)) && (size_t)at + n <= input->size)
        return input->array + at;

    for (size_t i = 0; i < n; i++) {
        buffer[i] = input->array[at];
        for (int axis = ndim - 1; axis >= 0; axis--) {
            at += stride[axis];
            if (++index[axis] < shape[axis])
                break;
            at -= stride[axis] * shape[axis];
            index[axis] = 0;
        }
    }
    for (size_t i = n; i < rv_padded(n); i++)
        buffer[i] = buffer[0];
    return buffer;
}

const double *rv_input_block(const rv_input *input, const rv_place *place, size_t n, double *buffer)
{
    if (!place || !place->which || n == 0)
        return consecutive(input, place, n, 1, buffer);
    /* The subset may span a whole block, but `buffer` has room only for its own values. */
    double span[RV_BLOCK];
    const double *all = consecutive(input, place, place->which[n - 1] + 1u, 0, span);
    for (size_t i = 0; i < n; i++)
        buffer[i] = all[place->which[i]];
    for (size_t i = n; i < rv_padded(n); i++)
        buffer[i] = buffer[0];
    return buffer;
}
