"""The programs of a mixture: sums over its parts, and the search for its quantile."""

import math
from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import Any

import numpy as np

from rvcore._base.types import Parameter
from rvcore._core.kernels import Kernel
from rvcore._engine.compiler import compiled, flip, if_less
from rvcore._laws.composed import steering
from rvcore._laws.composed.conditioned import Conditioned
from rvcore._laws.law import Law, Reading

Weighted = Sequence[tuple[Parameter, Law]]
Program = Callable[..., Any]
# The parts that one program joins. More make a tree, so that the stack stays shallow.
_BRANCHES = 5


def _log_add(a: Any, b: Any) -> Any:
    most = np.maximum(a, b)
    # The difference of two equal infinities is NaN, which `maximum` drops.
    return most + np.log1p(np.exp(np.maximum(np.minimum(a, b) - most, -math.inf)))


def _scaled(x: Any, part: Any, weight: Any) -> Any:
    return if_less(0.0, weight, part(x) * weight, 0.0)


def _log_scaled(x: Any, part: Any, weight: Any) -> Any:
    return if_less(0.0, weight, part(x) + np.log(weight), -math.inf)


def _called(x: Any, part: Any, _: Any) -> Any:
    return part(x)


@cache
def _joining(term: Program, join: Program) -> Program:
    def joined(x: Any, *inputs: Any) -> Any:
        pairs = zip(inputs[::2], inputs[1::2], strict=True)
        return reduce(join, (term(x, part, weight) for part, weight in pairs))

    return joined


def _over(term: Program, join: Program, pairs: Sequence[tuple[Kernel | None, Any]]) -> Any:
    """The kernel that joins `term(x, kernel, weight)` over the pairs. None if one has no kernel."""
    if not (pairs and all(kernel for kernel, _ in pairs)):
        return None
    groups = (pairs[k : k + _BRANCHES] for k in range(0, len(pairs), _BRANCHES))
    kernels = [compiled(_joining(term, join), *sum(group, ())) for group in groups]
    return kernels[0] if len(kernels) == 1 else _over(_called, join, [(k, 0.0) for k in kernels])


def _sum(weighted: Weighted, name: Reading) -> Kernel | None:
    term, join = (_log_scaled, _log_add) if name.startswith("log") else (_scaled, np.add)
    return steering.shallow(_over(term, join, [(law.reading(name), w) for w, law in weighted]))


def height(weighted: Weighted, name: Reading) -> Kernel | None:
    of_density = name.endswith("pdf")
    return _sum(
        [(w, law) for w, law in weighted if (law.density if of_density else law.atoms)], name
    )


def _cdf(x: Any, total: Any, high: Any, whole: Any) -> Any:
    return if_less(x, high, np.minimum(total(x), whole), whole)


def _sf(x: Any, total: Any, low: Any, whole: Any) -> Any:
    return if_less(x, low, whole, np.minimum(total(x), whole))


def tail(law: Law, weighted: Weighted, name: Reading) -> Kernel | None:
    """The weights' rounding does not keep it from 1, nor take it past."""
    program, end = (_sf, law.low) if name.endswith("sf") else (_cdf, law.high)
    total = _sum(weighted, name)
    return total and compiled(program, total, end, 0.0 if name.startswith("log") else 1.0)


def _at_share(t: Any, quantile: Any, share: Any, beyond: Any) -> Any:
    """The part's quantile where it has that share of its mass on the side of t, negated on the
    upper side; or `beyond`."""
    margin = np.minimum(share, 1 - share)
    x = quantile(if_less(0.0, margin, steering.folded(flip(share, t)), 0.25))
    return if_less(0.0, margin, flip(x, t), beyond)


def _inner_bound(t: Any, quantile: Any, weight: Any) -> Any:
    """Where the part alone holds the whole tail."""
    return _at_share(t, quantile, abs(t) / weight, math.inf)


def _outer_bound(t: Any, quantile: Any, weight: Any) -> Any:
    """Where the other parts cannot make up the tail."""
    share = (abs(t) - (1 - weight)) / weight
    return _at_share(t, quantile, share, -math.inf)


def _rough_kernel(law: Law) -> Kernel | None:
    return law.rough_kernel if isinstance(law, Conditioned) else law.kernel


def quantile(law: Law, weighted: Weighted) -> Kernel | None:
    cdf, sf = tail(law, weighted, "cdf"), tail(law, weighted, "sf")
    quantiles = [(_rough_kernel(part), weight) for weight, part in weighted]
    if not (cdf and sf and (guess := _over(_scaled, np.add, quantiles))):
        return None
    inner = _over(_inner_bound, np.minimum, quantiles)
    outer = _over(_outer_bound, np.maximum, quantiles)
    hints = outer, guess, inner
    gaps = not all(steering.is_formula(p) and np.all(p.low <= law.low) for _, p in weighted)
    return steering.shallow(steering.solver(law, (cdf, sf), height(weighted, "pdf"), hints, gaps))
