"""Code for one number, and the helpers and objects around it, are recorded in a private copy."""

import dataclasses
import functools
import math
import types
from math import exp, pi, sqrt

import numpy as np
import pytest
from black_boxes import opaque
from pytest import approx
from scipy import special

import rvcore as rv
from rvcore._formula.adapt import adapted, adapted_for_each

X = np.linspace(-3, 3, 241) + 0.003
CALLS = 0


def bell(x, centre=0.5, *, exp=math.exp):
    return exp(-((x - centre) ** 2) / 2) / sqrt(2 * pi)


def tent(x):
    if x < -1 or x > 2:
        return 0
    return x + 1 if x < 0 and x > -2 else 1 - float(x) / 2


def without_else(x):
    if x < 0:
        y = 1.0
    if x >= 0:
        y = 2.0
    if x < 1:
        return y
    elif x >= 1:
        return y * x


def many_boxes(x):
    total = 0
    for k in range(20):
        if k / 7 - 1 < x <= k / 6:
            total += k
    return total


def series(x):
    term = total = 1
    for k in range(1, 12):
        term *= x / k
        total += term
    return total


def catches_its_domain(x):
    try:
        return math.sqrt(1 - x * x) + math.log(x)
    except ValueError:
        return 0.25


def imports_inside(x):
    import math as m
    from math import cos

    return m.exp(cos(x))


def fills_an_array(x):
    terms = np.zeros(3)
    for k in range(3):
        terms[k] = math.cos(k * x)
    return terms.sum()


def recursive(x, n=4):
    return math.sin(recursive(x, n - 1)) if n else x


class Base:
    scale = 2.0

    @staticmethod
    def shape(z):
        return math.exp(-abs(z))

    def pdf(self, x):
        return self.shape(x / self.scale)


@dataclasses.dataclass
class Model(Base):
    centre: float

    @property
    def height(self):
        return math.log(self.centre + 3)

    def pdf(self, x):
        self.last = x
        return self.height * super().pdf(x - self.centre) + Base.shape(x)

    def __call__(self, x):
        return self.pdf(float(x)) if isinstance(x, float | int) else 0


PARTS = {"bells": [bell, functools.partial(bell, centre=-1)], "cached": functools.cache(bell)}
SETTINGS = types.SimpleNamespace(f=math.cosh)
helpers = types.ModuleType("helpers")
helpers.tent = tent

SCALAR = [
    *(bell, tent, without_else, many_boxes, series, catches_its_domain, imports_inside),
    *(fills_an_array, recursive, math.exp, Model(1.0), Model(0.3).pdf, np.vectorize(bell)),
    functools.partial(bell, centre=1, exp=math.exp2),
    lambda x: Model(2.0).pdf(x) + helpers.tent(x) + SETTINGS.f(x),
    lambda x: sum(f(x) for f in PARTS["bells"]) + PARTS["cached"](x),
    lambda x: max(0, 1 - abs(x)) + min([x, 0.5, x * x]) + max(exp(k * x) for k in (1, 2)),
    lambda x: max(0.5, np.sqrt(x)),
    lambda x: int(x) + round(x) + math.floor(x) + math.ceil(x) + math.trunc(x) + round(x, 1),
    lambda x: pow(2, x) + math.pow(abs(x), 1.5) + math.hypot(x, 1, 2) + math.log(x + 4, 3),
    lambda x: math.fsum([x, x * x]) + math.prod([x, 2, x]) + math.copysign(2, x) + math.fmod(x, 2),
    lambda x: math.atan2(x, 2) + math.asinh(x) + math.acos(x / 4) + math.erfc(x) + math.gamma(x),
    lambda x: 1.0 if not -1 <= x <= 1 else bool(x > 0) + 2,
    lambda x: np.sum((np.arange(50) / 9 - x) ** 2),
    lambda x: 3,
]


@pytest.mark.parametrize("f", SCALAR)
def test_it_is_recorded(f):
    found = adapted("f", f, -3.0, 3.0)
    assert found.obstacle is None
    with np.errstate(all="ignore"):
        assert found(X) == approx([float(f(x)) for x in X.tolist()], rel=1e-12, abs=1e-14)


TABLE, ARRAY = [3, 1, 4, 1, 5, 9, 2, 6], np.arange(8.0, 0, -1)


@pytest.mark.parametrize(
    "pmf",
    [
        lambda k: 2.5**k / math.factorial(k) + math.comb(7, k) + math.perm(7, k),
        lambda k: special.comb(7, k) + special.binom(7.5, k) + 1 / special.factorial(k),
        lambda k: TABLE[k] + ARRAY[k] + ARRAY[-1 - k],
        lambda k: [3, 1, 4, 1, 5, 9, 2, 6][k] + sum(range(k)),
        lambda k: 1 + math.floor(math.log2(k + 1)) + (k % 2 == 0) + k // 3,
    ],
)
def test_integer_code_is_recorded(pmf):
    found = adapted("pmf", pmf, 0.0, 7.0)
    assert found.tape and found(np.arange(8.0)) == approx([pmf(k) for k in range(8)], rel=1e-13)


@pytest.mark.parametrize(
    "f",
    [
        lambda x, n: ARRAY[n] * x,
        lambda x, n: TABLE[n] * math.exp(x) if n > 2 else x,
        lambda x, n: sum(x**k for k in range(n)),
        lambda x, n: n - 4 * x,
        lambda x, n: np.outer(ARRAY, ARRAY)[n, n - 1] + np.outer(ARRAY, ARRAY)[n][2] * x,
    ],
)
def test_integer_parameters_index_and_count(f):
    n = np.array([1, 5, 3])
    found = adapted_for_each("f", f, 0.0, 1.0, (n,))
    wanted = [[f(x, k) for x in (0.2, 0.7)] for k in n.tolist()]
    assert found.obstacle is None
    assert found(np.tile([0.2, 0.7], (3, 1)), (n,)) == approx(np.array(wanted))


def test_recording_changes_nothing_shared():
    seen, model, count = [], Model(1.0), 0

    def f(x):
        global CALLS
        nonlocal count
        CALLS, count = x, x
        seen.append(x)
        return model.pdf(x)

    assert adapted("pdf", f, -3.0, 3.0).tape
    assert all(isinstance(x, float) for x in (*seen, model.last, CALLS, count))
    assert f.__globals__["math"] is math and math.exp(0) == 1


def test_a_loop_of_unknown_length_is_a_black_box():
    def halved(x):
        while x > 1:
            x /= 2
        return x

    found = adapted("pdf", halved, 0.0, 100.0)
    assert found.tape is None and "loop" in found.obstacle and found(np.array([6.0])) == 0.75


def test_the_users_own_exception_comes_through_where_there_is_mass():
    def fussy(x):
        if x > 3:
            raise KeyError(f"{x:.1f} is mine")
        return math.exp(-x)

    assert rv.from_pdf(fussy, (0, 3)).scanned
    with pytest.raises(KeyError, match=r"3\.\d is mine"):
        rv.from_pdf(fussy, (0, 5))


def test_a_function_that_relies_on_overflow_is_a_black_box():
    def capped(x):
        try:
            return math.exp(x) ** 0.001
        except OverflowError:
            return 0.0

    assert adapted("pdf", capped, 0.0, 1000.0).tape is None


@pytest.mark.parametrize("name", ["log1p", "acosh", "atanh", "sqrt", "log", "asin"])
def test_a_domain_error_in_a_black_box_is_nan_however_python_words_it(name):
    assert np.isnan(adapted("f", opaque(getattr(math, name)), -9.0, 9.0)(np.array([-2.0])))
