"""Fits pieces to a cdf, which may have jumps and flats."""

import math

import numpy as np

from rvcore._base.floats import SMALLEST
from rvcore._base.types import Array, Flags, Floats
from rvcore._core import fit as core
from rvcore._fit.cdf_ends import STEP, end_atom, last_needed, middle_probe, refuse, spread_to_end
from rvcore._fit.refine import Fitter, Refined, blank_pieces, refine
from rvcore._fit.staircase import staircase
from rvcore._fit.survey import first_probes, sorted_inside
from rvcore._fit.tolerance import FLOOR, PIECES_SHARE
from rvcore._formula.function import Function

# A cdf may fall, leave [0, 1] or disagree with its sf by this much, and be merely noisy. It is the
# worst error that is accepted by default. A larger tolerance takes its place.
_NOISE = 1e-6
# Two steps of a float32 cdf that is near 1.
_STEP_32 = 2.0**-23
# Rounding may move a value by this many of those, and an error, which compares two, by twice that.
_ROUNDING_STEPS = 2
# The errors of a cdf's pieces do not add up, so each may use more of the ulps allowed in x.
_ULPS_FACTOR = 4
# At a kink the last coefficients can be small by chance, and the error ten times their size.
# This is the margin that `refine` gives each piece.
_KINK_UNDERSTATEMENT = 16
# Between the quartiles the pieces change from cdf to sf, and a mismatch of the two is an error.
_QUARTILE = 0.25
# Tails above this count as one level, so that no first piece ends needlessly at the median.
_TOP_LEVEL = 0.4
# Beyond the last probe may lie this share of the error allowed in the least tail: a quarter of
# what one piece gets.
_CUT_SHARE = 1 / 64
# Budget for each known jump: its atom, the stretch to the next one, and one split of that.
_PIECES_FOR_JUMP = 4
# A few round values fit in float32 by design, as in a staircase, but not this many. Those of the
# body, with tails over _BODY_TAIL, are the best evidence: 1 - cdf leaves few bits in a small tail.
_MANY_VALUES = 50
_MANY_IN_BODY = 20
_BODY_TAIL = 0.01


def _from_the_right(function: Function, x: Floats) -> Floats:
    """A cdf is continuous from the right, which gives its value if it is 0 / 0 at zero."""
    values = function(x)
    holes = np.isnan(values) & (x == 0)
    if holes.any():
        values[holes] = function(np.nextafter(x[holes], math.inf))
    return values


