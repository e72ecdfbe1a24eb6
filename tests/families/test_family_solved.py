"""The Wald, von Mises and noncentral families."""

import math

import mpmath as mp
import numpy as np
import pytest
from family_contract import Contract
from scipy import stats

from rvcore import noncentral_chisquare, noncentral_f, vonmises, wald

PI = math.pi


def normal_cdf(z):
    """mpmath's own overflows far out, where one term of the asymptotic series is enough."""
    if abs(z) < 1e100:
        return mp.ncdf(z)
    return mp.npdf(z) / -z if z < 0 else mp.mpf(1)


def wald_tail(x, upper, mean, scale):
    if x == 0:
        return mp.mpf(upper)
    with mp.workdps(60 + int(abs(mp.log10(scale / mean)))):
        r, sign = mp.sqrt(scale / x), -1 if upper else 1
        mirrored = mp.exp(2 * scale / mean) * normal_cdf(-r * (x / mean + 1))
        return normal_cdf(sign * r * (x / mean - 1)) + sign * mirrored


def wald_density(x, mean, scale):
    return mp.sqrt(scale / x**3) * mp.npdf(mp.sqrt(scale / x) * (x / mean - 1))


GAUSS = np.polynomial.legendre.leggauss(12)


def vonmises_density(x, mu, kappa):
    angle = x - mu
    angle -= 2 * PI * mp.nint(angle / (2 * PI))
    scaled = mp.besseli(0, kappa) / mp.exp(kappa)
    return mp.exp(-2 * kappa * mp.sin(angle / 2) ** 2) / (2 * mp.pi * scaled)


def downhill(kappa, near, far):
    """The mass between two angles from the mode, in short panels until the rest is nothing."""
    length, done, total = float(far - near), 0.0, 0.0
    start, strength = float(near), float(kappa)
    while done < length:
        slope = strength * math.sin(start + done) + math.sqrt(strength) + 1
        width = min(1 / slope, length - done)
        s = done + width * (GAUSS[0] + 1) / 2
        heights = np.exp(-2 * strength * np.sin(start + s / 2) * np.sin(s / 2))
        total, done = total + heights @ GAUSS[1] * width / 2, done + width
        if heights[-1] < 1e-20:
            break
    return total * vonmises_density(near, 0, kappa)


def vonmises_tail(x, upper, mu, kappa):
    low, high = (x - mu, PI - mu) if upper else (-PI - mu, x - mu)
    total = mp.mpf(0)
    for k in range(-2, 2):
        ends = max(low, k * mp.mpf(PI)), min(high, (k + 1) * mp.mpf(PI))
        if ends[0] < ends[1]:
            mode = (k + k % 2) * mp.mpf(PI)
            total += downhill(kappa, *sorted(abs(end - mode) for end in ends))
    return total


def poisson_mixture(nonc, a, upper, central, gap, ratio):
    """The tail and x times the density, from every term that counts. `gap` is the difference of
    the central tails at shapes a and a + 1, and `ratio` is that of successive gaps."""
    mean, weights, gaps, height = nonc / 2, [mp.exp(-nonc / 2)], [gap], 0
    while True:
        j = len(weights)
        term = weights[-1] * gaps[-1] * (a + j - 1)
        height += term
        if j > mean + 12 * mp.sqrt(mean) + 20 and term <= height * 1e-25:
            break
        weights.append(weights[-1] * mean / j)
        gaps.append(gaps[-1] * ratio(a + j - 1))
    if upper is None:
        return height
    tail, total = central(a if upper else a + j), 0
    for weight, step in (
        zip(weights, gaps, strict=True) if upper else zip(weights[::-1], gaps[::-1], strict=True)
    ):
        total += weight * (tail if upper else tail + step)
        tail += step
    return total


