"""The named families against numpy's Generator, and truncation against scipy."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from harness import DRAWS, Row, Size, microseconds
from scipy import stats

import rvcore as rv


def rows() -> Iterator[Row | Size]:
    rng = np.random.default_rng(0)
    families = {
        "normal": (rv.normal, rng.standard_normal, 3),
        "laplace": (rv.laplace, partial(rng.laplace, 0, 1), 3),
        "logistic": (rv.logistic, partial(rng.logistic, 0, 1), 3),
        "cauchy": (rv.cauchy, rng.standard_cauchy, 3),
        "weibull(1.5)": (partial(rv.weibull, 1.5), partial(rng.weibull, 1.5), 3),
        "pareto(3)": (partial(rv.pareto, 3), partial(rng.pareto, 3), 3),
        "gamma(2.5)": (partial(rv.gamma, 2.5), partial(rng.standard_gamma, 2.5), 3),
        "beta(2, 4)": (partial(rv.beta, 2, 4), partial(rng.beta, 2, 4), 3),
        "exponential": (rv.exponential, rng.standard_exponential, 1.5),
    }
    for name, (build, peer, target) in families.items():
        ours = partial(build().sample, DRAWS, rng=rng)
        yield Row(f"{name} / numpy", ours, partial(peer, DRAWS), target)

    loc = rng.normal(0, 2, DRAWS)
    yield Row(
        "truncated normal, a mean a draw / `truncnorm`",
        lambda: rv.normal(loc, 1).truncate(low=0).sample(rng=rng),
        lambda: stats.truncnorm.rvs(-loc, np.inf, loc, random_state=rng),
        15,
    )
    for name, d in ("normal", rv.normal()), ("exponential", rv.exponential()):
        cut, whole = (partial(law.sample, DRAWS, rng=rng) for law in (d.truncate(8, 9), d))
        yield Row(f"{name} on [8, 9] / untruncated", cut, whole, 0.95)

    explicit = [
        *(partial(build, 2, 3) for build in (rv.uniform, rv.laplace, rv.logistic, rv.cauchy)),
        *(partial(build, 2, 3) for build in (rv.gumbel, rv.normal, rv.lognormal, rv.weibull)),
        *(partial(build, 2) for build in (rv.pareto, rv.power, rv.rayleigh, rv.bridge_maximum)),
        partial(rv.exponential, rate=2),
        partial(rv.triangular, 0, 1, 3),
        partial(rv.semicircle, 2),
    ]
    yield Size("slowest construction of a family, us", max(map(microseconds, explicit)), 20)
