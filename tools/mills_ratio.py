"""Regenerate src/kernels/vector/mills_ratio.h."""

from pathlib import Path

import mpmath as mp

CENTRE = 5
TERMS = 24
HEADER = Path(__file__).parents[1] / "src/kernels/vector/mills_ratio.h"


def scaled_ratio(s: mp.mpf) -> mp.mpf:
    z = CENTRE * (1 + s) / (1 - s)
    return (z + CENTRE) * mp.ncdf(-z) / mp.npdf(z)


def main() -> None:
    mp.mp.dps = 60
    nodes = [mp.cospi((k + mp.mpf(0.5)) / TERMS) for k in range(TERMS)]
    powers = mp.matrix([[s**k for k in range(TERMS)] for s in nodes])
    coefficients = [float(c) for c in mp.lu_solve(powers, [scaled_ratio(s) for s in nodes])]
    error = max(
        abs(sum(c * s**k for k, c in enumerate(coefficients)) / scaled_ratio(s) - 1)
        for s in mp.linspace(-1, 0.9999, 2001)
    )
    rows = "".join(f"    {c!r},\n" for c in coefficients)
    HEADER.write_text(
        "/* Written by tools/mills_ratio.py.\n"
        " * (z + MILLS_CENTRE) M(z) in powers of (z - MILLS_CENTRE) / (z + MILLS_CENTRE),\n"
        f" * for z >= 0. The relative error is at most {float(error):.1e}. */\n"
        f"#define MILLS_CENTRE {CENTRE}.0\n"
        f"static const double MILLS[] = {{\n{rows}}};\n"
    )


if __name__ == "__main__":
    main()
