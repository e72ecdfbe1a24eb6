"""Writes src/core/math/coefficients/incomplete_gamma.h. Run clang-format on it afterwards."""

from pathlib import Path

import mpmath as mp

TARGET = Path(__file__).parents[1] / "src/core/math/coefficients/incomplete_gamma.h"
UNIFORM_TERMS, RECIPROCAL_TERMS = 28, 26


def uniform_series() -> list[mp.mpf]:
    """Of eta / d, where eta^2 / 2 = d - log(1 + d), so that d d' = eta (1 + d)."""
    d = [mp.mpf(0), mp.mpf(1)]
    for n in range(2, UNIFORM_TERMS + 2):
        d.append(d[n - 1] / (n + 1) - sum(d[k] * d[n + 1 - k] for k in range(2, n)) / 2)
    f = [mp.mpf(1)]
    for n in range(1, UNIFORM_TERMS + 1):
        f.append(-sum(d[k + 1] * f[n - k] for k in range(1, n + 1)))
    return f[1:]


def table(name: str, comment: str, values: list[mp.mpf]) -> str:
    listed = ", ".join(repr(float(value)) for value in values)
    return f"\n/* {comment} */\nstatic const double {name}[] = {{{listed}}};\n"


def main() -> None:
    mp.mp.dps = 60
    reciprocal = mp.taylor(mp.rgamma, 1, RECIPROCAL_TERMS)[1:]
    TARGET.write_text(
        "/* Written by tools/gamma_coefficients.py. */\n"
        + table(
            "GAMMA_UNIFORM",
            "The Taylor series of (eta / d - 1) / eta, where eta^2 / 2 = d - log(1 + d). It is "
            "good to 1e-16 for |eta| <= 1.",
            uniform_series(),
        )
        + table(
            "GAMMA_RECIPROCAL",
            "The Taylor series of (1 / Gamma(1 + a) - 1) / a. It is good to 1e-17 for a <= 1.",
            reciprocal,
        )
    )


if __name__ == "__main__":
    main()
