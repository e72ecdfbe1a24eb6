"""Small least-squares problems, with the same bits on every processor, which LAPACK's are not.

By reflections: Householder (1958), "Unitary triangularization of a nonsymmetric matrix", J. ACM 5,
as applied by Golub (1965), "Numerical methods for solving linear least squares problems", Numer.
Math. 7. The columns of a design must be independent.
"""

import numpy as np

from rvcore._base.types import Floats
from rvcore._engine.elementary import matmul


def least_squares(design: Floats, wanted: Floats) -> Floats:
    """The weights with which the columns of `design` add up nearest to `wanted`."""
    # Powers of two round nothing, and keep the squares of a column within the floats.
    shifts = -np.frexp(abs(design).max(axis=0))[1]
    triangle = _reflected(np.ldexp(design, shifts), wanted)
    solution = triangle[: len(shifts), -1]
    for k in reversed(range(len(shifts))):
        solution[k] /= triangle[k, k]
        solution[:k] -= solution[k] * triangle[:k, k]
    return np.asarray(np.ldexp(solution, shifts))


def misfits(designs: Floats, wanted: Floats) -> Floats:
    """What the best fit leaves of each row of `wanted`, along orthogonal unit vectors."""
    return _reflected(designs, wanted)[..., designs.shape[-1] :, -1]


def _reflected(design: Floats, wanted: Floats) -> Floats:
    """The two side by side, reflected until the design is triangular. Leading axes are a stack."""
    both = np.concatenate([design, wanted[..., None]], axis=-1)
    for k in range(design.shape[-1]):
        rest = both[..., k:, k:]
        normal = rest[..., :1].copy()
        # With the sign of the first element, nothing cancels.
        length = np.copysign(np.sqrt(matmul(normal.swapaxes(-1, -2), normal)), normal[..., :1, :])
        normal[..., :1, :] += length
        rest -= normal * (matmul(normal.swapaxes(-1, -2), rest) / (length * normal[..., :1, :]))
    return both
