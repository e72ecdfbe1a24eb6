"""`family`: a density with parameters, fitted once."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._api.public import public_names
from rvcore._base import arrays, storage
from rvcore._base.annotated import require_aligned
from rvcore._base.spans import copy_with_span
from rvcore._base.types import Parameter, Support
from rvcore._formula.adapt import adapted_for_each
from rvcore._formula.moving_ends import MovingEnds
from rvcore._laws.varying.tabulated import FittedFamily

# The shares of each range at which the functions are first tried.
_TRIALS = np.linspace(0, 1, 18)[1:-1]


class Family:
    """What `family` returns. Call it with a number or an array for each parameter."""

    __slots__ = ("__weakref__", "_fitted")
    __dir__ = public_names
    _fitted: FittedFamily

    def __init__(self, fitted: FittedFamily) -> None:
        if not isinstance(fitted, FittedFamily):
            raise TypeError("a family comes from rvcore.family")
        object.__setattr__(self, "_fitted", fitted)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a family is immutable")

    def __reduce__(self) -> tuple[Any, ...]:
        # The class is reached through the public function, so that a pickle names nothing private.
        return operator.methodcaller("_blank"), (family,), storage.stored(self._fitted)

    def __setstate__(self, state: dict[str, Any]) -> None:
        Family.__init__(self, storage.restored(state))

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __repr__(self) -> str:
        fitted = self._fitted
        if (table := fitted.table) is None:
            how = "fitted for each entry"
        else:
            gaps = "" if table.complete else f", which miss {table.missing:.1e} of the draws"
            how = f"{len(table.tiles) - 1} tiles{gaps}"
        return f"<family({fitted.function.name}) on {list(fitted.ranges)}, {how}>"

    @property
    def ranges(self) -> tuple[tuple[float, float], ...]:
        """The `(low, high)` of each parameter."""
        return self._fitted.ranges

    def __call__(self, *parameters: ArrayLike) -> Distribution:
        """The distribution for these values, which broadcast: one law for each draw."""
        if len(parameters) != len(self.ranges):
            raise TypeError(
                f"the family takes {len(self.ranges)} parameter(s), one for each of its ranges, "
                f"not {len(parameters)}"
            )
        names = ["parameter"] if len(parameters) == 1 else []
        names = names or [f"parameters[{k}]" for k in range(len(parameters))]
        require_aligned(**dict(zip(names, parameters, strict=True)))
        args = tuple(map(_within, names, parameters, self.ranges))
        arrays.broadcast(**dict(zip(names, args, strict=True)))
        low, high = self._fitted.ends(args)
        checks.require("the support's low", low, low < high, "below its high")
        return Distribution(self._fitted.law(low, high, args))


def _within(name: str, given: ArrayLike, span: tuple[float, float]) -> Parameter:
    array = arrays.floats(name, given)
    value, least, greatest = copy_with_span(array) if array.ndim else (float(array),) * 3
    if not (least >= span[0] and greatest <= span[1]):
        inside = (value >= span[0]) & (value <= span[1])
        checks.require(name, value, inside, f"within its range {span}")
    return value


def _ranges(given: Any) -> tuple[tuple[float, float], ...]:
    spans = arrays.floats("ranges", given)
    if spans.ndim != 2 or spans.shape[1] != 2 or not len(spans):
        raise ValueError(
            "ranges must hold one (low, high) for each parameter, as in [(1, 40)], "
            f"not {arrays.shown(given)}"
        )
    pairs = tuple((low, high) for low, high in spans.tolist())
    for k, (low, high) in enumerate(pairs):
        if not 0 < high - low < math.inf:
            raise ValueError(f"ranges[{k}] must be finite with low < high, not {(low, high)}")
    return pairs


def family(
    pdf: Callable[..., Any] | None = None,
    *,
    logpdf: Callable[..., Any] | None = None,
    support: Support | Callable[..., Any] = None,
    ranges: ArrayLike,
    tol: float | None = None,
) -> Family:
    """A density with parameters, fitted once. Calling the result gives a `Distribution`.

    With one parameter, draws come from a table over the tail and the parameter, which pickles
    with the family and its distributions. Where no polynomial fits, as along a kink that moves
    with the parameter, a draw fits its own law; the `repr` says how often. With more parameters
    every draw does, as with the `args` of `from_pdf`.

    Parameters
    ----------
    pdf, logpdf : callable
        The density ``f(x, *parameters)`` up to a constant, or its log. Give one of the two.
    support : (low, high) or callable, optional
        By default, the whole line. A function takes the parameters and returns the pair.
    ranges : sequence of (low, high)
        The finite range of each parameter. A value outside it is refused.
    tol : float, optional
        As for `from_pdf`.

    Raises
    ------
    DensityError, AccuracyError
        As `from_pdf` does, naming the value of the parameter.
    """
    if (pdf is None) == (logpdf is None):
        raise TypeError("give exactly one of pdf and logpdf")
    raw: Any = logpdf if pdf is None else pdf
    spans, tol = _ranges(ranges), checks.tol(tol)
    # Out of step with one another, so that each parameter is in turn the larger.
    trial = tuple(a + (b - a) * np.roll(_TRIALS, 5 * k) for k, (a, b) in enumerate(spans))
    if callable(support):
        ends = MovingEnds.of(support, trial)
    else:
        ends = MovingEnds(checks.support(support))
    function = adapted_for_each("logpdf" if pdf is None else "pdf", raw, *ends(trial), trial)
    fitted = FittedFamily(function, ends, spans, tol)
    return Family(fitted.with_table() if len(spans) == 1 else fitted)


vars(family).update(_blank=lambda: Family.__new__(Family))
family.__module__ = "rvcore"
