import numpy as np
import pytest
from envelopes import CASES, bell
from samplers import SAMPLERS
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


def salpeter(m):
    return m**-2.35


def salpeter_sf(m):
    return (m**-1.35 - 100**-1.35) / (0.01**-1.35 - 100**-1.35)


def assert_histogram(ax, sf):
    """Each bin holds its share of the whole law, within five standard deviations."""
    heights, edges, _ = ax.patches[0].get_data()
    seen, expected = 100_000 * heights * np.diff(edges), -100_000 * np.diff(sf(edges))
    assert (abs(seen - expected) < 5 * np.sqrt(expected) + 3).all()
    return edges


@pytest.mark.parametrize("already", [False, True])
@pytest.mark.parametrize("build", [rv.from_pdf, rv.rejection])
def test_a_power_law_is_shown_whole(build, already, ax):
    if already:
        ax.loglog()
    rv.plot.density(build(salpeter, support=(0.01, 100)), log=not already, ax=ax)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert assert_histogram(ax, salpeter_sf) == pytest.approx(np.geomspace(0.01, 100, 101))
    y = ax.lines[-1].get_ydata()
    assert y.min() / 10 < ax.get_ylim()[0] < y.min() and y.max() < ax.get_ylim()[1]


@pytest.mark.parametrize(
    ("sampler", "law", "scale"),
    [
        (rv.normal(), stats.norm, "linear"),
        (rv.cauchy(), stats.cauchy, "symlog"),
        (rv.exponential().sum_of(3), stats.gamma(3), "log"),
        (rv.zipf(2.2), stats.zipf(2.2), "log"),
        (rv.geometric(0.01), stats.geom(0.01), "log"),
    ],
)
def test_the_scale_suits_the_law(sampler, law, scale, ax):
    rv.plot.density(sampler, log=True, ax=ax)
    assert (ax.get_xscale(), ax.get_yscale()) == (scale, "log")
    edges = assert_histogram(ax, lambda x: law.sf(np.floor(x) if hasattr(law, "pmf") else x))
    assert law.cdf(edges[0]) < 1e-3 and law.sf(np.floor(edges[-1])) < 2e-3


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("ends", [(1, 3), (-2, 0.5), (7, 9)])
def test_a_range_keeps_the_heights_of_the_whole_law(ends, log, ax):
    rv.plot.density(rv.normal(), range=ends, log=log, ax=ax)
    assert ax.get_xlim() == ends == tuple(assert_histogram(ax, stats.norm.sf)[[0, -1]])


def test_bins_of_integers_hold_equally_many(ax):
    rv.plot.density(rv.poisson(1e5), ax=ax)
    edges = assert_histogram(ax, stats.poisson(1e5).sf)
    assert (edges % 1 == 0.5).all() and len(set(np.diff(edges)[:-1])) == 1
    masses = np.diff(stats.poisson(1e5).cdf(edges))
    assert ax.lines[0].get_ydata() * np.diff(edges) == pytest.approx(masses, rel=1e-5)


def test_masses_too_small_to_be_drawn_still_show(ax):
    x, y = rv.plot.density(rv.poisson(4), range=(0, 25), log=True, ax=ax).lines[0].get_data()
    assert list(x) == list(range(26)) and y == pytest.approx(stats.poisson.pmf(x, 4))
    assert ax.get_ylim()[0] < y.min()


@pytest.mark.parametrize("log", [False, True])
def test_a_range_of_a_heat_map(log, ax):
    joint = rv.from_grid([[1, 11], [1, 101]], heights=[[1]])
    rv.plot.density(joint, range=((2, 8), (10, 90)), log=log, ax=ax)
    assert (ax.get_xlim(), ax.get_ylim()) == ((2, 8), (10, 90))
    assert ax.get_xscale() == ax.get_yscale() == ("log" if log else "linear")
    assert ax.collections[0].get_array().filled(0).mean() == pytest.approx(1e-3, rel=0.03)


def test_a_joint_of_one_coordinate_takes_the_options(ax):
    rv.plot.density(rv.from_grid([[1, 11]], heights=[1]), range=(2, 5), log=True, ax=ax)
    assert ax.get_xlim() == (2, 5) and ax.get_xscale() == "log"


@pytest.mark.parametrize("plot", ["cdf", "quantile", "envelope", "ratio"])
def test_curves_cover_every_decade_of_logarithmic_axes(plot, ax):
    build = rv.from_pdf if plot in ("cdf", "quantile") else rv.rejection
    ax.set(xscale="log", yscale="log")
    getattr(rv.plot, plot)(build(salpeter, support=(0.01, 100)), ax=ax)
    values = ax.lines[0].get_data()[plot == "quantile"]
    assert np.histogram(values, np.geomspace(0.01, 100, 9))[0].min() > 100
    assert min(*ax.get_xlim(), *ax.get_ylim()) > 1e-9


def test_a_tight_envelope_is_dashed_over_the_density(ax):
    hat, f = rv.plot.envelope(rv.rejection(bell), ax=ax).lines
    assert hat.get_zorder() > f.get_zorder() and hat.is_dashed()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLERS)
def test_every_kind_has_a_logarithmic_density(name, ax):
    sampler = SAMPLERS[name]()
    if isinstance(sampler, rv.Sampler) and not sampler._source.shape:
        rv.plot.density(sampler, size=2000, log=True, ax=ax)
        assert ax.has_data() and np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()


def test_bad_options(ax):
    for ends in (2, 1), (0, np.inf), (1, 2, 3), 4, (np.nan, 1):
        with pytest.raises(ValueError, match="range must be"):
            rv.plot.density(rv.normal(), range=ends, ax=ax)
    with pytest.raises(ValueError, match="labels"):
        rv.plot.density(rv.from_weights([1], ["a"]), range=(0, 1), ax=ax)
    with pytest.raises(ValueError, match="holds none"):
        rv.plot.density(rv.poisson(1), range=(0.2, 0.8), ax=ax)
    with pytest.raises(TypeError, match="log must be"):
        rv.plot.density(rv.normal(), log="x", ax=ax)
    ax.set_xscale("log")
    with pytest.raises(ValueError, match="log axis"):
        rv.plot.density(rv.normal(), range=(-1, 1), ax=ax)
    with pytest.raises(ValueError, match="log axis"):
        rv.plot.cdf(-rv.exponential(), ax=ax)
