"""The route by which a formula's draws are made without Python."""

import math
import signal
import sys
import time

import numpy as np
import pytest
from envelopes import bell
from scipy import special

import rvcore as rv
from rvcore._formula.adapt import adapted
from rvcore._rejection.loop import RejectionLoop
from rvcore._rejection.target import Target

FORMULAS = {
    "steps": (bell, {}),
    "uniform": (bell, {"proposal": rv.uniform(-3, 3)}),
    "cancelling": (lambda x: 1 - np.cos(x), {"proposal": rv.uniform(-1, 1)}),
    "past_the_support": (np.sqrt, {"proposal": rv.uniform(-1, 2), "support": (0, 1)}),
    "special": (special.i0e, {"support": (0, 3)}),
}


@pytest.fixture(params=FORMULAS)
def formula(request):
    return FORMULAS[request.param]


@pytest.mark.parametrize("certify", [None, False])
def test_the_only_python_calls_are_on_the_way_in(formula, certify):
    pdf, options = formula
    s, g, calls = rv.rejection(pdf, certify=certify, **options), np.random.default_rng(0), []
    s.sample(rng=g)
    out, bits, before = np.empty(200_000), g.bit_generator, sys.getprofile()
    sys.setprofile(lambda frame, event, _: event == "call" and calls.append(frame.f_code.co_name))
    try:
        s.sample(rng=g)
        s._source.fill(out, bits, 1)
    finally:
        sys.setprofile(before)
    assert calls == ["_sample", "fill"]


@pytest.mark.parametrize("size", [None, 7, 300, 40_000])
def test_it_gives_the_draws_of_the_route_that_traces(formula, size):
    pdf, options = formula
    s = rv.rejection(pdf, certify=False, **options)
    g, twin = np.random.default_rng(0), np.random.default_rng(0)
    with np.errstate(all="raise"):
        assert np.array_equal(s.sample(size, rng=g), s.trace(size, rng=twin).samples)
    assert g.bit_generator.state == twin.bit_generator.state


def with_target(sampler, pdf):
    """The sampler's envelope over a formula that set-up never saw."""
    loop = sampler._source
    function = adapted("pdf", pdf, 0.0, 1.0)
    changed = RejectionLoop(Target(function, False, 0.0, 1.0), loop.envelope, loop.findings)
    assert changed.compiled_sieve
    return rv.Rejection(changed)


@pytest.mark.parametrize("proposal", [None, rv.uniform()])
@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize(
    ("height", "error", "message"),
    [
        (2.0, rv.EnvelopeError, r"fails at x = 0\.50"),
        (math.nan, rv.DensityError, "nan at x = 0.50"),
        (-1.0, rv.DensityError, "-1.0 at x = 0.50"),
    ],
)
def test_every_candidate_is_checked(height, error, message, workers, proposal):
    flat = rv.rejection(lambda x: 1 + 0 * x, support=(0, 1), proposal=proposal, certify=False)
    s = with_target(flat, lambda x: np.where(abs(x - 0.505) < 1e-4, height, 1))
    with np.errstate(all="raise"), pytest.raises(error, match=message):
        s.sample(10**5, rng=1, workers=workers)
    if error is rv.EnvelopeError:
        with pytest.raises(error, match=message):
            s.sample()


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer that sends a signal")
def test_a_signal_is_seen_within_a_block_of_a_long_formula():
    data = np.linspace(0, 1, 200_000)
    flat = rv.rejection(lambda x: 1 + 0 * x, proposal=rv.uniform(), certify=False)
    s = with_target(flat, lambda x: np.exp(-((x - data) ** 2)).mean())
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    start = time.process_time()
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
        with pytest.raises(KeyboardInterrupt):
            s.sample(10**6, rng=1)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    assert time.process_time() - start < 1
