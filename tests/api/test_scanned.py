"""`scanned` and `scan=`."""

import math
import pickle

import numpy as np
import pytest
from black_boxes import opaque
from scipy import special, stats

import rvcore as rv


@opaque
def black_box(x):
    return math.exp(-x * x)


def test_what_rests_on_no_black_box_is_scanned():
    formula = rv.from_pdf(lambda x: np.exp(-x * x), scan=True)
    for d in (
        *(formula, formula.truncate(1) * 2, rv.mixture([formula, rv.normal()])),
        *(rv.gamma(2).truncate(1), rv.poisson(3), rv.from_weights([1, 2], ["a", "b"])),
        *(rv.from_cdf(special.ndtr), rv.from_ppf(np.sqrt), rv.from_pmf(lambda k: k, (0, 9))),
    ):
        assert d.scanned and "scanned" not in repr(d)


def test_a_black_box_is_named_in_all_that_is_made_of_it():
    d = rv.from_pdf(black_box)
    for made in (
        *(d, d.truncate(1), (d * 2).truncate(1), d.truncate([0, 1]), d.symmetrize()),
        *(rv.mixture([rv.normal(), d]), pickle.loads(pickle.dumps(d))),
    ):
        assert not made.scanned and "not scanned because of a function that needs real" in repr(
            made
        )
    assert not rv.from_scipy(stats.norm()).scanned


def test_a_scan_can_be_demanded_or_declined():
    with pytest.raises(rv.AccuracyError, match="needs real"):
        rv.from_pdf(black_box, scan=True)
    kinds = set()
    d = rv.from_logpdf(lambda x: kinds.add(type(x)) or -x * x, scan=False)
    assert not d.scanned and not d.truncate(1).scanned and "scan=False" in repr(d)
    assert kinds == {np.ndarray}
    with pytest.raises(TypeError, match="scan must be"):
        rv.from_pdf(np.exp, (0, 1), scan="yes")
