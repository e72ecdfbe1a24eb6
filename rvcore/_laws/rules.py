"""Quadrature rules on [0, 1], each with a rougher one on the same nodes to show its error.

They are worked out in decimal arithmetic, so that they have the same bits on every machine.
"""

import math
from collections.abc import Iterable
from decimal import Context, Decimal, localcontext
from functools import cache
from typing import NamedTuple

import numpy as np

from rvcore._base.types import Floats

_PRECISE = Context(prec=40)
# A guess is rounded, so that no library's cosine decides it. Each step then doubles its digits.
_GUESS_DIGITS, _NEWTON_STEPS = 6, 7


class Rule(NamedTuple):
    nodes: Floats
    fine: Floats
    rough: Floats

    def sums(self, terms: Iterable[Floats]) -> tuple[Floats, Floats]:
        """By each set of weights, for one row of terms a node. Rows are added one by one, so a
        column's sum does not depend on the columns beside it."""
        fine, rough = (sum(map(np.multiply, rule, terms), np.zeros(1)) for rule in self[1:])
        return fine, rough


def _legendre(count: int, x: Decimal) -> tuple[Decimal, Decimal]:
    """The polynomial of that degree, and its slope."""
    before, value = Decimal(1), x
    for n in range(1, count):
        before, value = value, ((2 * n + 1) * x * value - n * before) / (n + 1)
    return value, count * (x * value - before) / (x * x - 1)


@cache
def gauss_legendre(count: int) -> tuple[Floats, Floats]:
    """The nodes and weights on [-1, 1], by Newton's method from Tricomi's guess."""
    nodes, weights = [], []
    with localcontext(_PRECISE):
        for k in range(count):
            x = Decimal(-round(math.cos(math.pi * (k + 0.75) / (count + 0.5)), _GUESS_DIGITS))
            for _ in range(_NEWTON_STEPS):
                value, slope = _legendre(count, x)
                x -= value / slope
            nodes.append(float(x))
            weights.append(float(2 / ((1 - x * x) * slope * slope)))
    return np.array(nodes), np.array(weights)


def _cosines(parts: int) -> list[Decimal]:
    """Of each multiple of pi / parts round the circle, for a power of two."""
    step = Decimal(-1)
    for _ in range(parts.bit_length() - 1):
        step = ((1 + step) / 2).sqrt()
    cosines = [Decimal(1), step]
    while len(cosines) < 2 * parts:
        cosines.append(2 * step * cosines[-1] - cosines[-2])
    return cosines


def _cosine_weights(parts: int) -> list[float]:
    cosines, half = _cosines(parts), parts // 2
    weights = []
    for k in range(parts + 1):
        terms = (
            (1 if j == half else 2) * cosines[2 * j * k % (2 * parts)] / (4 * j * j - 1)
            for j in range(1, half + 1)
        )
        weights.append(float((1 - sum(terms, Decimal(0))) / (parts if k % parts else 2 * parts)))
    return weights


@cache
def clenshaw_curtis() -> Rule:
    """17 nodes, and every other one of them. They include the ends, so no jump can hide."""
    weights = np.zeros((2, 17))
    with localcontext(_PRECISE):
        nodes = np.array([round((1 - cosine) / 2, 30) for cosine in _cosines(16)[:17]], float)
        weights[0], weights[1, ::2] = _cosine_weights(16), _cosine_weights(8)
    return Rule(nodes, *weights)


@cache
def gauss() -> Rule:
    """Gauss-Legendre with 7 nodes and with 4, for an interval that is short beside its law."""
    (fine, fine_weights), (rough, rough_weights) = map(gauss_legendre, (7, 4))
    weights = [np.append(fine_weights, np.zeros(4)), np.append(np.zeros(7), rough_weights)]
    return Rule((np.append(fine, rough) + 1) / 2, *np.array(weights) / 2)
