"""Regenerate the headers in src/core/math/coefficients/, each with its measured error."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from textwrap import fill, indent

import mpmath as mp

FOLDER = Path(__file__).parents[1] / "src/core/math/coefficients"
# As many as two AVX-512 registers hold.
CELLS = 16
Function = Callable[[mp.mpf], mp.mpf]


def interpolant(f: Function, low: float, high: float, terms: int) -> list[float]:
    """The coefficients, lowest first, of the polynomial that meets f at Chebyshev's nodes."""
    cosines = [mp.cospi((k + mp.mpf(0.5)) / terms) for k in range(terms)]
    nodes = [low + (high - low) * (1 + cosine) / 2 for cosine in cosines]
    powers = mp.matrix([[s**k for k in range(terms)] for s in nodes])
    return [float(c) for c in mp.lu_solve(powers, [f(s) for s in nodes])]


def value(coefficients: list[float], s: mp.mpf) -> mp.mpf:
    return sum(c * s**k for k, c in enumerate(coefficients))


def array(name: str, rows: Iterable[Iterable[float]]) -> str:
    lines = [indent(fill(" ".join(f"{c!r}," for c in row), 96), "    ") for row in rows]
    return "\n".join([f"static const double {name}[] = {{", *lines, "};"])


def write(name: str, meaning: str, error: mp.mpf, *definitions: str) -> None:
    text = f"Written by tools/coefficients.py. {meaning} is at most {float(error):.1e}. */"
    comment = fill(text, 100, initial_indent="/* ", subsequent_indent=" * ")
    (FOLDER / f"{name}.h").write_text("\n".join([comment, *definitions, ""]))


def mills_ratio(centre: float = 5.0) -> None:
    def scaled_ratio(s: mp.mpf) -> mp.mpf:
        z = centre * (1 + s) / (1 - s)
        return (z + centre) * mp.ncdf(-z) / mp.npdf(z)

    series = interpolant(scaled_ratio, -1, 1, 24)
    write(
        "mills_ratio",
        "(z + MILLS_CENTRE) M(z) in powers of (z - MILLS_CENTRE) / (z + MILLS_CENTRE), for "
        "z >= 0. The relative error",
        max(abs(value(series, s) / scaled_ratio(s) - 1) for s in mp.linspace(-1, 0.9999, 2001)),
        f"#define MILLS_CENTRE {centre}",
        array("MILLS", [series]),
    )


def log_cell(cell: int) -> tuple[float, float]:
    # Arguments just below 1 add this float to the entry, which must cancel its error.
    log_two = mp.log(2) if cell < CELLS / 2 else mp.mpf(math.log(2))

    def rounding(inverse: float) -> mp.mpf:
        return abs(float(entry := mp.log(inverse) - log_two) - entry)

    # Of the floats near the inverse of the cell's middle, take one whose entry is almost exact.
    nearby = (2 * CELLS / (CELLS + cell + 0.5) - k * 2.0**-52 for k in range(1000))
    inverse = 1.0 if cell == CELLS - 1 else min(nearby, key=rounding)
    return inverse, float(mp.log(inverse) - log_two)


def logarithm(reach: float = 1 / 32) -> None:
    series = [1.0, *interpolant(lambda r: (-mp.log1p(-r) - r) / r**2, -reach, reach, 8)]
    points = mp.linspace(-reach, reach, 2000)
    write(
        "log_cells",
        "LOG_CELLS has a row for each sixteenth of [1/2, 1): a rough inverse y of the numbers in "
        f"it, and log(y / 2). LOG_SERIES is -log(1 - r) / r for |r| <= {reach}. Its relative error",
        max(abs(r * value(series, r) / mp.log1p(-r) + 1) for r in points),
        array("LOG_CELLS", map(log_cell, range(CELLS))),
        array("LOG_SERIES", [series]),
    )


def inverse_tanh(terms: int = 6) -> None:
    reach = ((mp.sqrt(2) - 1) / (mp.sqrt(2) + 1)) ** 2
    # Stretched so that the last node is at `reach`, where two octaves must meet without a step.
    stretched = 2 * reach / (1 + mp.cospi(mp.mpf(0.5) / terms))

    def rest(z: mp.mpf) -> mp.mpf:
        return (2 * mp.atanh(mp.sqrt(z)) / mp.sqrt(z) - 2) / z

    series = interpolant(rest, 0, stretched, terms)
    points = mp.linspace(reach / 2000, reach, 2000)
    write(
        "inverse_tanh",
        "2 atanh(s) = 2 s + s^3 P(s^2), for |s| <= (sqrt(2) - 1) / (sqrt(2) + 1). With these "
        "coefficients of P, the relative error",
        max(abs(z * (value(series, z) - rest(z)) / (2 + z * rest(z))) for z in points),
        array("INVERSE_TANH", [series]),
    )


def distance(centre: float, s: mp.mpf) -> mp.mpf:
    return mp.sqrt(2) * mp.erfinv(1 - 2 * (centre + s))


