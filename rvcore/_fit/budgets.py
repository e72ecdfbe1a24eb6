"""How hard the fitter searches. It depends on the kind of function alone: not on a clock, and not
on whether the law is one of many."""

import sys
from functools import partial
from typing import Any, Literal

import numpy as np

from rvcore._base.floats import SMALLEST
from rvcore._core import fit as core
from rvcore._fit.refined import MOST_PIECES
from rvcore._fit.tolerance import FLOOR, PIECES_SHARE
from rvcore._formula.bound import Bound
from rvcore._formula.function import Function, Parametric

Effort = Literal["thorough", "unscanned", "checked", "frugal"]
"""The default; no scan and no closer look; few probes, as the caller knows the total mass and
checks it; or a few thousand evaluations in all, for a costly function with its mass in plain view.
"""

# What one finer grid finds in a black box gets one more.
_CLOSER_LOOKS = 2
# At 17 nodes each, about 5000 evaluations.
_FRUGAL_PIECES = 320
# Runs for 8 million integers, which bounds the memory that a rough pmf can take.
_PMF_PIECES = 1 << 15
# A fit with a lower floor only extends the tails of an earlier one. That of a family with breaks is
# just above.
_LEAST_FIRST_FLOOR = FLOOR * 2.0**-40
# Tails below this share of the floor are left out of a table: they vanish in its rounding.
_NEGLIGIBLE = 1e-16
# Each way from a centre a sweep covers at least the first figure, or the second if the mass is
# still alive there. It evaluates at most the third, in a few seconds.
_REACH = 1 << 15, 1 << 20, 1 << 25
# The same for a function that takes one integer at a time.
_SCALAR_REACH = 1 << 12, 1 << 16, 1 << 20

# The user's function, or its tape, that was last said to be slow. One law may fit it many times.
_last_named: list[object] = []


def takes_arrays(function: Function | Parametric) -> bool:
    """Unless it has been seen not to."""
    return function.vectorised is not False and not isinstance(function.raw, np.vectorize)


def needs_few_probes(function: Function | Parametric, log: bool, effort: Effort) -> bool:
    """Whether what a sparse search misses is sure to be noticed."""
    if effort == "checked" or function.tape is None:
        return effort == "checked"
    return not function.obstacle if effort == "thorough" else function.tape.is_transparent(log)


def sweep_budget(function: Function | Parametric, effort: Effort) -> dict[str, Any]:
    """A pmf that takes one integer at a time is costly, so its sweep ends soon after its mass."""
    if effort != "thorough":
        return {}
    quick = takes_arrays(function)
    return {"reach": _REACH if quick else _SCALAR_REACH, "sweeps_gaps": quick}


def aim_for(
    function: Function | Parametric,
    log: bool,
    tolerance: float,
    floor: float,
    effort: Effort,
    wide: bool = False,
    **options: Any,
) -> core.Aim:
    """With `wide`, thousands of probes are made even if few would do. `options` are the aim's."""
    sparse = not wide and needs_few_probes(function, log, effort)
    thorough, integer = effort == "thorough", options.get("mode") == core.LATTICE
    looks = thorough and floor >= _LEAST_FIRST_FLOOR and takes_arrays(function)
    settings: dict[str, Any] = {
        "mode": core.DENSITY,
        "negligible": max(floor * _NEGLIGIBLE, SMALLEST),
        "most_pieces": _PMF_PIECES if integer else MOST_PIECES,
        "search": core.SPARSE if sparse else core.WIDE,
        "early_powers": sparse and floor >= _LEAST_FIRST_FLOOR,
    }
    if effort == "frugal":
        settings |= {"most_pieces": _FRUGAL_PIECES, "search": core.GLANCE}
    if integer:
        settings |= sweep_budget(function, effort)
    return core.Aim(
        tolerance=PIECES_SHARE * tolerance,
        floor=floor,
        is_log=log,
        tape=function.tape,
        scans=thorough and not function.obstacle,
        closer_looks=_CLOSER_LOOKS * looks,
        # Only an extension of the tails may go on past bad values: they were judged for the draws.
        judges=floor >= _LEAST_FIRST_FLOOR,
        on_slow=partial(_say_what_is_slow, function, integer),
        **settings | options,
    )


def _say_what_is_slow(function: Function | Parametric, integer: bool) -> None:
    """Only on a terminal, where somebody may be waiting."""
    source = function.tape or function.raw
    source = source.raw if isinstance(source, Bound) else source
    if not (sys.stderr and sys.stderr.isatty()) or any(source is said for said in _last_named):
        return
    _last_named[:] = [source]
    remedies = ["give a narrower support"] if integer else ["pass scan=False or a larger tol"]
    if not takes_arrays(function):
        remedies.append("let it take arrays")
    cause = f"it is a black box, because of {function.obstacle}" if function.tape is None else ""
    print(
        f"rvcore: fitting {function.name} is taking a while: {cause or 'it is costly'}. "
        f"To spend less, {', or '.join(remedies)}.",
        file=sys.stderr,
    )
