"""Routines, and the tables that single laws fit once their draws would repay them."""

import mpmath as mp
import numpy as np
import pytest

from rvcore._core.tables import OnDemand, RowByRow
from rvcore._engine import drawing
from rvcore._engine.compiler import compiled
from rvcore._engine.routines import Routine
from rvcore._families.geometric import Geometric
from rvcore._families.on_demand import ROWS_TOLERANCE, counts_on_demand
from rvcore._families.stored import StoredWeibull

RNG = np.random.default_rng(0)
SIZES = np.concatenate([RNG.random(2000) / 2, np.exp2(-RNG.uniform(1, 20, 1000)), [0.5, 2.0**-15]])
TAILS = np.append(SIZES, -SIZES)


def test_stirlings_remainder(backend):
    a = np.concatenate([10 ** RNG.uniform(-300, 20, 50), RNG.uniform(0, 12, 200), [10]])
    with mp.workdps(80):
        for x, found in zip(map(mp.mpf, a), Routine("stirling")(a), strict=True):
            exact = mp.loggamma(x + 1) - (x + 0.5) * mp.log(x) + x - mp.log(2 * mp.pi) / 2
            assert abs(found - exact) <= 1e-14 + 2 * np.spacing(found)


def test_a_routine_broadcasts_and_joins_programs(backend):
    less_tangent = Routine("log_less_tangent")
    d = np.array([-0.9, -0.5, -0.25, 2.0**-30, 0.75, 1, 40])
    with mp.workdps(50):
        exact = [float(mp.log1p(x) - x) for x in d]
    assert less_tangent(1 + d, d) == pytest.approx(exact, rel=1e-15, abs=0)
    kernel = compiled(lambda x, r: less_tangent(r, r - 1) + x, 41.0)
    assert drawing.apply(kernel, np.zeros(300)) == pytest.approx(exact[-1], rel=1e-15)


@pytest.mark.parametrize("shape", [2.0, 0.02, 0.002, 1e9])
def test_one_row_gives_the_bits_of_the_whole_table(shape, backend):
    exact = StoredWeibull(shape).kernel
    alone = RowByRow(exact, ROWS_TOLERANCE)
    x, truth = drawing.apply(alone, TAILS), drawing.apply(exact, TAILS)
    assert np.array_equal(x, drawing.apply(alone.all_rows(), TAILS))
    normal = (truth > 1e-300) & (truth < 1e300)
    assert x[normal] == pytest.approx(truth[normal], rel=2e-15 + 2 * ROWS_TOLERANCE / shape, abs=0)


def test_the_table_is_built_once_and_only_on_demand():
    exact, built = StoredWeibull(2.0).kernel, []

    def kernel():
        return OnDemand(exact, lambda: built.append(1) or exact, 100)

    drawing.apply(kernel(), TAILS[:99])
    assert not built
    drawing.apply(kernel(), TAILS)
    assert len(built) == 1
    one_at_a_time = kernel()
    assert [one_at_a_time.at(t) for t in TAILS[:300]] == list(drawing.apply(exact, TAILS[:300]))
    assert len(built) == 2


@pytest.mark.parametrize("p", [1.0, 0.5, 0.01, 1e-5, 1e-17])
def test_a_list_of_counts_gives_the_bits_of_the_exact_kernel(p, backend):
    law = Geometric(p)
    with np.errstate(all="ignore"):
        steps = np.append(law.tail(np.arange(1.0, 99), False), -law.tail(np.arange(1.0, 99), True))
    t = np.concatenate([TAILS, *(steps * (1 + k * 2.0**-50) for k in range(-3, 4))])
    t = t[(abs(t) <= 0.5) & (t != 0)]
    listed = counts_on_demand(law.exact_kernel(), Geometric, (p,))
    assert np.array_equal(drawing.apply(listed, t), drawing.apply(law.exact_kernel(), t))