def chisquare_tail(x, upper, df, nonc):
    if x == 0:
        return mp.mpf(upper)
    if df == 1:
        root, shift, sign = mp.sqrt(x), mp.sqrt(nonc), -1 if upper else 1
        with mp.workdps(300):
            if upper is None:
                return root * (mp.npdf(root - shift) + mp.npdf(root + shift)) / 2
            return mp.ncdf(sign * (root - shift)) - sign * mp.ncdf(-root - shift)
    a, y = df / 2, x / 2
    return poisson_mixture(
        nonc,
        a,
        upper,
        lambda s: mp.gammainc(s, *((y, mp.inf) if upper else (0, y)), regularized=True),
        y**a * mp.exp(-y) / mp.gamma(a + 1),
        lambda s: y / (s + 1),
    )


def f_tail(x, upper, dfnum, dfden, nonc):
    if x == 0:
        return mp.mpf(upper)
    a, b, odds = dfnum / 2, dfden / 2, x * dfnum / dfden
    q, y = odds / (1 + odds), 1 / (1 + odds)
    if dfden == 2:
        # The denominator is exponential, so the cdf is the numerator's Laplace transform.
        log_cdf = -a * mp.log1p(1 / odds) - nonc / 2 * y
        if upper is None:
            return mp.exp(log_cdf) * y * (a + nonc / 2 * q)
        return -mp.expm1(log_cdf) if upper else mp.exp(log_cdf)

    def central(s):
        first, second, near, rest = (b, s, y, q) if upper else (s, b, q, y)
        if rest < 1e-20:
            return 1 - mp.betainc(second, first, 0, rest, regularized=True)
        return mp.betainc(first, second, 0, near, regularized=True)

    gap = q**a * y**b / (a * mp.beta(a, b))
    return poisson_mixture(nonc, a, upper, central, gap, lambda s: q * (s + b) / (s + 1))


CONTRACTS = {
    "wald": Contract(
        wald,
        wald_tail,
        wald_density,
        [
            (1, 1),
            (3, 0.2),
            (0.5, 40),
            (1, 1e-3),
            (1, 1e-12),
            (1e100, 1e-20),
            (2, 1e9),
            (3, 1e40),
            (1e-200, 1e-199),
            (1e300, 1e302),
        ],
    ),
    "vonmises": Contract(
        vonmises,
        vonmises_tail,
        vonmises_density,
        [
            (0, 0),
            (1, 1e-9),
            (0, 1),
            (-2, 4),
            (0.5, 17),
            (3, 19),
            (-3.1, 400),
            (PI, 30),
            (-PI, 1e6),
            (1, 1e12),
            (0, 1e60),
        ],
    ),
    "chisquare": Contract(
        noncentral_chisquare,
        chisquare_tail,
        lambda x, *case: chisquare_tail(x, None, *case) / x,
        [
            (3, 2),
            (4, 0),
            (2, 1e-200),
            (0.01, 5),
            (1e-12, 1e-3),
            (0.3, 60),
            (300, 20),
            (1, 700),
            (1, 4990),
            (1, 5010),
            (1, 1e9),
            (1, 1e25),
        ],
    ),
    "f": Contract(
        noncentral_f,
        f_tail,
        lambda x, *case: f_tail(x, None, *case) / x,
        [
            (3, 10, 6),
            (5, 7, 0),
            (0.02, 0.03, 1),
            (1e-20, 3, 9),
            (80, 300, 25),
            (3, 2, 4990),
            (3, 2, 5010),
            (1e30, 2, 1e9),
            (0.5, 2, 1e25),
        ],
    ),
}
CASES = [
    pytest.param(contract, case, id=f"{name}{case}")
    for name, contract in CONTRACTS.items()
    for case in contract.cases
]


@pytest.mark.parametrize(("contract", "case"), CASES)
def test_quantiles(contract, case):
    contract.check_quantiles(case, [2.0**-53, 2e-5, 0.07, 0.5])


@pytest.mark.parametrize(("contract", "case"), CASES)
def test_readings(contract, case):
    contract.check_readings(case)


@pytest.mark.parametrize(("contract", "case"), CASES[::3])
def test_draws(contract, case):
    contract.check_draws(case)


@pytest.mark.parametrize("name", CONTRACTS)
def test_entries(name):
    CONTRACTS[name].check_entries()


