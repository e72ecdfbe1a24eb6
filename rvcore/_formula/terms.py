"""Looks behind a NaN in a formula that is a sum: its other terms may have mass there."""

from typing import Any

import numpy as np

from rvcore._formula.formula import Formula
from rvcore._formula.function import Function
from rvcore._formula.recorder.record import traced
from rvcore._formula.recorder.splice import spliced
from rvcore._formula.recorder.steps import NAMES

# By an operation and whether it gives the log of a density: the operands that are its factors or
# its terms, and whether they are logs.
_PARTS = {
    ("add", False): ((0, 1), False),
    ("multiply", False): ((0, 1), False),
    ("divide", False): ((0,), False),
    ("where", False): ((1, 2), False),
    ("exp", False): ((0,), True),
    ("add", True): ((0, 1), True),
    ("subtract", True): ((0,), True),
    ("where", True): ((1, 2), True),
    ("log", True): ((0,), False),
}


def other_terms(function: Function, log: bool) -> Formula | None:
    """The density with each undefined term left out of its sum. None if it has no sums."""
    if not isinstance(function, Formula):
        return None
    tape = function.tape
    flat, *_, output = tape.arguments()
    rows, parts, sums = flat.reshape(-1, 4).tolist(), {(output, log)}, set()
    for step in range(output, -1, -1):
        code, *operands = rows[step]
        for is_log in False, True:
            if (step, is_log) in parts and (rule := _PARTS.get((NAMES[code], is_log))):
                parts.update((operands[k], rule[1]) for k in rule[0])
                if NAMES[code] == "add" and not is_log:
                    sums.add(step)
    if not sums:
        return None

    def rewrite(step: int, terms: list[Any]) -> Any:
        return sum(np.where(np.isnan(term), 0, term) for term in terms) if step in sums else None

    parameters = function.parameters.tolist()
    return Formula(function.name, traced(lambda x: spliced(tape, x, parameters, rewrite)))
