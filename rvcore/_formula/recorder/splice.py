"""Writes a finished tape into another, so that one formula can use another."""

from collections.abc import Callable, Sequence
from typing import Any

from rvcore._core.formula import Tape
from rvcore._formula.recorder.special import call
from rvcore._formula.recorder.steps import ARITY, CALL, CONSTANT, INPUT, TABLES
from rvcore._formula.recorder.symbol import Symbol, primitive

# Takes a step and its operands as symbols. It may return a symbol to serve in its place.
Rewrite = Callable[[int, list[Any]], Any]


def spliced(
    tape: Tape, x: Symbol, parameters: Sequence[float], rewrite: Rewrite | None = None
) -> Any:
    """Its value at x, which has a last axis of coordinates if there are several."""
    flat, constants, tables, calls, coordinates, _, output = tape.arguments()
    point = [x.as_kind("f")] if coordinates == 1 else [x[..., k] for k in range(coordinates)]
    inputs, steps = [*point, *map(x.constant, parameters)], x.recording.steps
    x.recording.has_switches = True
    done: list[Any] = []
    for code, *fields in flat.reshape(-1, 4)[: output + 1].tolist():
        if code == INPUT:
            done.append(inputs[fields[0]])
        elif code == CONSTANT:
            done.append(x.constant(float(constants[fields[0]])))
        elif code == CALL:
            name, operands, monotone_in = calls[fields[0]]
            done.append(call(name, *(done[k] for k in operands), monotone_in=monotone_in))
        else:
            given = [done[k] for k in fields[: ARITY[code]]]
            own = tuple(steps.table(tables[k]) for k in fields[1 : 1 + TABLES.get(code, 0)])
            instead = rewrite(len(done), given) if rewrite else None
            done.append(primitive(code, "f", *given, tables=own) if instead is None else instead)
    return done[output]
