"""What users of scipy and numpy expect, and what `help` and completion show them."""

import collections
import ctypes
import inspect
import math
import pydoc
import re
import types
from pathlib import Path

import numpy as np
import pytest
import typed_usage
from samplers import SAMPLERS
from scipy import LowLevelCallable, stats

import rvcore as rv
from rvcore._callables import function

# ruff: noqa: NPY002

CLASSES = rv.Sampler, rv.Distribution, rv.Rejection, rv.Joint, rv.Urn
KINDS = "normal exponential poisson strings ppf args sum grid_of_values rejection"
needs_new_scipy = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs scipy 1.16")


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


@pytest.mark.parametrize("kind", [*KINDS.split(), "rejection_multivariate"])
@pytest.mark.parametrize("size", [None, (3, 2)])
def test_rvs_draws_from_the_global_state_and_moves_it(kind, size):
    sampler, own = SAMPLERS[kind](), np.random.RandomState(5)
    expected, following = sampler.sample(size, rng=own), own.random()
    for state in None, np.random:
        np.random.seed(5)
        assert np.array_equal(sampler.rvs(size, state), expected)
        assert np.random.random() == following
    assert np.array_equal(sampler.rvs(size, np.random.RandomState(5)), expected)
    assert np.array_equal(sampler.rvs(size, 5), sampler.sample(size, rng=5))


def test_rvs_follows_a_replaced_global_generator():
    before = np.random.get_bit_generator()
    rv.normal().rvs()
    np.random.set_bit_generator(np.random.PCG64(3))
    try:
        assert rv.normal().rvs() == rv.normal().sample(rng=3)
    finally:
        np.random.set_bit_generator(before)


def test_sample_leaves_the_global_state_alone():
    np.random.seed(5)
    rv.normal().sample(3)
    assert np.random.random() == np.random.RandomState(5).random()


def test_a_bad_random_state_is_named():
    with pytest.raises(TypeError, match=r"random_state must be .* not 'a'"):
        rv.normal().rvs(random_state="a")


@pytest.mark.parametrize(
    "kind", [collections.Counter, collections.ChainMap, types.MappingProxyType]
)
def test_any_mapping_holds_weights(kind):
    assert rv.from_weights(kind({"a": 1, "b": 3})).pmf(["b", "a"]) == pytest.approx([0.75, 0.25])


def test_a_series_is_an_array_unless_its_index_is_given():
    counts = pytest.importorskip("pandas").Series({"a": 0, "b": 3})
    assert rv.from_weights(counts).sample() == 1
    assert rv.from_weights(counts, counts.index).sample() == "b"


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ({}, "empty mapping"),
        ({"a": 1, "b": -1}, "weights['b'] must be finite and not negative, not -1"),
        ({5: [1, math.nan], 6: [1, 1]}, "weights[5][1] must be"),
        ({"a": "x"}, "weights['a'] must be a real number"),
        ({"a": [1, 2], "b": 1}, "weights['b'] has shape ()"),
    ],
)
def test_a_fault_in_a_mapping_is_named_by_its_key(weights, words):
    with pytest.raises((TypeError, ValueError), match=re.escape(words)):
        rv.from_weights(weights)


@pytest.mark.parametrize(
    "build",
    [
        lambda: rv.from_logpdf(lambda x: -x * x / 2),
        lambda: rv.from_logpdf(lambda x, m: -((x - m) ** 2) / 2, args=([0.0],)),
        lambda: rv.from_scipy(stats.norm()),
        lambda: rv.mixture([rv.normal(), -rv.normal()]),
        lambda: rv.normal().truncate(0).symmetrize(),
    ],
)
def test_log_tails_and_intervals_match_scipy(build):
    d = build()
    assert np.ravel([d.logsf(50), d.logcdf(-50)]) == pytest.approx(stats.norm.logsf(50), rel=1e-9)
    assert np.ravel(d.interval(0.9)) == pytest.approx(stats.norm.interval(0.9))


@needs_new_scipy
@pytest.mark.parametrize(
    ("build", "peer"),
    [
        (lambda: rv.poisson(3), stats.poisson(3)),
        (lambda: rv.binomial(9, 0.3) - 4, stats.binom(9, 0.3, loc=-4)),
        (lambda: rv.binomial(9, 0.3) + 10**6, stats.binom(9, 0.3, loc=10**6)),
        (lambda: rv.from_logpmf(lambda k: -abs(k), (-math.inf, math.inf)), stats.dlaplace(1)),
        (lambda: rv.from_weights({7: 3, 0: 1}), stats.rv_discrete(values=([0, 7], [0.25, 0.75]))()),
    ],
)
def test_to_scipy_on_the_integers(build, peer):
    d = build()
    x, k, u = d.to_scipy(), peer.median() + np.arange(-9, 9, 0.5), [0.01, 0.4, 0.99]
    assert x.support() == peer.support()
    assert x.pmf(k) == pytest.approx(peer.pmf(k))
    assert x.cdf(k) == pytest.approx(peer.cdf(k)) and x.ccdf(k) == pytest.approx(peer.sf(k))
    assert np.array_equal(x.icdf(u), peer.ppf(u)) and x.median() == peer.median()
    moments = x.mean(), x.variance(), x.skewness(), x.kurtosis() - 3, x.entropy()
    assert moments == pytest.approx((*peer.stats("mvsk"), peer.entropy()), abs=1e-7)
    assert np.array_equal(x.sample(5, rng=1), d.sample(5, rng=1))
    assert rv.from_scipy(x).pmf(k) == pytest.approx(d.pmf(k))


