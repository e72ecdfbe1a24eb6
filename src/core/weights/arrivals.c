#include "weights/arrivals.h"

enum {
    FEW = 16,              /* so many are sorted quickest by insertion */
    MOST_BUCKETS = 1 << 15 /* their counts and their heads then stay in the second cache */
};

size_t rv_count_weighted(const double *weight, size_t count, int log)
{
    /* In doubles and without branches, so that the loop vectorises. */
    const double none = log ? -INFINITY : 0;
    double some[4] = {0}, valid[4] = {0};
    size_t i = 0;
    for (; i + 4 <= count; i += 4) {
        RV_UNROLL(1)
        for (int j = 0; j < 4; j++) {
            const double w = weight[i + j], has_weight = w > none ? 1 : 0;
            some[j] += has_weight;
            valid[j] += (w >= none ? 1.0 : 0) - (w == INFINITY ? 1.0 : 0);
        }
    }
    for (; i < count; i++) {
        some[0] += weight[i] > none;
        valid[0] += weight[i] >= none && weight[i] < INFINITY;
    }
    if (valid[0] + valid[1] + valid[2] + valid[3] != (double)count)
        return 0;
    return (size_t)(some[0] + some[1] + some[2] + some[3]);
}

size_t rv_early_arrivals(const double *weight, size_t first, const double *t, size_t n,
                         double horizon, const rv_kernel *log_1p, rv_arrival *arrival)
{
    RV_ALIGNED double u[RV_BLOCK], margin[RV_BLOCK], minus_u[RV_BLOCK], logs[RV_BLOCK];
    uint16_t which[RV_BLOCK];
    size_t count = 0, found = 0;
    weight += first;
    /* The time is -log(1 - u) / weight, which is at least u / weight. */
    for (size_t i = 0; i < n; i++) {
        u[i] = t[i] + rv_double(rv_bits(1.0) & (0 - (rv_bits(t[i]) >> 63)));
        margin[i] = u[i] - horizon * weight[i];
    }
    RV_UNROLL(4)
    for (size_t i = 0; i < n; i++) {
        which[count] = (uint16_t)i;
        count += (size_t)rv_is_upper(margin[i]);
    }
    if (count == 0)
        return 0;
    for (size_t k = 0; k < count; k++)
        minus_u[k] = -u[which[k]];
    rv_pad(minus_u, count);
    log_1p->apply(log_1p, minus_u, logs, count, NULL);
    for (size_t k = 0; k < count; k++) {
        const double time = -logs[k] / weight[which[k]];
        arrival[found] = (rv_arrival){time, (int64_t)(first + which[k])};
        found += time < horizon;
    }
    return found;
}

/* Cuts a range of times into buckets: of equal length, or else of equally many floats. */
typedef struct {
    double least, rate;
    int shift;
} ruler;

/* An integer that rises with x, and is the same for both zeros. */
RV_INLINE uint64_t rank_of(double x)
{
    const uint64_t bits = rv_bits(x + 0.0);
    return bits ^ ((0 - (bits >> 63)) | (uint64_t)1 << 63);
}

RV_INLINE size_t bucket_of(ruler by, double time)
{
    if (by.rate > 0)
        return (size_t)(ptrdiff_t)((time - by.least) * by.rate);
    return (size_t)((rank_of(time) - rank_of(by.least)) >> by.shift);
}

RV_INLINE size_t buckets_for(size_t count) { return count < MOST_BUCKETS ? count : MOST_BUCKETS; }

/* Deals the arrivals into buckets, and those of each crowded one again. Returns a count >= wanted
 * such that the rest come strictly later, and insertion will move none of them more than FEW
 * places. Lengths suit most times, but only the cuts by floats are sure to end: each settles three
 * bits. */
