"""What every family must satisfy, with scalars and with arrays, against mpmath."""

import math
import pickle
from collections.abc import Callable
from typing import NamedTuple

import mpmath as mp
import numpy as np
import pytest
from scripted import ALL_ONES, ALL_ZEROS, Scripted

from rvcore._core import kernels

TAILS = np.array([2.0**-53, 3e-11, 2e-5, 0.003, 0.07, 0.31, 0.5])
# Of a tail or a density, relative to itself, or of its log beyond 1 in size.
READING_ERROR = 1e-11


class Contract(NamedTuple):
    build: Callable
    """From the parameters to a Distribution."""
    tail: Callable
    """tail(x, upper, *parameters) is P(X > x) or P(X <= x) in mpmath, for x inside the support."""
    height: Callable
    """height(x, *parameters) is the density or the pmf in mpmath."""
    cases: list
    """Tuples of parameters: ordinary, extreme, and on both sides of each switch between methods."""

    def array(self):
        return self.build(*np.array(self.cases, float).T)

    def exact_tail(self, x, upper, case, support):
        if x < support[0] or x >= support[1]:
            return mp.mpf((x < support[0]) == upper)
        return self.tail(mp.mpf(x), upper, *map(mp.mpf, case))

    def check_quantiles(self, case, tails=TAILS):
        """Promises 2 and 5, for the single law and for an array that holds it."""
        single = self.build(*case)
        support, tails = single.support(), np.asarray(tails)
        for d in single, self.build(*([value] for value in case)):
            assert d.accuracy.relative <= 1e-10
            for upper, quantile in (False, d.ppf), (True, d.isf):
                for v, x in zip(tails.tolist(), quantile(tails).tolist(), strict=True):
                    assert support[0] <= x <= support[1], (case, v, upper, x)
                    x = min(max(x, -1.7e308), 1.7e308)
                    step = 4 * math.ulp(x) if abs(x) > 1e-300 else 1e-300
                    around = (x - step, x + step if abs(x) < 1.7e308 else math.inf)
                    if x == -1.7e308:
                        around = (-math.inf, x)
                    if d._source.integer and abs(x) < 2**53:
                        around = (x - 1, x)
                    with mp.workdps(50):
                        ends = sorted(self.exact_tail(y, upper, case, support) for y in around)
                        error = float(max(ends[0] - v, v - ends[1], 0) / v)
                    assert error <= d.accuracy.relative, (case, d.shape, v, upper, x, error)

    def check_readings(self, case, tails=(1e-200, 1e-9, 0.2)):
        """The tails, the density or pmf, and their logs, which a scalar gets to the same bit."""
        d = self.build(*case)
        support, height = d.support(), "pmf" if d._source.integer else "pdf"
        for x in np.append(d.ppf(tails), d.isf(tails)).tolist():
            if not (
                abs(x) < 1e300 and (height == "pmf" or min(x - support[0], support[1] - x) > 1e-300)
            ):
                continue
            with mp.workdps(50):
                exact = {
                    name: self.exact_tail(x, name == "sf", case, support) for name in ("cdf", "sf")
                }
                exact[height] = self.height(mp.mpf(x), *map(mp.mpf, case))
                logs = {name: float(mp.log(value)) for name, value in exact.items()}
            # Rounding x by two ulps on the way in is allowed for, and a narrow law magnifies that.
            slope = (
                0.0
                if height == "pmf" and x < 2**53
                else exact[height] / min(exact["cdf"], exact["sf"])
            )
            slack = float(2 * math.ulp(x) * slope)
            for name, log in logs.items():
                error = READING_ERROR * max(1, abs(log)) + slack
                plain, logged = getattr(d, name), getattr(d, f"log{name}")
                assert logged(x) == pytest.approx(log, abs=error), (case, name, x)
                assert plain(x) == pytest.approx(float(exact[name]), rel=error, abs=1e-300)
                assert (plain(x), logged(x)) == (plain([x])[0], logged([x])[0])

    def check_draws(self, case):
        """Promises 1, 4 and 6: one draw, a table's worth and a pickle all give the same bits."""
        d = self.build(*case)
        u = np.random.default_rng(5).random(6000)
        alone = [d.ppf(v) for v in u[:20].tolist()]
        x = d.ppf(u)
        assert alone == x[:20].tolist()
        ordered = x[u.argsort()].clip(-1e307, 1e307)
        assert (np.diff(ordered) >= -4 * np.spacing(abs(ordered[1:]))).all()
        ends = d.ppf([2.0**-54, ALL_ONES])
        if not (abs(ends) < (2.0**63 if d._source.integer else math.inf)).all():
            with pytest.raises(ValueError, match="truncate"):
                d.sample(rng=5)
            return
        assert np.array_equal(d.sample(len(u), rng=5), x)
        assert np.array_equal(d.sample(2, rng=Scripted(ALL_ZEROS, ALL_ONES)), ends)
        assert np.array_equal(pickle.loads(pickle.dumps(d)).sample(20, rng=5), x[:20])

    def check_entries(self):
        """An entry depends on its own parameters and uniform alone, on every back end."""
        d, count = self.array(), len(self.cases)
        u = np.random.default_rng(6).random((40, count)) ** np.arange(1, 41)[:, None]
        u[::2] = 1 - np.maximum(u[::2], 2.0**-53)
        x, before = d.ppf(u), kernels.simd_level()
        assert d.shape == (count,)
        for k in range(count):
            assert np.array_equal(d.take([k]).ppf(u[:, k]), x[:, k]), self.cases[k]
        try:
            for level in kernels.simd_levels():
                kernels.select_simd(level)
                assert np.array_equal(self.array().ppf(u), x), level
        finally:
            kernels.select_simd(before)
        assert np.array_equal(pickle.loads(pickle.dumps(d)).ppf(u), x)
