"""Every public name."""

from ._constructors.choice import choice
from ._constructors.discrete import from_logpmf, from_pmf, from_weights
from ._constructors.functions import from_cdf, from_logpdf, from_pdf, from_ppf
from ._constructors.mixture import mixture
from ._constructors.rejection import optimal_rejection, rejection
from ._constructors.scipy import from_scipy
from ._constructors.tables import from_histogram, from_points
from ._core.kernels import simd_level
from ._distribution import Distribution
from ._downstream import get_include
from ._errors import AccuracyError, AccuracyWarning, DensityError, EnvelopeError
from ._families.bounded import power, triangular, uniform
from ._families.counts import binomial, geometric, poisson
from ._families.gaussian import lognormal, normal
from ._families.lifetimes import bridge_maximum, exponential, pareto, rayleigh, weibull
from ._families.on_the_line import cauchy, gumbel, laplace, logistic
from ._families.tabulated import beta, gamma, semicircle
from ._rejection import Rejection
from ._sampler import Sampler

__all__ = [
    "AccuracyError",
    "AccuracyWarning",
    "DensityError",
    "Distribution",
    "EnvelopeError",
    "Rejection",
    "Sampler",
    "beta",
    "binomial",
    "bridge_maximum",
    "cauchy",
    "choice",
    "exponential",
    "from_cdf",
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
    "laplace",
    "logistic",
    "lognormal",
    "mixture",
    "normal",
    "optimal_rejection",
    "pareto",
    "poisson",
    "power",
    "rayleigh",
    "rejection",
    "semicircle",
    "simd_level",
    "triangular",
    "uniform",
    "weibull",
]