class CdfFitter(Fitter):
    """Pieces of the lower half follow the cdf, and those of the upper half the sf."""

    summed = False
    mode = core.CUMULATIVE

    def __init__(self, cdf: Function, sf: Function | None, floor: float, noise: float) -> None:
        self.noise = noise
        self.cdf, self.sf, self.floor = cdf, sf, floor
        self.step = STEP
        # Set if the first pieces already end at every flat.
        self.flats_known = False

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        below = _from_the_right(self.cdf, x)
        return below, 1 - below if self.sf is None else _from_the_right(self.sf, x)

    def check(self, x: Floats, below: Floats, above: Floats) -> None:
        """Refuse values that no cdf has. Each row of x is increasing."""
        for function, values in (self.cdf, below), (self.sf or self.cdf, above):
            outside = ~(abs(values - 0.5) <= 0.5 + self.noise)
            if outside.any():
                first = np.argmin(np.where(outside, abs(x), np.inf))
                function.raise_own_error(x.flat[first])
                refuse(function, f"is {values.flat[first]} at x = {float(x.flat[first])!r}")
        fall = np.maximum.accumulate(below, axis=-1) - below
        if fall.max() > self.noise:
            at = np.argmax(fall > self.noise)
            from_to = f"from {below.flat[at] + fall.flat[at]} to {below.flat[at]}"
            refuse(self.cdf, f"falls {from_to} at x = {float(x.flat[at])!r}")
        at = abs(below + above - 1).argmax()
        if abs(below.flat[at] + above.flat[at] - 1) > self.noise:
            both = f"{below.flat[at]} at x = {float(x.flat[at])!r}, where sf is {above.flat[at]}"
            refuse(self.cdf, f"is {both}, and the two do not add up to 1")

    def fit(self, low: Floats, high: Floats) -> Array:
        pieces = blank_pieces(low, high)
        x = core.nodes(pieces, core.CUMULATIVE)
        below, above = self.tails(x)
        self.check(x, below, above)
        below, above = below.clip(0, 1), above.clip(0, 1)
        lower = below[:, :1] <= above[:, -1:]
        core.fit(pieces, core.CUMULATIVE, x, np.where(lower, below, -above))
        pieces["below"], pieces["above"] = below[:, 0], above[:, -1]
        if self.sf is not None:
            mismatch = abs(below + above - 1).max(axis=1) * (
                np.minimum(below, above).max(axis=1) > _QUARTILE
            )
            pieces["error"] = np.maximum(pieces["error"], mismatch)
        return pieces

    def allowance(self, pieces: Array, share: float, ulps: float) -> Floats:
        allowed = super().allowance(pieces, share, _ULPS_FACTOR * ulps)
        tail = np.minimum(pieces["below"], pieces["above"])
        rounding = _ROUNDING_STEPS * self.step * tail + share * self.floor
        smooth = (pieces["least"] > 0) & (pieces["kind"] == core.POLYNOMIAL)
        # The last steps of a cdf near 1 are rounding, unless it is all steps.
        if self.sf is None and smooth.any():
            rounding[pieces["below"] > 0.5] = _ROUNDING_STEPS * self.step
        # Where a flat ends must be found exactly, or draws would fall on it.
        return np.asarray(np.where(smooth | self.flats_known, allowed + rounding, rounding))

    def may_be_noise(self, pieces: Array) -> Flags:
        return np.asarray(pieces["error"] <= 2 * self.noise)

    def is_rounding(self, pieces: Array) -> Flags:
        return np.asarray(pieces["error"] <= 2 * _ROUNDING_STEPS * self.step)


def fit_cdf(
    cdf: Function,
    sf: Function | None,
    support: tuple[float, float],
    points: Floats,
    tolerance: float,
    *,
    jumps: Floats | None = None,
    floor: float = FLOOR,
) -> Refined:
    """Fit the cdf on `support`. If `jumps` are given, they and `points` show all its structure."""
    low, high = support
    fitter = CdfFitter(cdf, sf, floor, max(_NOISE, tolerance))
    if jumps is not None:
        fitter.flats_known = True
        fitter.most_pieces += _PIECES_FOR_JUMP * len(jumps)
        points = np.concatenate([points, jumps, np.nextafter(jumps, -math.inf)])
    with np.errstate(all="ignore"):
        x = sorted_inside(first_probes(low, high, np.empty(0)), low, high)
        below, above = _probe(fitter, x, support)
        if _is_single_precision(below):
            fitter.step = _STEP_32

        middle = middle_probe(x, below, fitter.noise)
        if not middle and above[0] <= fitter.noise:
            # All the mass at the very start, unless this is an sf that was given for a cdf.
            known = ~np.isnan(below + above)
            fitter.check(x[known], below[known], above[known])
        limits = floor * tolerance * _CUT_SHARE, fitter.noise
        before, low_doubt = last_needed(x[middle::-1], below[middle::-1], low, *limits)
        after, high_doubt = last_needed(x[middle:], above[middle:], high, *limits)
        first, last = middle - before, middle + after
        needed = slice(max(min(first, len(x) - 2), 0), max(last, first + 1) + 1)
        x, below, above = x[needed], below[needed], above[needed]
        fitter.check(x, below, above)
        if x[-1] == high and above[-1] > fitter.noise:
            refuse(cdf, f"is {below[-1]} at the end of the support, x = {high!r}, and not 1")

        start = end_atom(cdf, low, x[::-1], below[::-1], low_doubt, fitter.noise)
        stop = end_atom(cdf, high, x, above, high_doubt, fitter.noise)
        start["above"], stop["below"] = 1 - start["mass"], 1 - stop["mass"]
        steps = None
        if jumps is None and fitter.step == STEP:
            steps = staircase(fitter.tails, x, below, tolerance, floor, exact_top=sf is not None)
        if steps is None:
            edges = _first_edges(x, np.minimum(below, above), points)
            pieces = np.concatenate([start, fitter.fit(edges[:-1], edges[1:]), stop])
            fit = refine(fitter, pieces, PIECES_SHARE * tolerance)
        else:
            pieces = np.concatenate([start, steps, stop])
            absolute, relative, _ = core.u_error(pieces, floor, False, pieces["error"].copy())
            fit = Refined(pieces, absolute, relative, False)
    for place, end, doubt in (0, low, low_doubt), (-1, high, high_doubt):
        if doubt and math.isfinite(end):
            spread_to_end(fit.pieces[place:][:1], end)
    doubt = max(low_doubt, high_doubt)
    fit = fit._replace(absolute=max(fit.absolute, doubt), relative=max(fit.relative, doubt / floor))
    fit = _allowing_for_kinks(fit, PIECES_SHARE * tolerance)
    return _made_monotone(fit, fitter.step if sf is None else 0.0)


