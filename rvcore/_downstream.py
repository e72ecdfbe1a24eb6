"""A law as other libraries take it: compiled code, ctypes and scipy."""

import os
from typing import Any, NamedTuple

from ._core.export import Exported
from ._laws.law import Law


def get_include() -> str:
    """The folder that holds rvcore.h. Compile with `numpy.get_include()` as well."""
    return os.path.join(os.path.dirname(__file__), "include")


class CtypesInterface(NamedTuple):
    """The members of the struct in rvcore.h. They are valid while the Distribution or they live."""

    state_address: int
    state: Any
    draw: Any
    """``draw(state, bitgen)``, where ``bitgen`` is ``bit_generator.ctypes.bit_generator``."""
    fill: Any
    """``fill(state, bitgen, out_address, n)``"""
    from_uniform: Any
    """``from_uniform(state, u)``"""


def exported(law: Law) -> Exported:
    if law.shape:
        raise TypeError(f"compiled code needs scalar parameters, not ones of shape {law.shape}")
    if law.kernel is None:
        raise TypeError(
            "this distribution runs Python code for each draw, as one from from_ppf does. Build it "
            "with from_pdf or from_cdf to use it from compiled code."
        )
    law.check_range(law.out_dtypes[0])
    return Exported(law.kernel)


def ctypes_interface(law: Law) -> CtypesInterface:
    from ctypes import CFUNCTYPE, c_double, c_size_t, c_void_p

    owner = exported(law)
    state, *addresses = owner.addresses()
    prototypes = (
        CFUNCTYPE(c_double, c_void_p, c_void_p),
        CFUNCTYPE(None, c_void_p, c_void_p, c_void_p, c_size_t),
        CFUNCTYPE(c_double, c_void_p, c_double),
    )
    members: list[Any] = [
        c_void_p(state),
        *(p(a) for p, a in zip(prototypes, addresses, strict=True)),
    ]
    for member in members:
        member.owner = owner
    return CtypesInterface(state, *members)


class _ScipyAdapter:
    """A Distribution under the names that scipy.stats.make_distribution looks for."""

    __make_distribution_version__ = "1.16.0"
    parameters = ()

    def __init__(self, distribution: Any) -> None:
        d = self.distribution = distribution
        self.support = {"endpoints": d.support(), "inclusive": (True, True)}
        self.pdf, self.logpdf, self.cdf, self.ccdf = d.pdf, d.logpdf, d.cdf, d.sf
        self.icdf, self.iccdf = d.ppf, d.isf

    def sample(self, full_shape: tuple[int, ...], *, rng: Any) -> Any:
        return self.distribution.sample(full_shape, rng=rng)

    def moment(self, order: int, kind: str) -> Any:
        d = self.distribution
        if kind == "standardized":
            return None
        if order == (1 if kind == "raw" else 2):
            return d.mean() if kind == "raw" else d.var()
        centre = 0 if kind == "raw" else d.mean()
        return d.expect(lambda x: (x - centre) ** order)


def to_scipy(distribution: Any, law: Law) -> Any:
    import scipy.stats

    if law.atomic or law.shape:
        raise TypeError("to_scipy needs a continuous distribution with scalar parameters")
    if tuple(map(int, scipy.__version__.split(".")[:2])) < (1, 16):
        raise ImportError(
            f'to_scipy needs a newer scipy than {scipy.__version__}: pip install "scipy>=1.16"'
        )
    stats: Any = scipy.stats
    return stats.make_distribution(_ScipyAdapter(distribution))()
