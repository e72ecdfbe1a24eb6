from rvcore._base.types import Array, Flags, Floats, Indices

def cut(
    parents: Array, excess: Floats, depth: Indices, kinks: Floats, crowded: bool, whole: bool
) -> tuple[Floats, Floats, Indices]: ...

class Ledger:
    pieces: Array
    settled: Flags
    rounded: Flags
    depth: Indices
    def __init__(self, pieces: Array, settled: Flags) -> None: ...
    def replace(
        self, parents: Indices, children: Array, settled: Flags, rounded: Flags, keep_flats: bool
    ) -> None: ...
