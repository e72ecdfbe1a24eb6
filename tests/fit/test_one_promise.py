"""What a single fit finds, each entry of `args` and a `family` find too. No clock has a say."""

import math
import sys
import time

import mpmath as mp
import numpy as np
import pytest
from black_boxes import as_it_is, both_ways, opaque
from numpy import exp, inf
from pytest import approx
from scipy import special, stats

import rvcore as rv
from rvcore._core import fit as core
from rvcore._laws.varying.full_fits import FullFits

# A formula is scanned. A black box gets the closer look, whose steps are 3e-5 on a unit support.
lines = pytest.mark.parametrize(
    ("wrap", "width"), [(as_it_is, 1e-7), (opaque, 2e-5)], ids=["formula", "black box"]
)


def line(x, centre, width):
    return exp(-(((x - centre) / width) ** 2) / 2) / (width * math.sqrt(2 * math.pi))


def cdf_with_line(x, rate, centre, width):
    """Of exp(-rate * x) and a line of unit mass, on (0, 1)."""
    mass = -np.expm1(-rate * x) / rate + special.ndtr((x - centre) / width)
    return mass / (1 - np.expm1(-rate) / rate)


@lines
def test_each_entry_finds_the_line_that_a_single_fit_finds(wrap, width):
    pdf = wrap(lambda x, centre: exp(-x) + line(x, centre, width))
    centres = np.random.default_rng(0).uniform(0.01, 0.99, 20)
    x = centres + width * np.array([[-10], [0.5], [10]])
    right = cdf_with_line(x, 1, centres, width)
    # Four ulps in x are allowed, beside the tolerance.
    error = 1e-10 + 4 * np.spacing(1.0) * line(0, 0, width)
    for k, centre in enumerate(centres):
        alone = rv.from_pdf(wrap(lambda x, c=centre: pdf(x, c)), (0, 1))
        assert alone.cdf(x[:, k]) == approx(right[:, k], abs=error, rel=0)
    assert rv.from_pdf(pdf, (0, 1), args=(centres,)).cdf(x) == approx(right, abs=error, rel=0)


def test_each_entry_finds_a_line_given_through_scipy():
    def pdf(x, centre):
        return stats.expon.pdf(x) + stats.norm.pdf(x, centre, 1e-4)

    centres = np.linspace(0.5, 3, 20)
    d = rv.from_pdf(pdf, (0, inf), args=(centres,))
    assert d.sf(centres + 2e-3) == approx(exp(-centres - 2e-3) / 2, rel=1e-10)


@lines
@pytest.mark.parametrize("moves", [False, True], ids=["fixed", "moving"])
def test_a_family_finds_the_line_that_a_single_fit_finds(wrap, width, moves):
    def centre(rate):
        return 0.3712 + 0.1 * moves * rate

    pdf = wrap(lambda x, rate: exp(-rate * x) + line(x, centre(rate), width))
    rates, u = np.linspace(1, 1.01, 7), np.array([[0.01], [0.2], [0.5], [0.8], [0.99]])
    # A line on a continuum takes hundreds of tiles, so the range is short and the aim modest.
    tol = 1e-6
    d = rv.family(pdf, support=(0, 1), ranges=[(1, 1.01)], tol=tol)(rates)
    assert abs(cdf_with_line(d.ppf(u), rates, centre(rates), width) - u).max() <= tol
    x = centre(rates) + width * np.array([[-10], [10]])
    assert d.cdf(x) == approx(cdf_with_line(x, rates, centre(rates), width), abs=tol, rel=0)


