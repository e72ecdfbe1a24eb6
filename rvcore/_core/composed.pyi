from collections.abc import Sequence

from rvcore._core.kernels import Kernel

class Otherwise(Kernel):
    def __init__(self, first: Kernel, second: Kernel) -> None: ...

class Solver(Kernel):
    def __init__(
        self,
        support: Sequence[Kernel],
        hints: Sequence[Kernel],
        tails: Sequence[Kernel],
        pdf: Kernel | None,
        log: Kernel,
        *,
        atoms: bool,
        integer: bool,
        gaps: bool,
        tolerance: float,
    ) -> None: ...

class Between(Kernel):
    def __init__(
        self,
        start: Kernel,
        stop: Kernel,
        readings: Sequence[Kernel],
        functions: Sequence[Kernel],
        integer: bool,
    ) -> None: ...
