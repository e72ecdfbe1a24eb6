"""A law as compiled code takes it: through a capsule, or through ctypes."""

import os
from typing import Any, NamedTuple

from rvcore._core.draw import Exported
from rvcore._core.kernels import Kernel
from rvcore._core.tables import OnDemand
from rvcore._laws.law import Law


def get_include() -> str:
    """The folder that holds rvcore.h. Compile with `numpy.get_include()` as well."""
    return os.path.join(os.path.dirname(os.path.dirname(__file__)), "include")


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
    _finish(law.kernel)
    return Exported(law.kernel)


def _finish(kernel: Kernel) -> None:
    """Fit every table that waits for demand, which would need the GIL."""
    if isinstance(kernel, OnDemand):
        kernel.speed_up()
    for part in kernel.parts():
        _finish(part)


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