def _probe(fitter: CdfFitter, x: Floats, support: tuple[float, float]) -> tuple[Floats, Floats]:
    below, above = fitter.tails(x)
    # A NaN exactly at an end, as from 0 * log(0), is read as the limit there.
    for end, inner in (0, 1), (-1, -2):
        if x[end] == support[end] and np.isnan(below[end] + above[end]):
            x[end] = x[inner] if x[end] == 0 else np.nextafter(x[end], x[inner])
            below[end], above[end] = (tail[0] for tail in fitter.tails(x[[end]]))
    return below, above


def _is_single_precision(below: Floats) -> bool:
    tails = np.unique(np.minimum(below, 1 - below)[~np.isnan(below)])
    body = tails[tails > _BODY_TAIL]
    # The probes may all but miss the body of a narrow law, and then its tails must tell.
    evidence = body if len(body) > _MANY_IN_BODY else tails
    return len(np.unique(below)) > _MANY_VALUES and bool(
        (evidence.astype(np.float32) == evidence).all()
    )


def _first_edges(x: Floats, tail: Floats, points: Floats) -> Floats:
    """One piece for each halving of the tail."""
    level = np.frexp(np.clip(tail, SMALLEST, _TOP_LEVEL))[1]
    changes = level[1:] != level[:-1]
    edges = [x[:-1][changes & (abs(np.diff(level)) > 1)], x[1:][changes], x[[0, -1]], [0.0], points]
    return sorted_inside(np.concatenate(edges), x[0], x[-1])


def _allowing_for_kinks(fit: Refined, tolerance: float) -> Refined:
    """Report the margin that the pieces were given, where it is not already spent on noise."""
    absolute = min(_KINK_UNDERSTATEMENT * fit.absolute, tolerance / 2) - fit.absolute
    relative = min(_KINK_UNDERSTATEMENT * fit.relative, tolerance) - fit.relative
    return fit._replace(unestimated=(max(absolute, 0), max(relative, 0)))


def _made_monotone(fit: Refined, step: float) -> Refined:
    """Noise must not reorder the pieces. `step` is the resolution of the upper tail."""
    pieces = fit.pieces
    pieces["below"] = np.maximum.accumulate(pieces["below"])
    pieces["above"] = np.minimum.accumulate(pieces["above"])
    pieces["above"][0] = 1 - pieces["mass"][0]
    return fit._replace(
        absolute=max(fit.absolute, step / 2), relative=max(fit.relative, min(step / STEP, 1))
    )
