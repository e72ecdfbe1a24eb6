"""gamma, chisquare and inverse_gamma."""

import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath as mp
import numpy as np
import pytest
from family_contract import Contract
from scipy import special, stats

import rvcore as rv
from rvcore import chisquare, inverse_gamma
from rvcore._families.gamma import exact_gamma_quantile, gamma_log_tail, gamma_quantile


def far_side(x, a):
    """The tail beyond x as seen from a large shape, by quadrature over the fall of the density."""
    extra = int(mp.log10(a)) + 30
    with mp.workdps(extra):
        log_height = a * mp.log(x) - x - mp.loggamma(a)
        step = mp.sign(x - a + mp.mpf(0.1)) / (abs(x - a) + mp.sqrt(a))
        linear, square = (x - a) * step, x * step * step

    def fall(s):
        return mp.exp(-linear * s - square * s * s * mp.hyp1f1(1, 3, s * step) / 2)

    with mp.workdps(17):
        area = mp.quad(fall, [0, 4, 16, 48], method="gauss-legendre", maxdegree=4)
    return mp.exp(log_height) * abs(step) * area


def tail(x, upper, a):
    if a > 1e4:
        found, is_upper = far_side(x, a), x >= a
    elif a < 1e-40:
        found, is_upper = a * mp.e1(x), True
    elif x > a + 1:
        found, is_upper = mp.gammainc(a, x, regularized=True), True
    else:
        found, is_upper = mp.gammainc(a, 0, x, regularized=True), False
    return found if upper == is_upper else 1 - found


def height(x, a):
    with mp.workdps(350):
        return mp.exp((a - 1) * mp.log(x) - x - mp.loggamma(a))


# Tiles run from 2^-6 to 2^20. Methods change at 1e-100, 1e-7, 0.05, 1, 10 and 1e9.
SHAPES = [1e-300, 1e-99, 1e-7, 1.1e-7, 0.0156, 0.0157, 0.049, 0.05, 0.999, 1, 9.99, 10, 333.3]
SHAPES += [1.04e6, 1.05e6, 9.9e8, 1e9, 1e22, 1e300]
CONTRACTS = {
    "gamma": Contract(rv.gamma, tail, height, [(a,) for a in SHAPES]),
    "chisquare": Contract(
        chisquare,
        lambda x, upper, df: tail(x / 2, upper, df / 2),
        lambda x, df: height(x / 2, df / 2) / 2,
        [(0.01,), (1,), (77,)],
    ),
    "inverse_gamma": Contract(
        inverse_gamma,
        lambda x, upper, a: tail(1 / x, not upper, a) if x else mp.mpf(upper),
        lambda x, a: height(1 / x, a) / x**2,
        [(1e-300,), (0.01,), (0.06,), (0.49,), (0.5,), (3,), (450,), (1e12,)],
    ),
}


@pytest.mark.parametrize("check", ["check_quantiles", "check_readings", "check_draws"])
@pytest.mark.parametrize(
    ("name", "case"),
    [(name, case) for name in CONTRACTS for case in CONTRACTS[name].cases],
    ids=str,
)
def test_contract(name, case, check):
    getattr(CONTRACTS[name], check)(case)


@pytest.mark.parametrize("name", CONTRACTS)
def test_entries(name):
    CONTRACTS[name].check_entries()


@pytest.mark.parametrize("a", [5e-324, 1e-101, 1e-9, 0.3, 0.999, 1, 4.5, 9.99, 10, 3000])
def test_log_tails_across_methods_and_past_underflow(a):
    around = [a * ratio for ratio in (0.3, 0.31, 1, 2.35, 2.37)] + [a + 0.99, a + 1]
    for x in [1e-320, 1e-20, 1.99, 2, 1e4, 1e300] + around * (a > 0.1):
        for upper in False, True:
            with mp.workdps(40):
                exact = float(mp.log(tail(mp.mpf(x), upper, mp.mpf(a))))
            found = gamma_log_tail(x, a, -1.0 if upper else 1.0)
            assert found == pytest.approx(exact, rel=3e-14, abs=3e-14), (x, upper)


@pytest.mark.parametrize("decades", [(-323, -3), (-3, 3), (3, 10), (10, 308)])
@pytest.mark.parametrize("deepest", [4, 320])
def test_the_search_arrives_everywhere(decades, deepest):
    rng = np.random.default_rng(0)
    a = 10 ** rng.uniform(*decades, 20_000)
    t = rng.choice([-0.5, 0.5], len(a)) * 10 ** -rng.uniform(0, deepest, len(a))
    x = exact_gamma_quantile(t, a)
    step = np.maximum(2 * np.spacing(x), 1e-300)
    ends = np.sort(gamma_log_tail([np.maximum(x - step, 0), x + step], a, t), axis=0)
    assert (ends[0] - 1e-12 <= np.log(abs(t))).all()
    assert (ends[1] + 1e-12 >= np.log(abs(t))).all()


