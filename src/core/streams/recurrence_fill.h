/* Signed tails from MT19937 and SFC64: the same uniforms as numpy's next_double. Each
 * gathers 64 raw bits for every uniform of a block, and then converts them in vector lanes. */
#include "streams/recurrence.h"

enum { DOUBLES_A_LINE = RV_CACHE_LINE / sizeof(double) };

/* Matsumoto and Nishimura (1998), "Mersenne Twister": their m and a. */
enum { MT_MIDDLE = 397 };
static const uint32_t MT_MATRIX = 0x9908b0dfu;

RV_INLINE uint32_t mt_next_word(uint32_t word, uint32_t following, uint32_t middle)
{
    const uint32_t joined = (word & 0x80000000u) | (following & 0x7fffffffu);
    return middle ^ (joined >> 1) ^ ((0 - (following & 1)) & MT_MATRIX);
}

/* No word depends on any of the 226 before it, so the compiler vectorises these loops. */
static void mt_twist(uint32_t *key)
{
    enum { WRAP = RV_MT_WORDS - MT_MIDDLE, LAST = RV_MT_WORDS - 1 };
    for (int i = 0; i < WRAP; i++)
        key[i] = mt_next_word(key[i], key[i + 1], key[i + MT_MIDDLE]);
    for (int i = WRAP; i < LAST; i++)
        key[i] = mt_next_word(key[i], key[i + 1], key[i - WRAP]);
    key[LAST] = mt_next_word(key[LAST], key[0], key[LAST - WRAP]);
}

/* Like numpy, this twists only once another word is wanted. */
RV_INLINE void mt_copy_words(rv_mt19937 *mt, char *to, size_t count)
{
    while (count) {
        if (mt->used == RV_MT_WORDS)
            mt_twist(mt->key), mt->used = 0;
        const size_t left = RV_MT_WORDS - mt->used, taken = count < left ? count : left;
        memcpy(to, mt->key + mt->used, taken * sizeof *mt->key);
        to += taken * sizeof *mt->key, mt->used += taken, count -= taken;
    }
}

RV_INLINE vu in_both_halves(vu pair, uint64_t mask)
{
    return u_and(pair, u_set(mask << 32 | mask));
}

/* Tempers two words at once. No mask lets a bit cross from one half to the other. */
RV_INLINE vu mt_temper(vu pair)
{
    pair = u_xor(pair, in_both_halves(u_right(pair, 11), 0xffffffffu >> 11));
    pair = u_xor(pair, in_both_halves(u_left(pair, 7), 0x9d2c5680u));
    pair = u_xor(pair, in_both_halves(u_left(pair, 15), 0xefc60000u));
    return u_xor(pair, in_both_halves(u_right(pair, 18), 0xffffffffu >> 18));
}

/* A uniform is the top 27 bits of one word, and then the top 26 of the next. */
RV_INLINE vu mt_uniform_bits(vu pair)
{
    const union {
        uint32_t word[2];
        uint64_t pair;
    } order = {{1, 0}};
    const int first_is_low = order.pair == 1;
    const vu first = first_is_low ? u_left(pair, 32) : pair;
    const vu second = u_right(first_is_low ? pair : u_left(pair, 32), 27);
    return u_or(u_and(first, u_set(UINT64_MAX << 37)), second);
}

RV_INLINE void pad_bits(uint64_t *bits, size_t n)
{
    for (size_t i = n; i < rv_padded(n); i++)
        bits[i] = 0;
}

static void mt19937_fill(rv_mt19937 *state, double *t, size_t n, const void *soon)
{
    RV_ALIGNED uint64_t pairs[RV_BLOCK];
    mt_copy_words(state, (char *)pairs, 2 * n);
    pad_bits(pairs, n);
    for (size_t i = 0; i < n; i += RV_PAD) {
        for (size_t k = 0; k < RV_PAD; k += DOUBLES_A_LINE)
            RV_PREFETCH((uintptr_t)soon + (i + k) * sizeof *t);
        for (size_t k = 0; k < RV_PAD; k += V_LANES)
            v_store(t + i + k, v_tail_of_bits(mt_uniform_bits(mt_temper(u_load(pairs + i + k)))));
    }
}

/* Doty-Humphrey's Small Fast Chaotic generator. Each step needs the one before. */
RV_INLINE uint64_t sfc_next(rv_sfc64 *sfc)
{
    const uint64_t output = sfc->a + sfc->b + sfc->counter++;
#ifdef __GNUC__
    /* Or unrolling folds the count into a three-part `lea`, which takes Intel three cycles. */
    __asm__("" : "+r"(sfc->counter));
#endif
    sfc->a = sfc->b ^ (sfc->b >> 11);
    sfc->b = sfc->c * 9;
    sfc->c = (sfc->c << 24 | sfc->c >> 40) + output;
    return output;
}

static void sfc64_fill(rv_sfc64 *state, double *t, size_t n, const void *soon)
{
    RV_ALIGNED uint64_t bits[RV_BLOCK];
    /* A copy, which can stay in registers. */
    rv_sfc64 sfc = *state;
    size_t i = 0;
    for (; i + DOUBLES_A_LINE <= n; i += DOUBLES_A_LINE) {
        RV_PREFETCH((uintptr_t)soon + i * sizeof *t);
        for (size_t k = 0; k < DOUBLES_A_LINE; k++)
            bits[i + k] = sfc_next(&sfc);
    }
    for (; i < n; i++)
        bits[i] = sfc_next(&sfc);
    *state = sfc;
    pad_bits(bits, n);
    for (i = 0; i < n; i += V_LANES)
        v_store(t + i, v_tail_of_bits(u_load(bits + i)));
}
