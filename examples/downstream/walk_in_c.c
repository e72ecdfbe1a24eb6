/* The end of a random walk, with steps from any rvcore Distribution. */
#include <rvcore.h>

double walk(const rvcore_distribution *steps, bitgen_t *bitgen, size_t n)
{
    double position = 0;
    for (size_t i = 0; i < n; i++)
        position += steps->draw(steps->state, bitgen);
    return position;
}