def test_tiles_hold_between_their_checks():
    rng = np.random.default_rng(1)
    a, v = 2 ** rng.uniform(-7, 8, 20_000), 2 ** rng.uniform(-16, -1, 20_000)
    v[:15], a[:15] = 2.0 ** np.arange(-15, 0), 2.0 ** np.arange(-7, 8)
    lower, upper = gamma_quantile(v, a), gamma_quantile(-v, a)
    normal = lower > 1e-300
    assert abs(special.gammainc(a, lower) / v - 1)[normal].max() < 1.2e-11
    assert abs(special.gammaincc(a, upper) / v - 1).max() < 1.2e-11


def test_draws_do_not_depend_on_who_fitted_the_tiles():
    a = np.linspace(3000, 9000, 2000)
    with ThreadPoolExecutor(4) as pool:
        draws = list(pool.map(lambda _: rv.gamma(a).sample(rng=2), range(4)))
    code = (
        "import sys, numpy as np, rvcore as rv;"
        "a, u = np.linspace(3000, 9000, 2000), np.random.default_rng(2).random(2000);"
        "sys.stdout.buffer.write(rv.gamma(a[::-1]).ppf(u[::-1])[::-1].tobytes())"
    )
    fresh = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert {x.tobytes() for x in draws} == {fresh}


def test_moments():
    a = np.array([0.5, 1, 1.5, 2, 7])
    for ours, theirs in [
        (rv.gamma(a, rate=4), stats.gamma(a, scale=0.25)),
        (chisquare(a), stats.chi2(a)),
        (inverse_gamma(a, 3), stats.invgamma(a, scale=3)),
    ]:
        assert ours.mean() == pytest.approx(theirs.mean(), rel=1e-14)
        assert ours.var() == pytest.approx(theirs.var(), rel=1e-14)
    assert (inverse_gamma(1).mean(), inverse_gamma(2).var()) == (math.inf, math.inf)


def test_density_at_the_ends():
    assert rv.gamma([0.5, 1, 2]).pdf([[0], [math.inf]]).tolist() == [[math.inf, 1, 0], [0, 0, 0]]
    assert inverse_gamma([0.5, 1, 2]).pdf([[0], [math.inf]]).tolist() == [[0, 0, 0], [0, 0, 0]]


def test_degenerate_values():
    assert rv.gamma(0).sample(rng=1) == 0
    x = rv.gamma([0, 2, 2], scale=[1, 0, 1]).sample(rng=1)
    assert x.tolist() == [0, 0, rv.gamma([2]).sample((3, 1), rng=1)[2, 0]]
    assert rv.gamma([]).sample(rng=1).shape == inverse_gamma([]).sample(rng=1).shape == (0,)


def test_only_draws_that_can_overflow_are_refused():
    assert rv.gamma([1e300, 1], scale=[1, 1e300]).sample(rng=1).max() < math.inf
    # The largest draw is about 2^(53 / shape + 0.8).
    assert inverse_gamma([0.052, 4]).sample(rng=1).max() < math.inf
    with pytest.raises(ValueError, match="truncate"):
        inverse_gamma([0.051, 4]).sample(rng=1)


def test_as_a_proved_proposal():
    sampler = rv.rejection(
        lambda x: np.exp(-2 / x - 4 * np.log(x)),
        proposal=inverse_gamma(2).truncate(0.1, 50),
        certify=True,
    )
    cdf = stats.invgamma(3, scale=2).cdf
    u = (cdf(sampler.sample(5000, rng=1)) - cdf(0.1)) / (cdf(50) - cdf(0.1))
    assert stats.kstest(u, "uniform").pvalue > 1e-4


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: rv.gamma([1, -2]), r"shape\[1\].*-2"),
        (lambda: rv.gamma(math.inf), "shape must be finite"),
        (lambda: rv.gamma([1, 2], rate=[1, 2, 3]), "shape.*rate"),
        (lambda: chisquare(0), "df must be positive"),
        (lambda: inverse_gamma([1, math.nan]), r"shape\[1\].*nan"),
        (lambda: inverse_gamma(1, -1), "scale.*-1"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(ValueError, match=message):
        build()
