"""Every family against numpy's Generator, on the back end that has no vector instructions."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from harness import DRAWS, Row

import rvcore as rv
from rvcore._core import kernels

PARAMETERS = {
    "uniform": (2, 5),
    "exponential": (),
    "laplace": (),
    "logistic": (),
    "cauchy": (),
    "gumbel": (),
    "normal": (),
    "lognormal": (),
    "weibull": (1.5,),
    "pareto": (3,),
    "power": (2.5,),
    "triangular": (0, 1, 3),
    "rayleigh": (),
    "semicircle": (),
    "bridge_maximum": (1,),
    "gamma": (2.5,),
    "inverse_gamma": (2.5,),
    "beta": (2, 4),
    "student_t": (5,),
    "chisquare": (3,),
    "f": (3, 9),
    "noncentral_chisquare": (3, 2),
    "noncentral_f": (3, 9, 2),
    "vonmises": (0, 2),
    "wald": (1, 2),
    "geometric": (0.1,),
    "poisson": (4,),
    "binomial": (30, 0.2),
    "negative_binomial": (3, 0.3),
    "hypergeometric": (30, 20, 10),
    "logseries": (0.9,),
    "zipf": (2.5,),
}


def rows() -> Iterator[Row]:
    rng, before = np.random.default_rng(0), rv.simd_level()
    # Where numpy has another name for the family, or only a formula.
    peers = {
        "exponential": rng.standard_exponential,
        "normal": rng.standard_normal,
        "cauchy": rng.standard_cauchy,
        "student_t": rng.standard_t,
        "semicircle": lambda size: 2 * rng.beta(1.5, 1.5, size) - 1,
        "bridge_maximum": lambda end, size: (end + np.sqrt(end**2 + rng.exponential(2, size))) / 2,
        "inverse_gamma": lambda shape, size: 1 / rng.standard_gamma(shape, size),
    }
    kernels.select_simd("scalar")
    try:
        for name, parameters in PARAMETERS.items():
            ours = partial(getattr(rv, name)(*parameters).sample, DRAWS, rng=rng)
            peer = partial(peers.get(name) or getattr(rng, name), *parameters, size=DRAWS)
            yield Row(f"{name} / numpy", ours, peer, 0.8)
    finally:
        kernels.select_simd(before)
