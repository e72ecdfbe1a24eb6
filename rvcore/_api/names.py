"""Every public name."""

from rvcore._api.choice import choice
from rvcore._api.distribution import Distribution
from rvcore._api.families.beta import beta, f, student_t
from rvcore._api.families.bounded import power, semicircle, triangular, uniform
from rvcore._api.families.counts import binomial, geometric, negative_binomial, poisson
from rvcore._api.families.gamma import chisquare, gamma, inverse_gamma
from rvcore._api.families.half_line import (
    bridge_maximum,
    exponential,
    lognormal,
    pareto,
    rayleigh,
    weibull,
)
from rvcore._api.families.on_the_line import cauchy, gumbel, laplace, logistic, normal
from rvcore._api.families.solved import noncentral_chisquare, noncentral_f, vonmises, wald
from rvcore._api.families.summed_counts import hypergeometric, logseries, zipf
from rvcore._api.family import family
from rvcore._api.from_data import from_histogram, from_points
from rvcore._api.from_functions import from_cdf, from_logpdf, from_pdf, from_ppf
from rvcore._api.from_masses import from_logpmf, from_pmf, from_weights
from rvcore._api.from_scipy import from_scipy
from rvcore._api.joint import Joint, from_grid
from rvcore._api.mixture import mixture
from rvcore._api.rejection import Rejection, optimal_rejection, rejection
from rvcore._api.sampler import Sampler
from rvcore._api.urn import Urn
from rvcore._base.errors import AccuracyError, AccuracyWarning, DensityError, EnvelopeError
from rvcore._core.kernels import simd_level
from rvcore._interop.compiled_code import get_include

__all__ = [
    "AccuracyError",
    "AccuracyWarning",
    "DensityError",
    "Distribution",
    "EnvelopeError",
    "Joint",
    "Rejection",
    "Sampler",
    "Urn",
    "beta",
    "binomial",
    "bridge_maximum",
    "cauchy",
    "chisquare",
    "choice",
    "exponential",
    "f",
    "family",
    "from_cdf",
    "from_grid",
    "from_histogram",
    "from_logpdf",
    "from_logpmf",
    "from_pdf",
    "from_pmf",
    "from_points",
    "from_ppf",
    "from_scipy",
    "from_weights",
    "gamma",
    "geometric",
    "get_include",
    "gumbel",
    "hypergeometric",
    "inverse_gamma",
    "laplace",
    "logistic",
    "lognormal",
    "logseries",
    "mixture",
    "negative_binomial",
    "noncentral_chisquare",
    "noncentral_f",
    "normal",
    "optimal_rejection",
    "pareto",
    "poisson",
    "power",
    "rayleigh",
    "rejection",
    "semicircle",
    "simd_level",
    "student_t",
    "triangular",
    "uniform",
    "vonmises",
    "wald",
    "weibull",
    "zipf",
]
