"""Turns a program, which is a quantile function written in Python, into a vector kernel.

A program takes the signed tail and its inputs. It may use arithmetic, `abs`, the numpy functions
that the kernels know (invert/program.h), the helpers below, and the routines of routines.py.
It may call an input that is a kernel, and index one that is an array. It is traced once, and
then only bound to new inputs.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from rvcore._core.kernels import INPUTS, OPERANDS, OPERATIONS, REGISTERS, Kernel, Program, Routine

# Each level of nesting takes 8 KB of the C stack, and a thread may have only 128.
_DEEPEST = 8


class Term(NDArrayOperatorsMixin):
    """A value in a program that is being traced: an input, or an operation on other terms."""

    def __init__(self, operation: str | None = None, *operands: Any) -> None:
        self.operation, self.operands = operation, operands

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any) -> "Term":
        if method != "__call__" or ufunc.__name__ not in OPERATIONS:
            name = ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}"
            raise TypeError(f"a program cannot use numpy.{name}")
        if ufunc is np.add:
            # One pass over the block in place of two. It still rounds twice.
            for product, other in operands, operands[::-1]:
                if isinstance(product, Term) and product.operation == "multiply":
                    return Term("multiply_add", *product.operands, other)
        return Term(ufunc.__name__, *operands)

    def __bool__(self) -> bool:
        raise TypeError("a program cannot branch on a value: use if_signed")

    def __call__(self, t: "Term") -> "Term":
        return Term("call", t, self)

    def __getitem__(self, index: "Term") -> "Term":
        return Term("take", index, self)


def if_signed(test: Any, yes: Any, no: Any) -> Any:
    """`yes` where the sign bit of `test` is set. For a signed tail, that is the upper side."""
    if isinstance(test, Term):
        return Term("if_signed", test, yes, no)
    return np.where(np.signbit(test), yes, no)


def if_less(a: Any, b: Any, yes: Any, no: Any) -> Any:
    """`yes` where a < b, and `no` elsewhere, as at a NaN."""
    if any(isinstance(operand, Term) for operand in (a, b, yes, no)):
        return Term("if_less", a, b, yes, no)
    return np.where(a < b, yes, no)


def flip(value: Any, by: Any) -> Any:
    """`value`, negated where the sign bit of `by` is set."""
    if isinstance(value, Term):
        return Term("flip", value, by)
    return np.where(np.signbit(by), -value, value)


def unit_exponential(t: Any) -> Any:
    """-log(1 - u) for the uniform behind t. So -log(u) is unit_exponential(-t)."""
    return Term("exponential", t)


def cot_pi(v: Any) -> Any:
    """cot(pi v) for v in [0, 1/2]."""
    return Term("cot_pi", v)


def normal_between(t: Any, loc: Any, scale: Any, low: Any, high: Any) -> Any:
    return Term("normal_between", t, loc, scale, low, high)


def _in_order(term: Any, done: dict[int, Term]) -> dict[int, Term]:
    if isinstance(term, Term) and term.operation and id(term) not in done:
        for operand in term.operands:
            _in_order(operand, done)
        done[id(term)] = term
    return done


def _key(constant: Any) -> Any:
    """A number's hex form tells -0.0 from 0.0."""
    return constant if isinstance(constant, Routine) else float(constant).hex()


@cache
def _compile(program: Callable[..., Any], count: int) -> tuple[bytes, tuple[Any, ...], set[int]]:
    """The instructions, the constants that follow the inputs, and which inputs are indexed."""
    t, inputs = Term(), [Term() for _ in range(count)]
    steps = list(_in_order(program(t, *inputs), {}).values())
    if not steps:
        raise ValueError("a program must apply at least one operation")
    last_use = {id(operand): k for k, step in enumerate(steps) for operand in step.operands}
    first_input = 1 + REGISTERS
    slots = {id(t): 0} | {id(term): first_input + k for k, term in enumerate(inputs)}
    constants: dict[Any, int] = {}
    free, code, lookups = list(range(1, first_input)), bytearray(), set()
    for k, step in enumerate(steps):
        used = [
            slots[id(operand)]
            if isinstance(operand, Term)
            else constants.setdefault(_key(operand), first_input + count + len(constants))
            for operand in step.operands
        ]
        if count + len(constants) > INPUTS:
            raise ValueError(f"a program can have at most {INPUTS} inputs and constants")
        if not free:
            raise ValueError(f"a program can hold at most {REGISTERS} values at once")
        if step.operation == "take":
            lookups.add(used[1] - first_input)
        # The lowest, so that a short program needs little scratch.
        slots[id(step)] = free.pop(free.index(min(free)))
        code += bytes([OPERATIONS[str(step.operation)], slots[id(step)]])
        code += bytes(used + used[:1] * (OPERANDS - len(used)))
        ended = {slot for slot, o in zip(used, step.operands, strict=True) if last_use[id(o)] == k}
        free += sorted(slot for slot in ended if 0 < slot < first_input)
    values = tuple(float.fromhex(key) if isinstance(key, str) else key for key in constants)
    return bytes(code), values, lookups


def compiled(program: Callable[..., Any], *inputs: Any) -> Kernel:
    code, constants, lookups = _compile(program, len(inputs))
    return Program(code, inputs + constants, lookups)


def binder(program: Callable[..., Any], count: int) -> Callable[[tuple[Any, ...]], Kernel]:
    """`compiled`, as a function of the tuple of inputs, for where a microsecond matters."""
    code, constants, lookups = _compile(program, count)
    return lambda inputs: Program(code, inputs + constants, lookups)


def around(program: Callable[..., Any], inner: Kernel | None, *inputs: Any) -> Kernel | None:
    """The kernel of a program that calls `inner`, if that is compiled and not nested too deep."""
    if inner is None or inner.depth >= _DEEPEST:
        return None
    return compiled(program, inner, *inputs)