@needs_new_scipy
def test_to_scipy_keeps_far_tails_and_a_lone_atom():
    assert rv.normal().to_scipy().logccdf(50) == pytest.approx(stats.norm.logsf(50))
    assert rv.geometric(0.5).to_scipy().logccdf(5000) == pytest.approx(5000 * math.log(0.5))
    x = rv.from_weights({4: 1}).to_scipy()
    assert (x.pmf(4), x.cdf(3), x.cdf(4), x.mean(), x.sample()) == (1, 0, 1, 4, 4)


def test_to_scipy_says_what_it_cannot_convert():
    with pytest.raises(TypeError, match="has atoms and draws floats"):
        (rv.poisson(1) / 2).to_scipy()
    with pytest.raises(TypeError, match=r"shape \(2,\)"):
        rv.poisson([1, 2]).to_scipy()


@pytest.mark.parametrize("peer", [stats.zipf(1.5), stats.yulesimon(0.5)])
def test_counts_past_int64_get_advice_that_works(peer):
    d = rv.from_scipy(peer)
    with pytest.raises(ValueError, match=r"int64.*truncate.*rv\.zipf"):
        d.sample()
    assert d.truncate(high=2**62).sample(9, rng=1).min() >= 1


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("vonmises_fisher", ([0, 0, 1], 2)),
        ("uniform_direction", (3,)),
        ("multinomial", (5, [0.2, 0.8])),
        ("wishart", (3, 1)),
        ("wishart", (3, np.eye(2))),
        ("multivariate_t", ([0, 0], np.ones((2, 2)), 3, True)),
        ("gaussian_kde", ([0, 1, 3],)),
    ],
)
def test_a_proposal_that_cannot_serve_is_named(name, arguments):
    proposal = getattr(stats, name)(*arguments)
    with pytest.raises(TypeError, match=f"{name} cannot be a proposal"):
        rv.rejection(lambda x: np.exp(-(x * x).sum(-1)), proposal=proposal)


def test_long_stands_for_int_only_where_they_are_one_size(monkeypatch):
    assert function._LONG_IS_INT is (ctypes.c_long is ctypes.c_int)
    kind = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))
    pdf = LowLevelCallable(kind(lambda n, x: x[0] ** n), signature="double (long, double *)")
    monkeypatch.setattr(function, "_LONG_IS_INT", True)
    assert rv.from_pdf(pdf, (0, 1)).ppf(0.25) == pytest.approx(0.5)
    monkeypatch.setattr(function, "_LONG_IS_INT", False)
    with pytest.raises(ValueError, match="signature"):
        rv.from_pdf(pdf, (0, 1))


def test_signatures_are_short_and_name_nothing_private():
    owners = rv, rv.plot, rv.dask, *CLASSES
    members = [getattr(owner, name) for owner in owners for name in public(owner)]
    for member in rv.Urn, *filter(inspect.isroutine, members):
        signature = inspect.signature(member)
        assert not re.search(r"rvcore\._", str(signature)), member
        assert all(len(str(part)) < 90 for part in signature.parameters.values()), member


def test_completion_offers_only_public_names():
    assert set(dir(rv)) == {*rv.__all__, "__version__", "dask", "plot"}
    assert dir(rv.plot) == rv.plot.__all__ and dir(rv.dask) == rv.dask.__all__
    things = [SAMPLERS[kind]() for kind in ("normal", "sum", "rejection", "grid_of_values", "urn")]
    for thing in *things, rv.family(np.power, support=(0, 1), ranges=[(2, 2.1)]):
        assert [name for name in dir(thing) if not name.endswith("__")] == public(type(thing))


@pytest.mark.parametrize("cls", CLASSES)
def test_help_shows_every_member_under_a_public_class(cls):
    for member in inspect.classify_class_attrs(cls):
        if not member.name.startswith("_"):
            assert member.defining_class in CLASSES and member.object.__doc__, member.name
            # Or else the built reference leaves it out.
            assert not callable(member.object) or member.object.__module__ == "rvcore"
    assert "_core" not in pydoc.render_doc(cls.sample)


def test_the_reference_lists_every_public_name():
    page = (Path(__file__).parents[1] / "docs/reference.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"::: rvcore\.(\S+)", page)) == public(rv)


def test_the_typed_script_runs():
    typed_usage.right_uses()