def normal_cell(cell: int, terms: int) -> tuple[list[float], mp.mpf]:
    """The row and u-error of a cell, counted from the median outwards."""
    low, high = (math.ldexp((0.6, 0.425)[k % 2], -(k // 2)) for k in (cell + 1, cell))
    if cell == 0:
        centre = high = 0.5
        series = [0.0, *interpolant(lambda s: distance(0.5, s) / s, low - 0.5, 0, terms - 1)]
    else:
        centre = (low + high) / 2
        series = interpolant(partial(distance, centre), low - centre, high - centre, terms)
    points = mp.linspace(low, high, 201)
    return [centre, *series], max(abs(mp.ncdf(-value(series, v - centre)) / v - 1) for v in points)


def normal_quantile(terms: int = 12) -> None:
    rows, errors = zip(*(normal_cell(cell, terms) for cell in range(2 * CELLS)), strict=True)
    # A row stands where the low bits of its tails point. The cell around 1/2 has 12 there.
    inner, outer = (
        [[*rows[first + (12 - place) % CELLS], 0.0] for place in range(CELLS)]
        for first in (0, CELLS)
    )
    write(
        "normal_cells",
        "A row holds the centre of a cell, the distance from the mean in powers of the tail less "
        "that centre, and a spare 0. Cells end at 1.2 and 1.7 times the powers of two. The "
        "relative error of the tail",
        max(errors),
        f"enum {{ NORMAL_TERMS = {terms} }};",
        array("NORMAL_INNER", inner),
        array("NORMAL_OUTER", outer),
    )


def scalar_cells(cells: int = 128) -> None:
    def power_row(cell: int) -> list[float]:
        power = mp.mpf(2) ** (mp.mpf(cell) / cells)
        return [float(power), float(power / float(power) - 1)]

    def log_row(cell: int) -> list[float]:
        low, high = ((1 + k / cells) / (2 if cell >= 53 else 1) for k in (cell, cell + 1))
        # So few bits that a product with any float of the cell, less 1, is a float.
        grid = cells if high <= 1 else 2 * cells
        inverse = 1.0 if 1 in (low, high) else round(2 * grid / (low + high)) / grid
        assert max(abs(z * inverse - 1) for z in (low, high)) <= 1 / cells
        head = mp.nint(-mp.log(inverse) * 2**42) / 2**42
        return [inverse, float(head), float(-mp.log(inverse) - head)]

    logs = [log_row((53 + k) % cells) for k in range(cells)]
    write(
        "scalar_cells",
        f"RV_EXP_CELLS holds 2^(k / {cells}) and its relative rounding error. RV_LOG_CELLS has a "
        "row for each cell from 181/256 to 181/128: a short inverse y of the numbers in it, and "
        "-log(y) as a multiple of 2^-42 and a rest. The error of that sum",
        max(abs(mp.log(inverse) + head + rest) for inverse, head, rest in logs),
        array("RV_EXP_CELLS", [[value for k in range(cells) for value in power_row(k)]]),
        array("RV_LOG_CELLS", logs),
    )


def log_gamma_series(terms: int = 18) -> None:
    def slope(t: mp.mpf) -> mp.mpf:
        return mp.loggamma(2 + t) / t

    series = interpolant(slope, -0.5, 0.5, terms)
    write(
        "log_gamma_series",
        "log(Gamma(2 + t)) / t in powers of t, for |t| <= 1/2. The relative error",
        max(abs(value(series, t) / slope(t) - 1) for t in mp.linspace(-0.5, 0.5, 400)),
        array("LOG_GAMMA_SERIES", [series]),
    )


def erf_series(terms: int = 12) -> None:
    def slope(z: mp.mpf) -> mp.mpf:
        return mp.erf(mp.sqrt(z)) / mp.sqrt(z)

    series = interpolant(slope, 0, 1, terms)
    write(
        "erf_series",
        "erf(x) / x in powers of x^2, for |x| <= 1. The relative error",
        max(abs(value(series, z) / slope(z) - 1) for z in mp.linspace(1e-9, 1, 400)),
        array("ERF_SERIES", [series]),
    )


def two_over_pi(words: int = 38, zeros: int = 1) -> None:
    with mp.workprec(32 * words + 64):
        bits = int(mp.ldexp(2 / mp.pi, 32 * words))
    text = " ".join(f"0x{bits >> 32 * k & 0xFFFFFFFF:08x}," for k in range(words + zeros)[::-1])
    write(
        "two_over_pi",
        "The bits of 2 / pi, after some words of zeros. The error, times 2^1000,",
        mp.ldexp(1, 1000 - 32 * words),
        f"enum {{ TWO_OVER_PI_ZEROS = {zeros} }};",
        "static const uint32_t TWO_OVER_PI[] = {",
        indent(fill(text, 96), "    "),
        "};",
    )


if __name__ == "__main__":
    mp.mp.dps = 120
    mills_ratio()
    logarithm()
    inverse_tanh()
    normal_quantile()
    scalar_cells()
    log_gamma_series()
    erf_series()
    two_over_pi()