@both_ways
@pytest.mark.parametrize("high", [5000, inf])
def test_each_entry_finds_the_atom_that_a_single_fit_finds(wrap, high):
    pmf = wrap(lambda k, place: 0.5 ** (k + 1) + (k == place))
    places = np.array([137, 1234, 3001, 4999])
    for place in places:
        alone = rv.from_pmf(wrap(lambda k, place=place: pmf(k, place)), (0, high))
        assert alone.pmf(place) == approx(0.5, rel=1e-10) and alone.ppf(0.75) == place
    d = rv.from_pmf(pmf, (0, high), args=(places,))
    assert d.pmf(places) == approx(0.5, rel=1e-10)
    assert np.array_equal(d.ppf(0.75), places)


@pytest.mark.parametrize("args", [(), ([1.0, 2.0],)], ids=["one law", "args"])
@pytest.mark.parametrize(
    ("make", "function", "support"),
    [
        (rv.from_pdf, lambda x, a=1.0: exp(-a * x) + line(x, 0.3712, 2e-5), (0, 1)),
        (rv.from_pmf, lambda k, a=1.0: exp(-a * k) + (k == 20_011), (0, inf)),
    ],
    ids=["pdf", "pmf"],
)
def test_a_slow_black_box_gets_the_same_search_as_a_quick_one(make, function, support, args):
    def outcome(pause):
        sizes = []

        def black_box(x, *parameters):
            sizes.append(np.size(x))
            time.sleep(pause)
            return function(x, *parameters)

        d = make(opaque(black_box), support, args=args)
        return d.ppf(np.linspace(0.001, 0.999, 200)[:, None]).tolist(), sizes

    assert outcome(0.002) == outcome(0)


def decay(x, rate=1.0):
    return exp(-rate * x)


