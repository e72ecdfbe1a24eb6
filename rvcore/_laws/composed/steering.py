"""What truncations and mixtures build their kernels from."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rvcore._base.types import Parameter
from rvcore._core.kernels import Kernel
from rvcore._core.tables import Solver
from rvcore._engine.compiler import compiled, if_less, if_signed
from rvcore._laws.capabilities import ClosedForm
from rvcore._laws.fitted.fitted import Fitted
from rvcore._laws.law import Derived, Law, parts_of

# The share of its tail by which a solved quantile may miss: well above the noise in a tail.
SOLVED = 4e-12
# Each level takes up to 8 KB of the C stack, and a thread may have only 128.
_DEEPEST = 13


def _log_complement(x: Any) -> Any:
    """log(1 - exp(x)), to an ulp of 1 at least."""
    return np.log(-np.expm1(x))


EXP, LOG, LOG_COMPLEMENT = compiled(np.exp), compiled(np.log), compiled(_log_complement)


def _value(t: Any, value: Any) -> Any:
    return if_signed(t, value, value)


def constant(value: Parameter) -> Kernel:
    """Gives each draw its entry of `value`."""
    return compiled(_value, value if isinstance(value, np.ndarray) else float(value))


def folded(p: Any) -> Any:
    """The signed tail for a cdf, or for minus an sf, that may be above one half."""
    return if_less(0.5, abs(p), if_signed(p, p + 1, p - 1), p)


def shallow(kernel: Kernel | None) -> Kernel | None:
    """The kernel, unless it nests too deep for the stack."""
    return kernel if kernel and kernel.depth <= _DEEPEST else None


def solver(
    law: Law,
    tails: Sequence[Kernel],
    pdf: Kernel | None,
    hints: Sequence[Kernel],
    gaps: bool = False,
) -> Kernel:
    """Inverts the cdf and sf in `tails`. For `hints`, see src/core/compose/solver.h."""
    support = constant(law.low), constant(law.high)
    atoms = law.atoms is not None
    return Solver(
        support,
        hints,
        tails,
        pdf,
        LOG,
        atoms=atoms,
        integer=law.integer,
        gaps=gaps,
        tolerance=SOLVED,
    )


NO_LEAST, NO_MOST = constant(-math.inf), constant(math.inf)


def has_tables(law: Law) -> bool:
    """Whether its compiled tails stop short of the least floats, as a fitted table's do."""
    return isinstance(law, Fitted) or any(map(has_tables, parts_of(law)))


def is_formula(law: Law) -> bool:
    """Whether it is a `ClosedForm`, perhaps moved or cut."""
    return is_formula(law.inner) if isinstance(law, Derived) else isinstance(law, ClosedForm)
