from collections.abc import Sequence
from typing import Any, TypeAlias

from rvcore._base.types import Array, Floats, UserFunction

def call_flat(function: UserFunction, x: Floats, args: tuple[Array, ...]) -> Any: ...
def rows_of_entry(args: tuple[Array, ...], row: int, count: int) -> slice: ...
def gives_alone(
    function: UserFunction, values: Floats, points: Floats, args: tuple[Array, ...], row: int
) -> bool: ...
def has_size(values: Floats) -> bool: ...

SIGNATURES: list[str]

def call(capsule: object, form: int, points: Floats) -> Floats: ...

OPERATIONS: dict[str, int]
"""The code of each operation. Tapes are stored, so no code ever changes its meaning.

A step is (code, a, b, c). Operands name earlier steps, and fields that are not used are 0.

    input             the input with index a: first the coordinates, then the parameters
    constant          constants[a]
    add, subtract, multiply, divide, power, arctan2, remainder, minimum, maximum
                      of steps a and b, as in numpy
    negate, abs, sqrt, exp, expm1, log, log1p, sin, cos, tanh, floor
                      of step a, as in numpy
    gammaln, ndtr, log_ndtr, erf
                      of step a, as in scipy.special
    less, less_equal, equal (a, b), isnan (a)
                      1.0 or 0.0
    where             step b where step a is not 0 (NaN is not 0), and elsewhere step c
    interp            np.interp(step a, tables[b], tables[c]); the knots are finite and never fall
    take              tables[b][step a], or NaN unless that is a whole number in [0, len)
    call              calls[a]
    with_slope        the value of step a, which is a call that is monotone in one operand. Step b
                      is its derivative in that operand, and may use step a. Only bounds run b.
"""

_Call: TypeAlias = tuple[str, Sequence[int], int]
"""The name of a ufunc of scipy.special with a loop from 1 to 4 float64 to one; the steps that are
its operands; and the position of the operand in which it is monotone wherever it is not NaN, or -1.
"""

class Tape:
    """A formula as a list of steps. It never changes, and its methods release the GIL.

    `steps` is flat, four numbers a step: a list, or anything that converts to an int32 array.
    `output` is the step that gives the result. Whatever is malformed raises ValueError. Steps that
    the output does not need cost nothing, and equal steps are not merged.

    `columns` has an entry for each input: a number, or an array that converts to float64. Arrays
    are broadcast together, and results have their shape. That is fastest if each is contiguous and
    has either that shape or one element.
    """

    coordinates: int
    parameters: int
    size: int
    """The number of steps that the output needs."""
    may_cancel: bool
    """Whether terms can cancel so far that a value is only rounding."""
    log_may_cancel: bool
    """The same for its exponential, which is the question for the log of a density."""
    is_bounded: bool
    """Whether each operation on the coordinates has a rule for intervals."""
    def __init__(
        self,
        steps: Sequence[int] | Array,
        constants: Sequence[float] | Floats,
        tables: Sequence[Floats],
        calls: Sequence[_Call],
        coordinates: int,
        parameters: int,
        output: int,
    ) -> None: ...
    def arguments(
        self,
    ) -> tuple[Array, Floats, tuple[Floats, ...], tuple[_Call, ...], int, int, int]:
        """What the constructor takes to make this tape again. Pickling uses it."""
    def plain(self, columns: Sequence[Any]) -> Floats:
        """In plain floats, which overflow and underflow as the function itself does."""
    def values(self, columns: Sequence[Any], denoise: bool = False, is_log: bool = False) -> Floats:
        """What the mathematics says, rounded to a float; or NaN where that cannot be known.

        With `denoise`, a result that is no larger than its rounding error is 0. So is such an
        operand of a logarithm. Pass `is_log` for the log of a density: such a result is then -inf,
        if its error is over 1. An operand of a logarithm, a root or a fractional power that is
        negative only by rounding is always read as 0.
        """
    def log_values(self, columns: Sequence[Any], denoise: bool = False) -> Floats:
        """The logarithm of `values`, without overflow or underflow. It is NaN for negative ones."""
    def wide(self, columns: Sequence[Any]) -> tuple[Floats, Floats, Floats]:
        """(value, exponent, rounding): the result is (value +- rounding) * 2**exponent."""
    def bounds(
        self,
        low: Sequence[Any],
        high: Sequence[Any],
        parameters: Sequence[Any] = (),
        rigorous: bool = False,
        log: bool = False,
    ) -> tuple[Floats, Floats, Array]:
        """(least, greatest, undefined) over boxes. `low` and `high` have a column a coordinate.

        `undefined` is True where the result may be NaN, and the bounds hold for its other values.
        If `rigorous`, they allow for rounding. With `log`, they are bounds on the logarithm, for
        which negative values count as zero.
        """
    def slopes(
        self, low: Any, high: Any, parameters: Sequence[Any] = (), rigorous: bool = False
    ) -> tuple[Floats, Floats]:
        """Bounds on the derivative over cells of one coordinate. A jump makes one infinite."""
    def cell_bounds(
        self,
        low: Any,
        high: Any,
        parameters: Sequence[Any] = (),
        is_log: bool = False,
        integers: bool = False,
    ) -> tuple[Floats, Floats, Floats, Array, Array]:
        """(log_floor, log_ceiling, log_unresolved, undefined, switches), as in formula/tape.h."""
    def switches(self, low: float, high: float, parameters: Sequence[float] = ()) -> Floats:
        """In order, the floats in [low, high) after which a switch changes, if it can be solved."""
    def is_transparent(self, is_log: bool = False) -> bool:
        """Whether no feature can hide between values, other than at `switches`."""
