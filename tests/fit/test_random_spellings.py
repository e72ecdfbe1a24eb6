"""A law in a random natural spelling is right to its `accuracy`, or warns, or is refused.

RVCORE_TRIALS multiplies the number of trials.
"""

import math
import os
import warnings

import mpmath as mp
import numpy as np
import pytest
from exact import normal_cdf, u_errors
from spellings import COUNTS, STANDARDS, WRAPPERS

import rvcore as rv

TRIALS = int(os.environ.get("RVCORE_TRIALS", "1"))
TAILS = np.array([2.0**-53, 3e-11, 2e-6, 0.004, 0.11, 0.29, 0.48])
# The reference is the exact law, and a formula's own rounding moves it by up to this.
ROUNDING = 1e-13


def pick(rng, options):
    return list(options)[rng.integers(len(options))]


def unless_declined(build):
    """None after a warning or a documented error."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", rv.AccuracyWarning)
        try:
            return build()
        except (rv.AccuracyWarning, rv.AccuracyError, rv.DensityError, rv.EnvelopeError):
            return None


class Trial:
    """A standard law in random units, perhaps shifted, and perhaps with a line on it."""

    def __init__(self, seed, with_line=True):
        rng = self.rng = np.random.default_rng(seed)
        self.standard = STANDARDS[pick(rng, STANDARDS)]
        # Short mantissas keep the ends of the support exact.
        self.scale = math.ldexp(int(rng.integers(64, 128)), pick(rng, [-6, -6, -9, 1, -70, 60]))
        self.loc = self.scale * pick(rng, [0, 0, 0, 3, -37.5, 4096])
        self.support = tuple(self.loc + self.scale * end for end in self.standard.support)
        self.height = pick(rng, [1, 1, 1e-30, 1e25, 1e-305])
        self.line = pick(rng, [0, 0, 1, 1e-3]) * with_line
        self.centre, self.width = rng.uniform(0.3, 0.8), 10 ** rng.uniform(-7, -2)

    def z(self, x):
        return (x - self.loc) / self.scale

    def cdf(self, x):
        line = normal_cdf(self.centre, self.width)(self.z(x))
        return self.standard.cdf(self.z(x)) + self.line * line

    def density(self):
        pdf, wrapper = pick(self.rng, self.standard.pdfs), pick(self.rng, WRAPPERS.values())

        def with_line(z):
            line = np.exp(-(((z - self.centre) / self.width) ** 2) / 2) / math.sqrt(2 * math.pi)
            return pdf(z) + self.line / self.width * line if self.line else pdf(z)

        return wrapper(lambda x: self.height * with_line(self.z(x)))

    @property
    def hides(self):
        """Whether the line is narrower than the manual says that a black box may have."""
        return self.line and self.width < 1e-3

    def check(self, d):
        absolute, relative = u_errors(d, self.cdf, self.support, TAILS)
        assert d.accuracy.absolute <= 1e-10
        assert absolute <= max(d.accuracy.absolute, ROUNDING)
        assert relative <= max(d.accuracy.relative, ROUNDING) or d.accuracy.relative >= 1


def density_trial(seed):
    trial = Trial(seed)
    d = unless_declined(lambda: rv.from_pdf(trial.density(), trial.support))
    if d is not None and (d.scanned or not trial.hides):
        trial.check(d)
    return d


def log_density_trial(seed):
    trial = Trial(seed, with_line=False)
    logpdf = pick(
        trial.rng, trial.standard.logpdfs or [lambda z: np.log(trial.standard.pdfs[0](z))]
    )
    d = unless_declined(lambda: rv.from_logpdf(lambda x: logpdf(trial.z(x)), trial.support))
    if d is not None:
        trial.check(d)
    return d


def cdf_trial(seed):
    trial = Trial(seed, with_line=False)
    if not trial.standard.cdfs:
        return cdf_trial([*seed, 1])
    cdf = pick(trial.rng, trial.standard.cdfs)
    d = unless_declined(lambda: rv.from_cdf(lambda x: cdf(trial.z(x)), trial.support))
    if d is not None:
        trial.check(d)
    return d


def pmf_trial(seed):
    rng = np.random.default_rng(seed)
    pmfs, logpmfs, sf = COUNTS[pick(rng, COUNTS)]
    f, m = pick(rng, pmfs + logpmfs), 10 ** rng.uniform(-0.5, 3)
    d = unless_declined(lambda: (rv.from_pmf if f in pmfs else rv.from_logpmf)(lambda k: f(k, m)))
    if d is not None:
        with mp.workdps(40):
            for k in d.ppf([0.02, 0.3, 0.7, 0.999]):
                assert abs(d.sf(k) - sf(int(k), m)) <= max(d.accuracy.absolute, ROUNDING) <= 1e-10
    return d


def rejection_trial(seed):
    trial = Trial(seed)
    s = unless_declined(lambda: rv.rejection(trial.density(), support=trial.support))
    if s is not None and (s.certified or not trial.hides):
        x = unless_declined(lambda: s.sample(4000, rng=1))
        if x is not None:
            shares = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
            found = [float(trial.cdf(mp.mpf(q)) / (1 + trial.line)) for q in np.quantile(x, shares)]
            # Six standard deviations.
            assert found == pytest.approx(shares, abs=0.048)
    return s


KINDS = [density_trial] * 3 + [log_density_trial, cdf_trial, pmf_trial, rejection_trial]


@pytest.mark.parametrize("batch", range(TRIALS))
@pytest.mark.parametrize("kind", range(len(KINDS)), ids=[kind.__name__ for kind in KINDS])
def test_right_or_declined(kind, batch):
    built = 0
    for k in range(5):
        seed = [kind, batch, k]
        try:
            built += KINDS[kind](seed) is not None
        except AssertionError as error:
            error.add_note(f"in {KINDS[kind].__name__}({seed})")
            raise
    # Declining everything would pass too.
    assert built
