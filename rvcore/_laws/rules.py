"""Quadrature rules on [0, 1], each with a rougher one on the same nodes to show its error."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from rvcore._base.types import Floats


class Rule(NamedTuple):
    nodes: Floats
    fine: Floats
    rough: Floats

    def sums(self, terms: Iterable[Floats]) -> tuple[Floats, Floats]:
        """By each set of weights, for one row of terms a node. Rows are added one by one, so a
        column's sum does not depend on the columns beside it."""
        fine, rough = (sum(map(np.multiply, rule, terms), np.zeros(1)) for rule in self[1:])
        return fine, rough


@cache
def clenshaw_curtis() -> Rule:
    """17 nodes, and every other one of them. They include the ends, so no jump can hide."""
    nodes = -np.cos(np.linspace(0, np.pi, 17))
    weights = np.zeros((2, len(nodes)))
    for step in 1, 2:
        some = nodes[::step]
        basis = np.polynomial.legendre.legvander(some, len(some) - 1)
        weights[step - 1, ::step] = np.linalg.solve(basis.T, np.eye(len(some))[0])
    return Rule((nodes + 1) / 2, *weights)


@cache
def gauss() -> Rule:
    """Gauss-Legendre with 7 nodes and with 4, for an interval that is short beside its law."""
    (fine, fine_weights), (rough, rough_weights) = map(np.polynomial.legendre.leggauss, (7, 4))
    weights = [np.append(fine_weights, np.zeros(4)), np.append(np.zeros(7), rough_weights)]
    return Rule((np.append(fine, rough) + 1) / 2, *np.array(weights) / 2)