static size_t deal(rv_arrival *arrival, size_t count, size_t wanted, int by_length, void *scratch)
{
    const size_t buckets = buckets_for(count);
    rv_arrival *copy = scratch;
    size_t *start = (size_t *)(copy + count), kept = 0, fullest = 0;
    double least = INFINITY, most = -INFINITY;
    if (count <= FEW)
        return count;
    for (size_t i = 0; i < count; i++) {
        least = rv_min(least, arrival[i].time), most = rv_max(most, arrival[i].time);
        copy[i] = arrival[i];
    }
    if (least == most)
        return count;
    const double rate = (double)(buckets - 1) / (most - least);
    ruler by = {least, by_length && rate < INFINITY ? rate : 0, 0};
    while (by.rate == 0 && bucket_of(by, most) >= buckets)
        by.shift++;

    memset(start, 0, buckets * sizeof *start);
    for (size_t i = 0; i < count; i++)
        start[bucket_of(by, copy[i].time)]++;
    size_t b = 0;
    for (; kept < wanted; b++) {
        const size_t size = start[b];
        start[b] = kept, kept += size, fullest = size > fullest ? size : fullest;
    }
    /* The buckets that are not wanted share what room is left. */
    if (b < buckets)
        start[b] = kept;
    for (size_t i = 0; i < count; i++) {
        const size_t own = bucket_of(by, copy[i].time);
        arrival[start[own < b ? own : b]++] = copy[i];
    }

    for (size_t i = 0, end; fullest > FEW && i + FEW < kept; i = end) {
        const size_t own = bucket_of(by, arrival[i].time);
        end = i + 1;
        if (bucket_of(by, arrival[i + FEW].time) != own)
            continue;
        while (end < kept && bucket_of(by, arrival[end].time) == own)
            end++;
        const size_t part = (wanted < end ? wanted : end) - i;
        const size_t dealt = deal(arrival + i, end - i, part, 0, scratch);
        if (end == kept)
            return i + dealt;
    }
    return kept;
}

/* A stable sort of at least the `wanted` > 0 earliest and their equals. Returns how many. */
static size_t sort_earliest(rv_arrival *arrival, size_t count, size_t wanted, void *scratch)
{
    count = deal(arrival, count, wanted, 1, scratch);
    for (size_t i = 1; i < count; i++) {
        const rv_arrival next = arrival[i];
        size_t j = i;
        for (; j > 0 && next.time < arrival[j - 1].time; j--)
            arrival[j] = arrival[j - 1];
        arrival[j] = next;
    }
    return count;
}

size_t rv_arrivals_scratch(size_t count)
{
    return count * sizeof(rv_arrival) + buckets_for(count) * sizeof(size_t);
}

void rv_earliest(rv_arrival *arrival, size_t count, int64_t *item, size_t wanted, void *scratch)
{
    if (wanted)
        sort_earliest(arrival, count, wanted, scratch);
    for (size_t i = 0; i < wanted; i++)
        item[i] = arrival[i].item;
}

int rv_earliest_by_logs(const double *log_weight, const double *noise, size_t count, int64_t *item,
                        size_t wanted, rv_arrival *arrival, void *scratch)
{
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        arrival[found] = (rv_arrival){-(log_weight[i] + noise[i]), (int64_t)i};
        found += log_weight[i] > -INFINITY;
    }
    if (found < wanted || wanted == 0)
        return wanted == 0;
    found = sort_earliest(arrival, found, wanted, scratch);
    for (size_t i = 0, end; i < wanted; i = end) {
        for (end = i + 1; end < found && arrival[end].time == arrival[i].time;)
            end++;
        if (end == i + 1) {
            item[i] = arrival[i].item;
            continue;
        }
        /* Huge logs round the noise away. What was lost breaks the ties, and not the position. */
        for (size_t j = i; j < end; j++) {
            const int64_t k = arrival[j].item;
            arrival[j].time = (-arrival[j].time - log_weight[k]) - noise[k];
        }
        rv_earliest(arrival + i, end - i, item + i, (wanted < end ? wanted : end) - i, scratch);
    }
    return 1;
}
