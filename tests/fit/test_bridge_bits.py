"""No processor decides the bits of a law that needs a bridge, or that is given by its cdf."""

import hashlib
import math
import warnings

import numpy as np
import pytest
from plain_processor import words_printed_by

import rvcore as rv
from rvcore._fit.least_squares import least_squares, misfits

INF = math.inf
A = np.arange(3, 13) / 4
TAILS = np.r_[np.random.default_rng(0).random(300), np.ldexp(0.7, -np.arange(1, 60))]
BUILDS = {
    "cancels at an end": lambda: rv.from_pdf(lambda x: x / (np.exp(x) - 1), (0, INF)),
    "cancels inside": lambda: rv.from_pdf(lambda x: (1 - np.cos(x)) / x**2, (-5, 6)),
    "cancels at a place to be found": lambda: rv.from_pdf(
        lambda x: (1 - np.cos(x - 3.3)) / (x - 3.3) ** 2, (0, 7)
    ),
    "cancels far out": lambda: rv.from_pdf(lambda x: np.log(1 + 1 / x**2), (1, INF)),
    # A scan of endless waves takes many times as long, and is not what makes the bridge.
    "waves": lambda: rv.from_pdf(lambda x: np.sinc(x) ** 2, (0, INF), scan=False),
    "pmf": lambda: rv.from_pmf(lambda k: k**-1.5 - (k + 1) ** -1.5, (1, INF)),
    "cdf": lambda: rv.from_cdf(lambda x: 1 - np.exp(-(x**1.5)), (0, INF)),
    "cdf and pdf": lambda: rv.from_cdf(
        lambda x: 1 - np.exp(-x), (0, INF), pdf=lambda x: np.exp(-x)
    ),
    "cdf for each entry": lambda: rv.from_cdf(
        lambda x, a: 1 - np.exp(-(x**a)), (0, INF), args=(A,)
    ),
}


def digest(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rv.AccuracyWarning)
        d = BUILDS[name]()
        u = TAILS[:, None] if d.shape else TAILS
        draws = d.sample((len(u), *d.shape), rng=1)
        return hashlib.sha1(np.array([draws, d.ppf(u), d.isf(u)])).hexdigest()


def test_a_plain_processor_gives_the_same_bits():
    pairs = zip(BUILDS, words_printed_by(__file__), strict=True)
    assert not [name for name, other in pairs if digest(name) != other]


def test_least_squares_takes_columns_of_any_size():
    rng = np.random.default_rng(0)
    design, wanted = rng.normal(size=(120, 7)), rng.normal(size=120)
    scales = 10.0 ** np.arange(-240, 241, 80)
    expected = np.linalg.lstsq(design, wanted, rcond=None)[0]
    assert least_squares(design * scales, wanted) * scales == pytest.approx(expected, abs=1e-14)


def test_misfits_of_a_stack_are_each_its_own():
    rng = np.random.default_rng(0)
    designs, wanted = rng.normal(size=(5, 12, 9)), rng.normal(size=(5, 12))
    wanted[0, 3] = math.nan
    squares = (misfits(designs, wanted) ** 2).sum(axis=1)
    assert math.isnan(squares[0])
    for design, row, found in zip(designs[1:], wanted[1:], squares[1:], strict=True):
        assert found == pytest.approx(np.linalg.lstsq(design, row, rcond=None)[1][0], rel=1e-12)


if __name__ == "__main__":
    print(*map(digest, BUILDS))
