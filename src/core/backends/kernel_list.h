/* X(name) for each vector kernel: a static rv_apply in a header that vector_code.h includes.
 * This file is read once for each meaning of X, so it has no guard. */
X(cubics_lookup)
X(exponential_quantile)
X(guided_lookup)
X(normal_quantile)
X(pieces_invert)
X(plain_exponential)
X(polynomial_tails)
X(program_run)
X(rows_lookup)
X(segments_invert)
X(stacked_lookup)
#undef X