def test_moments():
    a, b, c = np.array([[0.5, 3, 40], [4.5, 9, 100], [0.1, 2, 70]])
    for ours, theirs in [
        (wald(a, b), stats.invgauss(a / b, scale=b)),
        (noncentral_chisquare(a, c), stats.ncx2(a, c)),
        (noncentral_f(a, b, c), stats.ncf(a, b, c)),
    ]:
        assert ours.mean() == pytest.approx(theirs.mean(), rel=1e-12)
        assert ours.var() == pytest.approx(theirs.var(), rel=1e-12)
    assert noncentral_f(3, 2, 1).mean() == noncentral_f(3, 4, 1).var() == math.inf


@pytest.mark.parametrize(("mu", "kappa"), [(2, 0), (0, 1), (-2.5, 3), (3, 60), (PI, 22)])
def test_moments_of_the_wrapped_angle(mu, kappa):
    x, weights = (PI * part for part in np.polynomial.legendre.leggauss(200))
    weights *= np.exp(kappa * np.cos(x - mu)) / (2 * PI * np.i0(kappa))
    mean, d = weights @ x, vonmises(mu, kappa)
    assert (d.mean(), d.var()) == pytest.approx((mean, weights @ (x - mean) ** 2), abs=1e-10)


@pytest.mark.parametrize("mu", [4.0, -10.0, 1e15])
def test_any_mode_is_wrapped(mu):
    with mp.workdps(50):
        inside = float(mu - 2 * mp.pi * mp.nint(mu / (2 * mp.pi)))
    for given in mu, [mu]:
        assert vonmises(given, 3).ppf(0.3) == pytest.approx(vonmises(inside, 3).ppf(0.3), abs=1e-11)


def test_log_tails_hold_past_underflow():
    for name, case, x, upper in [
        ("wald", (1, 2), 1e9, True),
        ("wald", (1, 2), 1e-9, False),
        ("vonmises", (0.5, 1e5), 2, True),
        ("chisquare", (1, 9), 1e12, True),
        ("chisquare", (1, 1e6), 3, False),
        ("chisquare", (7, 3), 1e-310, False),
        ("f", (9, 30, 4), 1e300, True),
    ]:
        contract = CONTRACTS[name]
        d = contract.build(*case)
        with mp.workdps(50):
            exact = float(mp.log(contract.exact_tail(x, upper, case, d.support())))
        assert (d.logsf if upper else d.logcdf)(x) == pytest.approx(exact, rel=1e-12), name


@pytest.mark.parametrize("x", [1e-310, 0.5, 1e5, 1e200])
def test_no_noncentrality_gives_the_central_density(x):
    assert noncentral_chisquare(4, 0).logpdf(x) == pytest.approx(stats.chi2.logpdf(x, 4), rel=1e-12)
    assert noncentral_f(4, 90, 0).logpdf(x) == pytest.approx(stats.f.logpdf(x, 4, 90), rel=1e-12)


def test_a_law_narrower_than_an_ulp_draws_its_mode():
    assert set(wald(3, 1e100).sample(50, rng=1)) == set(vonmises(3, 1e100).sample(50, rng=1)) == {3}


def test_densities_at_zero():
    expected = [math.inf, math.exp(-1.5) / 2, 0]
    assert noncentral_chisquare([1, 2, 3], 3).pdf(0) == pytest.approx(expected)
    assert noncentral_f([1, 2, 3], 5, 3).pdf(0) == pytest.approx(2 * np.array(expected))
    assert wald(1, 1).pdf(0) == 0


@pytest.mark.parametrize(
    ("build", "case", "named"),
    [
        (wald, (0, 1), "mean"),
        (wald, (1, [1, -2]), "scale.*-2"),
        (vonmises, (math.inf, 1), "mu"),
        (vonmises, (0, -1), "kappa"),
        (noncentral_chisquare, (0, 1), "df"),
        (noncentral_chisquare, (1, 1e26), "nonc.*1e25"),
        (noncentral_f, (1, math.nan, 1), "dfden"),
        (noncentral_f, ([1, 2], [1, 2, 3], 1), "dfnum"),
    ],
)
def test_bad_parameters_are_named(build, case, named):
    with pytest.raises(ValueError, match=named):
        build(*case)
