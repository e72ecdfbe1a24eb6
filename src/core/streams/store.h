/* Converts a block of draws to the dtype of the result. The compiler vectorises these loops. */

static void store_int64(const double *x, int64_t *out, size_t n)
{
    /* Laws that could pass the range of int64 were refused before drawing. */
    for (size_t i = 0; i < n; i++)
        out[i] = (int64_t)x[i];
}

static void store_float32(const double *x, float *out, size_t n, double least, double most)
{
    for (size_t i = 0; i < n; i++)
        out[i] = (float)rv_min(rv_max(x[i], least), most);
}
