"""Fast, right, reproducible random draws from any distribution you can write down."""

try:
    from ._core.kernels import simd_level
except ModuleNotFoundError as error:
    if error.name != "rvcore._core.kernels":
        raise
    raise ImportError(
        f"rvcore's compiled core is not built in {__path__[0]}. Run `pip install -e .` in the "
        "checkout, or leave that folder to use an installed rvcore."
    ) from None

from ._constructors.functions import from_cdf, from_logpdf, from_pdf, from_ppf
from ._constructors.scipy import from_scipy
from ._distribution import Distribution
from ._errors import AccuracyError, AccuracyWarning, DensityError
from ._sampler import Sampler

__version__ = "0.1.0"
__all__ = [
    "AccuracyError",
    "AccuracyWarning",
    "DensityError",
    "Distribution",
    "Sampler",
    "from_cdf",
    "from_logpdf",
    "from_pdf",
    "from_ppf",
    "from_scipy",
    "simd_level",
]
