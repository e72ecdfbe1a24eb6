"""`Selection`: what `x[mask]` gives.

Which points a mask keeps is not known on an interval, so a selection carries all of them along, and
`y[mask] = selection` chooses afterwards. It allows only what treats each point by itself.
"""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from rvcore._base.types import Array, Shape
from rvcore._formula.intervals.symbolic import Symbolic, spans_the_points


class Selection(Symbolic):
    def __init__(self, whole: Symbolic, chosen: Symbolic) -> None:
        self.context, self.whole, self.chosen = whole.context, whole, chosen

    @property
    def shape(self) -> Shape:
        """The length is unknown, and nothing can be made of a negative one."""
        return (-1, *self.whole.shape[self.chosen.ndim :]) if self.whole.ndim else ()

    @property
    def bounds(self) -> Any:
        return self.whole.bounds

    def _refuse_mixing(self) -> None:
        self.context.refuse("an operation that mixes the points chosen by a mask with others")

    def lift(self, value: Any) -> Self:
        if isinstance(value, Selection):
            # Masks that differ within an interval would not choose equally many points.
            ours, theirs = self.chosen.bounds, value.chosen.bounds
            if not np.array_equal([ours.low, ours.high], [theirs.low, theirs.high]):
                self._refuse_mixing()
            return value  # type: ignore[return-value]
        whole = self.whole.lift(value)
        if whole.ndim and (not whole.bounds.constant or self.chosen.ndim > 1):
            self._refuse_mixing()
        return _Constant(whole, self.chosen)  # type: ignore[return-value]

    def apply(self, name: str, *operands: Any) -> Self:
        wholes = [operand.whole for operand in operands]
        if all(isinstance(operand, _Constant) for operand in operands):
            return _Constant(self.whole.apply(name, *wholes), self.chosen)  # type: ignore[return-value]
        ndim = max(whole.ndim for whole in wholes)
        for operand, whole in zip(operands, wholes, strict=True):
            if isinstance(operand, _Constant):
                if name != "interp" and whole.ndim == ndim and whole.shape[0] != 1:
                    self._refuse_mixing()
            elif whole.ndim < ndim:
                self._refuse_mixing()
        return Selection(self.whole.apply(name, *wholes), self.chosen)  # type: ignore[return-value]

    def rearranged(self, move: Callable[..., Array], *others: Any) -> Self:
        if move is not np.asarray:
            self._refuse_mixing()
        return type(self)(self.whole.copy(), self.chosen)

    def _indexed(self, index: Any) -> Self:
        if self.chosen.ndim > 1 or not spans_the_points(index):
            self._refuse_mixing()
        whole = self.whole.rearranged(lambda a: a[index])
        if whole.shape[:1] != self.chosen.shape or index[0] is Ellipsis:
            self._refuse_mixing()
        return type(self)(whole, self.chosen)

    def _total(self, axis: Any) -> Self:
        if self.chosen.ndim > 1 or not isinstance(axis, int) or axis % self.ndim == 0:
            self._refuse_mixing()
        return type(self)(self.whole._total(axis), self.chosen)


class _Constant(Selection):
    """An operand that is the same for every chosen point."""

    @property
    def shape(self) -> Shape:
        return self.whole.shape
