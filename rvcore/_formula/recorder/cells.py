"""The entries of an array of symbols.

A cell is a step, with a label in its upper half: 0 if it is the same for all the points, or else
the point that it belongs to. A point that a mask has picked gets a label of its own. numpy moves
cells as it would move numbers, and an operation on two labels is one that mixes points.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np

from rvcore._base.types import Array
from rvcore._formula.recorder.recording import Recording
from rvcore._formula.recorder.steps import OpaqueError, Steps

STEP, LABEL_SHIFT = (1 << 32) - 1, 32


class MixingError(OpaqueError):
    def __str__(self) -> str:
        return "an operation that mixes the points"


def point_labels(recording: Recording) -> Array:
    return np.arange(1, recording.points + 1, dtype=np.int64) << LABEL_SHIFT


def _thinned(recording: Recording, steps: Array) -> Array:
    """Without the copies along an axis of points, which broadcasting brings back."""
    for axis, length in enumerate(steps.shape):
        if length == recording.points > 1:
            first = steps.take([0], axis)
            steps = first if (steps == first).all() else steps
    return steps


def combined(recording: Recording, write: Callable[..., Array], *operands: Array) -> Array:
    """The cells of an elementwise operation, whose steps `write` gives from its operands'."""
    labels = [cells & ~STEP for cells in operands]
    label = reduce(np.maximum, labels)
    if len(labels) > 1 and any(((own != label) & (own != 0)).any() for own in labels):
        if np.size(label) > 1 or recording.points == 1:
            recording.refuse(MixingError())
        # Such as the spacing of a grid, x[1] - x[0].
        return np.full(np.shape(label), total(recording, None), np.int64)
    steps = write(*(_thinned(recording, np.asarray(cells & STEP)) for cells in operands))
    return np.asarray(steps | label)


def total(recording: Recording, source: int | None) -> int:
    """The unknown constant that a reduction over the points gives."""
    step = recording.steps.unknown(1.0)
    recording.totals[step] = source
    return step


def spans_points(cells: Array) -> bool:
    """Whether different points lie along the first axis."""
    labels = cells & ~STEP
    return bool(((labels != labels.max(axis=0, initial=0)) & (labels != 0)).any())


def picked_labels(recording: Recording, mask: Array) -> Array:
    """The label that each cell of a mask gives to what it picks."""
    recording.selections = recording.selections or Steps(0, 0)
    numbers = recording.selections.add_each(0, mask & STEP, mask >> LABEL_SHIFT)
    return np.asarray((numbers + recording.points + 1) << LABEL_SHIFT)
