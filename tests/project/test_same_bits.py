"""No processor, and no function of numpy or of the C library, decides the bits of a draw."""

import hashlib
import math

import numpy as np
import pytest
from plain_processor import words_printed_by

import rvcore as rv

INF = math.inf
A = np.arange(3, 43) / 4
ROWS = 1 / (A + A[:, None])
TAILS = np.r_[np.random.default_rng(0).random(300), np.ldexp(0.7, -np.arange(1, 60, 3))]
ONE = "exponential rayleigh semicircle bridge_maximum weibull pareto power gamma inverse_gamma "
ONE += "student_t chisquare poisson"
TWO = "uniform laplace logistic cauchy gumbel normal lognormal beta f noncentral_chisquare "
TWO += "vonmises wald"
FUNCTIONS = "exp exp2 expm1 log log2 log1p logaddexp sin cos sinh arcsinh"
FAMILIES = {
    **{name: getattr(rv, name) for name in ONE.split()},
    **{name: lambda a, name=name: getattr(rv, name)(a, 11.5) for name in TWO.split()},
    "exponential": lambda a: rv.exponential(rate=a),
    "triangular": lambda a: rv.triangular(0, a, 12),
    "noncentral_f": lambda a: rv.noncentral_f(a, 9, 2),
    "geometric": lambda a: rv.geometric(a / 12),
    "binomial": lambda a: rv.binomial(30, a / 12),
    "negative_binomial": lambda a: rv.negative_binomial(a, 0.3),
    "hypergeometric": lambda a: rv.hypergeometric(np.ceil(a) + 9, 20, 10),
    "logseries": lambda a: rv.logseries(a / 12),
    "zipf": lambda a: rv.zipf(a + 2),
}
TABLES = {
    "log weights": lambda y: rv.from_weights(30 * y, A, log=True),
    "counts": lambda y: rv.from_histogram(np.r_[0, A], counts=y),
    "heights": lambda y: rv.from_histogram(np.r_[0, A], heights=y),
    **{
        kind: lambda y, kind=kind: rv.from_points(A, y, interpolation=kind)
        for kind in ("linear", "log", "loglog")
    },
}


def with_truncations(name, one, many):
    def cut(d, low, high):
        return d.truncate(d.ppf(low), d.ppf(high))

    return {
        name: one,
        f"{name}, for each entry": many,
        f"{name}, cut": lambda: cut(one(), 0.3, 0.9),
        f"{name}, cut for each entry": lambda: cut(many(), 0.3, 0.9),
        f"{name}, cut at arrays": lambda: cut(one(), A / 40, 0.6 + A / 40),
    }


BUILDS = {"grid": lambda: rv.from_grid([A, A], values=ROWS).marginal(1)}
for name, build in FAMILIES.items():
    BUILDS |= with_truncations(name, lambda f=build: f(4.7), lambda f=build: f(A))
for name, build in TABLES.items():
    BUILDS |= with_truncations(name, lambda f=build: f(ROWS[0]), lambda f=build: f(ROWS))
BUILDS |= with_truncations(
    "mixture",
    lambda: rv.mixture([rv.normal(), rv.gamma(3, scale=1.7)], [0.3, 0.9]),
    lambda: rv.mixture([rv.normal(A), rv.gamma(3, scale=1.7)], [A, 0.9]),
)
BUILDS |= with_truncations(
    "formula",
    lambda: rv.from_pdf(lambda x: x**-0.7 / (1 + x * x), (0, INF)),
    lambda: rv.from_pdf(lambda x, a: x**a / (1 + x) ** 20, (0, INF), args=(A,)),
)


def power_laws(*span):
    def pdf(x, b):
        return np.where(x < b, (x / b) ** 0.5, (x / b) ** -3.5)

    return rv.family(pdf, support=(0, INF), ranges=[span], tol=1e-6)


BUILDS["family"] = lambda: power_laws(0.1, 20)(A)
BUILDS["family, cut"] = lambda: power_laws(0.5, 11)(A).truncate(2, 9)


def digest(name):
    d = BUILDS[name]()
    u = TAILS[:, None] if d.shape else TAILS
    return hashlib.sha1(np.array([d.ppf(u), d.isf(u)])).hexdigest()


def test_a_plain_processor_gives_the_same_bits():
    pairs = zip(BUILDS, words_printed_by(__file__), strict=True)
    assert not [name for name, other in pairs if digest(name) != other]


class Skewed:
    """A function whose numbers come out a few ulps too large."""

    def __init__(self, function):
        self.function = function

    def __getattr__(self, name):
        return getattr(self.function, name)

    def __call__(self, *arguments, **options):
        y = self.function(*arguments, **options)
        if isinstance(y, float | np.ndarray):
            y *= 1 + 2.0**-50
        return y


@pytest.mark.parametrize("name", BUILDS)
def test_no_library_function_decides_them(name, monkeypatch):
    wanted = digest(name)
    for module in np, math:
        for function in FUNCTIONS.split():
            if hasattr(module, function):
                monkeypatch.setattr(module, function, Skewed(getattr(module, function)))
    assert digest(name) == wanted


if __name__ == "__main__":
    print(*map(digest, BUILDS))
