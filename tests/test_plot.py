import numpy as np
import pytest
from envelopes import CASES, bell
from scipy import stats

import rvcore as rv

Figure = pytest.importorskip("matplotlib.figure").Figure


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize("sampler", [rv.normal(), rv.rejection(bell, proposal=rv.laplace())])
def test_the_histogram_lies_under_the_normalised_density(sampler, ax):
    assert rv.plot.density(sampler, ax=ax) is ax
    x, y = ax.lines[0].get_data()
    heights, edges, _ = ax.patches[0].get_data()
    assert y == pytest.approx(stats.norm.pdf(x), rel=1e-6)
    assert heights == pytest.approx(stats.norm.pdf((edges[1:] + edges[:-1]) / 2), abs=0.04)


@pytest.mark.parametrize("values", [None, ["a", "b", "c"]])
def test_a_pmf_is_drawn_as_bars(values, ax):
    rv.plot.density(rv.from_weights([1, 2, 1], values), ax=ax)
    assert [bar.get_height() for bar in ax.patches] == pytest.approx([0.25, 0.5, 0.25], abs=0.01)


def test_cdf_and_quantile(ax):
    x, u = rv.plot.cdf(rv.cauchy(), ax=ax).lines[0].get_data()
    assert u == pytest.approx(stats.cauchy.cdf(x)) and x.max() < 50
    u, x = rv.plot.quantile(rv.uniform(2, 5), ax=ax).lines[1].get_data()
    assert x == pytest.approx(2 + 3 * u)


def test_accepted_points_lie_under_f_and_rejected_ones_over_it(ax):
    case = CASES["half_normal"]
    rv.plot.envelope(case.build(), ax=ax)
    accepted, rejected = (np.array(points.get_offsets()).T for points in ax.collections)
    assert (accepted[1] < case.pdf(accepted[0])).all() and (
        rejected[1] > case.pdf(rejected[0])
    ).all()


def test_the_ratio_touches_its_bound(ax):
    rv.plot.ratio(CASES["inside"].build(), ax=ax)
    assert ax.lines[0].get_ydata().max() == pytest.approx(135 / 64, rel=1e-5)


def test_what_cannot_be_plotted(ax):
    with pytest.raises(TypeError, match="Rejection"):
        rv.plot.envelope(rv.normal(), ax=ax)
    with pytest.raises(ValueError, match="scalar"):
        rv.plot.cdf(rv.normal([0, 1]), ax=ax)
