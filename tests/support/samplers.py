"""One sampler of each kind that can be stored. Run this file to add their pickles to stored/."""

import datetime
import math
import pickle
from pathlib import Path

import numpy as np
from scipy import special, stats

import rvcore as rv

STORED = Path(__file__).parents[1] / "stored"
KNOTS = [1, 2, 4], [1, 3, 2]
# Those that call their function on each draw use one that any Python can import.
SAMPLERS = {
    **{
        name: lambda name=name: getattr(rv, name)(2, 3)
        for name in [
            "uniform",
            "laplace",
            "logistic",
            "cauchy",
            "gumbel",
            "normal",
            "lognormal",
            "weibull",
            "pareto",
            "power",
            "beta",
            "f",
            "inverse_gamma",
            "noncentral_chisquare",
            "student_t",
            "vonmises",
            "wald",
        ]
    },
    **{
        name: lambda name=name: getattr(rv, name)(2)
        for name in ["semicircle", "gamma", "poisson", "zipf"]
    },
    # The files under the plain names hold these families as they drew before they had rows.
    **{
        f"{name}_by_rows": lambda name=name: getattr(rv, name)(2)
        for name in [
            *("laplace", "logistic", "gumbel"),
            *("weibull", "pareto", "power", "rayleigh", "bridge_maximum"),
        ]
    },
    "normal_by_cubics": lambda: rv.normal(2),
    "lognormal_by_cubics": lambda: rv.lognormal(2),
    "exponential_by_ratio": rv.exponential,
    "triangular_by_rows": lambda: rv.triangular(0, 1, 3),
    "exponential": lambda: rv.exponential(rate=[1, 2]),
    "geometric": lambda: rv.geometric(0.1),
    "binomial": lambda: rv.binomial(30, 0.2),
    "negative_binomial": lambda: rv.negative_binomial([2.5, 40], 0.3),
    "hypergeometric": lambda: rv.hypergeometric(30, 20, [5, 25]),
    "logseries": lambda: rv.logseries(0.9),
    "noncentral_f": lambda: rv.noncentral_f(3, 9, 2),
    "gamma_with_arrays": lambda: rv.gamma([0.7, 12]),
    "collapsed": lambda: rv.normal(0, [0, 2]),
    "mixture_with_arrays": lambda: rv.mixture([rv.normal([0, 3]), rv.laplace()], [[1, 2], 1]),
    "args": lambda: rv.from_pdf(np.power, (0, 1), args=([1.5, 4],)),
    "args_scalar": lambda: rv.from_pdf(np.power, (0, 1), args=(1.5,)),
    "args_of_a_cdf": lambda: rv.from_cdf(np.power, (0, 1), args=([1.5, 4],)),
    "args_of_scipy": lambda: rv.from_scipy(stats.rice([1, 2])),
    "family": lambda: rv.family(np.power, support=(0, 1), ranges=[(2, 2.1)])([2, 2.03]),
    "rows_of_weights": lambda: rv.from_weights([[1, 2, 3], [4, 0, 1]]),
    "rows_of_points": lambda: rv.from_points(KNOTS[0], KNOTS),
    "formula": lambda: rv.from_ppf(lambda u: special.ndtri(u) + np.interp(u, *KNOTS)),
    "args_of_a_formula": lambda: rv.from_ppf(lambda u, a: u**a, args=([1.5, 4],)),
    "pdf": lambda: rv.from_pdf(lambda x: np.exp(-x * x / 2)),
    "cdf": lambda: rv.from_cdf(lambda x: (1 + x) / 2, (0, 1)),
    "ppf": lambda: rv.from_ppf(np.sqrt),
    "pmf": lambda: rv.from_pmf(lambda k: 0.5**k),
    "pmf_in_blocks": lambda: rv.from_pmf(lambda k: 1, (2**55, 2**56)),
    "scipy": lambda: rv.from_scipy(stats.t(5, 1, 2)),
    "scipy_discrete": lambda: rv.from_scipy(stats.nbinom(3, 0.5)),
    "weights": lambda: rv.from_weights([1, 2, 3], [0.5, 7, -1]),
    "urn": lambda: rv.Urn([1, 0, 2.5, 4]),
    "strings": lambda: rv.from_weights([1, 2], ["heads", "tails"]),
    "objects": lambda: rv.from_weights([1, 2], [None, datetime.date(2001, 2, 3)]),
    "counts": lambda: rv.from_histogram(KNOTS[0], counts=[1, 2]),
    "heights": lambda: rv.from_histogram(KNOTS[0], heights=[1, 2]),
    **{
        f"points_{kind}": lambda kind=kind: rv.from_points(*KNOTS, interpolation=kind)
        for kind in ("linear", "log", "loglog")
    },
    "grid_of_heights": lambda: rv.from_grid([KNOTS[0], [0, 1, 5]], heights=[[1, 0], [3, 2]]),
    "grid_of_values": lambda: rv.from_grid([[0, 1], KNOTS[0]], values=KNOTS),
    "truncated": lambda: rv.laplace().truncate(1, 2),
    "truncated_normal": lambda: rv.normal().truncate(8),
    "one_sided_normal": lambda: rv.normal([-1, 2]).truncate(0),
    "truncated_to_arrays": lambda: rv.laplace().truncate([0, 1]),
    "mixture": lambda: rv.mixture([rv.from_weights([1]), rv.uniform(1, 2)]),
    "truncated_gamma": lambda: rv.gamma(2.5).truncate(1, 3),
    "truncated_poisson": lambda: rv.poisson(4).truncate(2),
    "cdf_with_atom_and_pdf": lambda: rv.from_cdf(np.exp, (-1, 0), pdf=np.exp),
    "integer_sum": lambda: rv.poisson(3).sum_of(2) * 2 + 1,
    "symmetric": lambda: rv.rayleigh().symmetrize(),
    "sum": lambda: rv.exponential().sum_of(3).symmetrize() * 2,
    "rejection": lambda: rv.rejection(np.sin, proposal=rv.uniform(0, math.pi)),
    "rejection_in_steps": lambda: rv.rejection(np.exp, support=(0, 0.1)),
    "rejection_in_boxes": lambda: rv.rejection(
        stats.multivariate_t([0, 0]).pdf, support=[(0, 1)] * 2
    ),
    "rejection_fitted": lambda: rv.rejection(
        stats.multivariate_normal([0, 3]).pdf, support=[(-math.inf, math.inf), (0, math.inf)]
    ),
    "rejection_multivariate": lambda: rv.rejection(
        stats.multivariate_normal([0, 0]).pdf, proposal=stats.multivariate_normal([0, 0], 2)
    ),
}
# Kinds that only an older pickle or a recent scipy can give.
STORED_ONLY = {
    "gamma_from_format_1": lambda: of_format_1("gamma"),
    "truncated_normal_from_format_1": lambda: of_format_1("truncated_normal"),
    "new_style_args_of_scipy": lambda: rv.from_scipy(stats.Binomial(n=[5, 12], p=0.3)),
}


def of_format_1(name):
    return pickle.loads((STORED / f"format1_{name}.pickle").read_bytes())[0]


def format_of(sampler):
    return sampler.__getstate__()["format"]


def draws(sampler):
    return sampler.sample((20, 2), rng=1)


if __name__ == "__main__":
    for name, build in (SAMPLERS | STORED_ONLY).items():
        path = STORED / f"format{format_of(rv.uniform())}_{name}.pickle"
        # A pickle that a release could have written is never replaced.
        if not path.exists():
            sampler = build()
            path.write_bytes(pickle.dumps((sampler, draws(sampler).tolist()), protocol=4))
