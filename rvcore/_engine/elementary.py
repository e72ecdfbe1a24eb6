"""Exponentials, logarithms and powers with the same bits on every processor.

numpy and the C library pick their code by the processor, so whatever decides a stored or drawn
bit uses these instead. They are ufuncs on float64, good to an ulp, and they never warn.
"""

from rvcore._base.types import Floats
from rvcore._core.kernels import ELEMENTARY

exp = ELEMENTARY["exp"]
exp2 = ELEMENTARY["exp2"]
expm1 = ELEMENTARY["expm1"]
log = ELEMENTARY["log"]
log2 = ELEMENTARY["log2"]
log1p = ELEMENTARY["log1p"]
power = ELEMENTARY["power"]
logaddexp = ELEMENTARY["logaddexp"]
# For small matrices, in place of BLAS. Each sum is taken in order, with nothing fused.
matmul = ELEMENTARY["matmul"]


def dot(rows: Floats, vector: Floats) -> Floats:
    """`rows @ vector`, which `matmul` takes only as matrices."""
    sums: Floats = matmul(rows.reshape(-1, len(vector)), vector[:, None])
    return sums.reshape(rows.shape[:-1])
