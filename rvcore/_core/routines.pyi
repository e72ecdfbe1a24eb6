from rvcore._core.kernels import Routine

ROUTINES: dict[str, Routine]
