"""Functions of x and further parameters, as people type them."""

import math
import pickle

import numpy as np
import pytest
from black_boxes import both_ways, opaque
from pytest import approx

import rvcore as rv
from rvcore._base.storage import restored, stored
from rvcore._formula.adapt import adapted_for_each
from rvcore._formula.parametric_black_box import ParametricBlackBox

A = np.array([0.5, 1.0, 2.5])
X = np.linspace(0.1, 3, 12) + np.zeros((3, 1))
CUT = np.where(A[:, None] < X, 0, np.exp(-A[:, None] * X))


def masked(x, a):
    y = np.zeros(len(x))
    inside = x <= a
    y[inside] = np.exp(-a[inside] * x[inside])
    return y


def in_place(x, a):
    beyond = x > a
    a *= -1
    x *= a
    y = np.exp(x)
    y[beyond] = 0
    return y


def scalar(x, a):
    return 0 if x > a else math.exp(-a * x)


def scalar_parameter(x, a):
    return np.where(x > a, 0, math.exp(-a) ** x)


def mixing(x, a):
    return np.where(x > a, 0, np.exp(-np.max([a, 0 * a]) * x))


SPELLINGS = masked, in_place, scalar, np.vectorize(scalar), scalar_parameter, mixing


@pytest.mark.parametrize("raw", SPELLINGS)
@both_ways
def test_spellings_agree(wrap, raw):
    f, x, a = adapted_for_each("pdf", wrap(raw), 0.0, 4.0, (A,)), X.copy(), A.copy()
    assert (f.tape is None) == (wrap is opaque)
    assert f(x[:1, :1], (a[:1],)) == approx(CUT[:1, :1])
    assert f(x, (a,)) == approx(CUT)
    assert f.bound((a[2],))(x[2]) == approx(CUT[2])
    assert np.array_equal(x, X) and np.array_equal(a, A)


@pytest.mark.parametrize("raw", [masked, in_place, scalar_parameter])
def test_one_entry_is_bounded_after_pickling(raw):
    f = restored(
        pickle.loads(
            pickle.dumps(stored(adapted_for_each("pdf", raw, 0.0, 4.0, (A,)).bound((A[2],))))
        )
    )
    bounds = f.tape.bounds([np.array([1.0, 3.0])], [np.array([2.0, 4.0])], f.parameters)
    assert bounds[1] == approx([math.exp(-2.5), 0]) and not f.lost


def test_a_lambda_stays_behind_unless_it_is_needed():
    assert restored(stored(ParametricBlackBox("pdf", lambda x, a: x))).lost
    assert restored(stored(ParametricBlackBox("pdf", masked)))(X, (A,)) == approx(CUT)


def test_constants_range_errors_and_integers():
    assert (ParametricBlackBox("pdf", lambda x, a: 2)(X, (A,)) == 2).all()
    logs = ParametricBlackBox("logpdf", lambda x, a: math.log(x - a))(X, (A,))
    assert np.array_equal(np.isnan(logs), A[:, None] >= X)
    choose = ParametricBlackBox("pmf", lambda k, n: math.comb(n, k))
    assert choose(np.array([[1.0, 2], [1, 2]]), (np.array([4, 5]),)).tolist() == [[4, 6], [5, 10]]
    assert ParametricBlackBox("pdf", lambda x, n: A[n] * x)(X, (np.arange(3),)) == approx(
        A[:, None] * X
    )


def test_own_exceptions_pass():
    def fussy(x, a):
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        ParametricBlackBox("pdf", fussy)(X, (A,))


def test_calls_are_of_bounded_size():
    sizes = []
    f = ParametricBlackBox("pdf", lambda x, a: sizes.append(x.size) or x * a)
    assert (f(np.ones((3, 200_000)), (A,)) == A[:, None]).all() and max(sizes) < 100_000


@pytest.mark.parametrize("shape", [3, 11, 12, 36, (3, 1)])
@pytest.mark.parametrize("exp", [np.exp, math.exp])
def test_an_array_from_outside_points_to_args(shape, exp):
    rates = np.full(shape, 2.0)
    with pytest.raises(ValueError, match="`args`"):
        rv.from_pdf(lambda x: exp(-rates * x), (0, np.inf))
    with pytest.raises(ValueError, match="`args`"):
        ParametricBlackBox("pdf", lambda x, a: a * exp(-rates * x))(X, (A,))


def test_work_is_redone_if_a_leak_shows_only_in_the_second_call():
    function = ParametricBlackBox("pdf", lambda x, a: 1 + (x > 5) * np.max(a))
    args, first = (np.array([1.0, 2.0]),), []

    def work():
        first.append(function(np.ones((2, 3)), args))
        return function(np.full((2, 3), 9.0), args)

    assert function.reliably(work)[:, 0].tolist() == [2, 3]
    assert len(first) == 2