def test_a_set_up_that_takes_seconds_says_so_on_a_terminal(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    pauses = [3.1]

    def pdf(x):
        # The first probes, and not the few points that come before the fit.
        if np.size(x) > 500 and pauses:
            time.sleep(pauses.pop())
        return decay(x)

    rv.from_pdf(opaque(pdf), (0, inf))
    said = capsys.readouterr()
    (message,) = said.err.splitlines()
    assert "taking a while" in message and "black box" in message and "scan=False" in message
    assert not said.out


@pytest.fixture
def always_slow(monkeypatch):
    """Each fit reports that it is slow as it starts."""
    aim = core.Aim

    def impatient(*args, on_slow=None, **options):
        if on_slow:
            on_slow()
        return aim(*args, **options)

    monkeypatch.setattr(core, "Aim", impatient)


ROUTES = {
    "pdf": lambda f: rv.from_pdf(f, (0, inf)),
    "pmf": lambda f: rv.from_pmf(f, (0, inf)),
    "pdf with args": lambda f: rv.from_pdf(f, (0, inf), args=([1.0, 2.0],)),
    "pmf with args": lambda f: rv.from_pmf(f, (0, inf), args=([1.0, 2.0],)),
    "family": lambda f: rv.family(f, support=(0, inf), ranges=[(1, 2)])(np.array([1.0, 2.0])),
}


@pytest.mark.parametrize("terminal", [True, False])
@pytest.mark.parametrize("route", ROUTES)
def test_slowness_is_said_once_and_only_on_a_terminal(
    always_slow, monkeypatch, capsys, route, terminal
):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    d = ROUTES[route](opaque(decay))
    # Each of these makes further fits.
    d.isf(1e-9), d.isf(1e-100)
    said = capsys.readouterr()
    assert said.err.count("taking a while") == len(said.err.splitlines()) == terminal
    assert not said.out


@pytest.mark.parametrize("args", [(), ([3.0, 20.0],)], ids=["one law", "args"])
@pytest.mark.parametrize("last", [inf, 10], ids=["fades", "stops"])
def test_a_scalar_pmf_is_left_alone_soon_after_its_mass_ends(args, last):
    calls = []

    def pmf(k, mean=3.0):
        k, mean = float(k), float(mean)
        calls.append(k)
        return math.exp(k * math.log(mean) - mean - math.lgamma(k + 1)) if k <= last else 0.0

    d, exact = rv.from_pmf(opaque(pmf), (0, inf), args=args), stats.poisson(*args or [3.0])
    assert d.cdf(5) == approx(exact.cdf(5) / exact.cdf(last), rel=1e-10)
    # A sweep of 4096 integers, and a few thousand probes. With arrays the sweep alone has 32,768.
    assert len(calls) < 20_000 * np.size(exact.mean())


@both_ways
@pytest.mark.parametrize("jump", [1, 3], ids=["kink", "jump"])
def test_a_moving_break_is_accurate_on_both_sides(wrap, jump):
    def pdf(m, knee):
        return np.where(m < knee, (m / knee) ** -1.3, jump * (m / knee) ** -2.3)

    def cdf(m):
        def mass(m):
            under = ((0.08 / knees) ** -0.3 - np.minimum(m / knees, 1) ** -0.3) / 0.3
            return under + jump * (1 - np.maximum(m / knees, 1) ** -1.3) / 1.3

        return mass(m) / mass(100)

    knees = np.geomspace(0.1, 5, 25)
    d = rv.from_pdf(wrap(pdf), (0.08, 100), args=(knees,))
    steps = np.geomspace(1e-14, 0.1, 14)
    m = knees * (1 + np.r_[-steps, 0, steps][:, None])
    u = cdf(m)
    allowed = 1e-10 * np.minimum(u, 1 - u)
    assert (abs(d.cdf(m) - u) <= allowed).all()
    assert (abs(cdf(d.ppf(u)) - u) <= allowed).all()


@pytest.mark.parametrize("args", [(3.3,), ([3.3],)], ids=["one law", "args"])
def test_rounding_far_out_in_a_black_box_pmf_is_refused(args):
    def pmf(k, a):
        below, at, above = (np.maximum(k + step - a, 0) for step in (-1, 0, 1))
        return np.maximum(0, above - 2 * at + below)

    with pytest.raises(rv.DensityError, match="look like rounding"):
        rv.from_pmf(opaque(pmf), args=args)


def test_a_far_atom_in_a_black_box_is_believed_once_it_is_named():
    pmf = opaque(lambda k: 0.5 ** (k + 1.0) + (k == 10**13))
    assert rv.from_pmf(pmf, (0, inf), points=[10**13]).sf(1000) == approx(0.5, rel=1e-12)


def test_far_tails_of_entries_need_no_full_fit(monkeypatch):
    a = np.linspace(1.5, 50, 30)
    d = rv.from_logpdf(lambda x, a: (a - 1) * np.log(x) - x, (0, inf), args=(a,))
    monkeypatch.delattr(FullFits, "ask")
    assert d.sf(3 * a + 400) == approx(special.gammaincc(a, 3 * a + 400), rel=1e-10, abs=0)
    x = 10 ** (-100 / a)
    assert d.cdf(x) == approx(special.gammainc(a, x), rel=1e-10, abs=0)
    exact = [float(mp.log(mp.gammainc(k, 5000, mp.inf, regularized=True))) for k in a]
    assert d.logsf(5000) == approx(exact, rel=1e-13)


@pytest.mark.parametrize("mode", ["raise", "warn"])
def test_scipys_error_state_does_not_stop_a_fit(mode):
    def pdf(x, a):
        return x**3 * special.kv(a, x)

    a = np.array([1, 2.5])
    mean = 2 * special.poch((4 - a) / 2, 0.5) * special.poch((4 + a) / 2, 0.5)
    with special.errstate(all=mode):
        each, one = (rv.from_pdf(pdf, (0, inf), args=(value,)) for value in (a, a[1]))
        draws = rv.rejection(lambda x: pdf(x, 1), support=(0, inf)).sample(10_000, rng=1)
    assert (each.mean(), one.mean()) == (approx(mean, rel=1e-9), approx(mean[1], rel=1e-9))
    assert draws.mean() == approx(mean[0], abs=5 * draws.std() / 100)
