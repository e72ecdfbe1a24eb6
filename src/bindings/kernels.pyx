"""The choice of instruction set, and the kernels that every other module builds on.

It is all that `import rvcore` loads, so it must not import numpy.random.
"""

include "kernels/backend.pxi"
include "kernels/kernel.pxi"
include "kernels/inverses.pxi"
include "kernels/guided.pxi"
include "kernels/program.pxi"
include "kernels/routines.pxi"
include "kernels/elementary.pxi"
