"""The steps of a tape while it is being written. Equal steps are written once."""

from typing import Any

import numpy as np

from rvcore._base.types import Array, Floats
from rvcore._core.formula import OPERATIONS, Tape

INPUT, CONSTANT, CALL = (OPERATIONS[name] for name in ("input", "constant", "call"))
NAMES = {code: name for name, code in OPERATIONS.items()}
# Up to this many steps at once are looked up one by one. More are shared only as a whole block.
_FEW = 64
# A tape this long takes some 200 MB, and tens of milliseconds a point.
_MOST_STEPS = 1 << 23

_OPERANDS = {
    **dict.fromkeys(("input", "constant", "call"), 0),
    **dict.fromkeys(("add", "subtract", "multiply", "divide", "power", "arctan2"), 2),
    **dict.fromkeys(("remainder", "minimum", "maximum", "less", "less_equal", "equal"), 2),
    "with_slope": 2,
    "where": 3,
}
# How many of a step's fields name other steps. Any that follow name tables.
ARITY = {code: _OPERANDS.get(name, 1) for code, name in NAMES.items()}
TABLES = {OPERATIONS["interp"]: 2, OPERATIONS["take"]: 1}


class OpaqueError(TypeError):
    """The function is a black box. The message names what stood in the way."""


class Steps:
    """Step k is the input k, for each of the coordinates and parameters."""

    def __init__(self, coordinates: int, parameters: int) -> None:
        self.coordinates, self.parameters = coordinates, parameters
        self.count = coordinates + parameters
        self.constants: list[float] = []
        # The value of each constant that was written by itself.
        self.literals: dict[int, float] = {}
        self.tables: list[Floats] = []
        self.calls: list[tuple[str, tuple[int, ...], int]] = []
        self._known: dict[Any, int] = {}
        self._blocks: list[Array] = []
        self._latest: list[int] = []
        for k in range(self.count):
            self._latest += INPUT, k, 0, 0

    def add(self, code: int, a: int, b: int = 0, c: int = 0) -> int:
        key = code, a, b, c
        step = self._known.setdefault(key, self.count)
        if step == self.count:
            self._latest += key
            self.count += 1
        return step

    def constant(self, value: float) -> int:
        # As keys, the two zeros would be one, and no NaN would be found again.
        step = self._known.setdefault(value if value and value == value else str(value), self.count)
        if step == self.count:
            self.literals[self.unknown(value)] = value
        return step

    def unknown(self, value: float) -> int:
        """A constant that is equal to no other, and whose value may yet be changed."""
        self._latest += CONSTANT, len(self.constants), 0, 0
        self.constants.append(value)
        self.count += 1
        return self.count - 1

    def table(self, values: Floats) -> int:
        index = self._known.setdefault(("table", values.tobytes()), len(self.tables))
        if index == len(self.tables):
            self.tables.append(np.array(values))
        return index

    def call(self, name: str, operands: tuple[int, ...], monotone_in: int) -> int:
        index = self._known.setdefault((name, operands, monotone_in), len(self.calls))
        if index == len(self.calls):
            self.calls.append((name, operands, monotone_in))
        return self.add(CALL, index)

    def add_each(self, code: int, *fields: Array) -> Array:
        """`add` for arrays that broadcast."""
        shape = np.broadcast_shapes(*(field.shape for field in fields))
        rows = np.zeros((*shape, 4), np.int32)
        rows[..., 0] = code
        for k, field in enumerate(fields):
            rows[..., k + 1] = field
        rows = rows.reshape(-1, 4)
        if len(rows) <= _FEW:
            return np.array([self.add(*row) for row in rows.tolist()], np.int64).reshape(shape)
        keys = rows[:, 1].astype(np.int64) << 32 | rows[:, 2]
        if len(fields) > 2:
            keys = np.unique(keys, return_inverse=True)[1] << 32 | rows[:, 3]
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        rows = rows[first]
        start = self._known.setdefault(("steps", rows.tobytes()), self.count)
        if start == self.count:
            self._append(rows)
        return (start + which).reshape(shape)

    def constant_each(self, values: Floats) -> Array:
        bits, which = np.unique(values.ravel().view(np.int64), return_inverse=True)
        if len(bits) <= _FEW:
            steps = np.array([self.constant(v) for v in bits.view(float).tolist()], np.int64)
            return steps[which].reshape(values.shape)
        start = self._known.setdefault(("constants", bits.tobytes()), self.count)
        if start == self.count:
            rows = np.zeros((len(bits), 4), np.int32)
            rows[:, 0], rows[:, 1] = CONSTANT, len(self.constants) + np.arange(len(bits))
            self.constants += bits.view(float).tolist()
            self._append(rows)
        return (start + which).reshape(values.shape)

    def _append(self, rows: Array) -> None:
        if self.count + len(rows) > _MOST_STEPS:
            raise OpaqueError(f"a formula of over {_MOST_STEPS} steps")
        self._blocks += np.array(self._latest, np.int32).reshape(-1, 4), rows
        self._latest = []
        self.count += len(rows)

    def rows(self) -> Array:
        return np.concatenate([*self._blocks, np.array(self._latest, np.int32).reshape(-1, 4)])

    def operands(self, row: list[int]) -> Any:
        return self.calls[row[1]][1] if row[0] == CALL else row[1 : 1 + ARITY[row[0]]]

    def tape(self, output: int) -> Tape:
        flat = self.rows().ravel() if self._blocks else self._latest
        inputs = self.coordinates, self.parameters
        return Tape(flat, self.constants, self.tables, self.calls, *inputs, output)
