"""Fits pieces to a density."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rvcore._base.errors import AccuracyError, NoMassError
from rvcore._base.floats import SMALLEST
from rvcore._base.types import Array, Flags, Floats
from rvcore._core import fit as core
from rvcore._core.fit import first_edges
from rvcore._fit.bad_values import refuse_harmful_values
from rvcore._fit.checked_density import HEADROOM, CheckedDensity
from rvcore._fit.cliffs import lost_at_cliffs
from rvcore._fit.fitter import SINGLE_ROUNDING
from rvcore._fit.mending import excused, is_suspect, mend, with_doubts, with_losses
from rvcore._fit.noise import is_noisy_in_bulk
from rvcore._fit.power_laws import pole_pieces, suspected_poles, tail_piece
from rvcore._fit.refine import Fitter, Refined, blank_pieces, refine
from rvcore._fit.scan import scan
from rvcore._fit.survey import Survey, sorted_inside
from rvcore._fit.tolerance import FLOOR, PIECES_SHARE
from rvcore._formula.formula import Formula
from rvcore._formula.function import Function
from rvcore._formula.in_range import LOG_MODEST, as_log

# A fit starts again when it finds poles or a far higher peak: once for each, and once to spare.
_MOST_ATTEMPTS = 4
# It also starts again when a finer check finds more, and what that reveals gets one more check.
_MOST_CLOSER_LOOKS = 2
# Bridges at the ends may reveal a need for some inside, and those for one over a waving tail.
_MOST_MENDS = 3
# At 17 nodes each, about 5000 evaluations.
_FRUGAL_PIECES = 320
# Tails below this share of the floor are left out of a table: they vanish in its rounding.
_NEGLIGIBLE = 1e-16
# The change of log density that one piece can follow: it fits exp(x) over 2.5 to 1e-13.
_LOG_RANGE = 2.5
# Sums and monomial coefficients of weights above this could overflow.
_MOST_WEIGHT = 2.0 ** (HEADROOM + 600)
# First pieces hold this many floats, so that they can be cut in four and still have distinct nodes.
_SHORTEST_PIECE = 4 * core.NARROW
# Terms that cancel, as in 1 + cos(x), leave a few ulps of a typical density as rounding. But
# steps above the second figure, as a share of the piece's own mass, may be the law's own.
_CANCELLATION = 1e-15
_MOST_CANCELLED = 0.02
# Rounding that spoils a tail has a bias that no residual shows, of up to about this many times
# what they do show: 1 - exp(-x) loses its x**2 / 2 on whole stretches.
_NOISE_BIAS = 2


class _FarAboveSurveyError(Exception):
    """A node found a density so high that the survey's unit of mass would overflow."""


class DensityFitter(Fitter):
    """Every value seen is a witness: a piece that disagrees with one is not accurate."""

    mode = core.DENSITY

    def __init__(self, survey: Survey, floor: float) -> None:
        self.density, self.floor = survey.density, floor
        self.start(survey)

    def start(self, survey: Survey) -> None:
        """Forget all but what the survey has seen."""
        self._median = survey.median
        self._witnesses = [(survey.x, survey.weights, survey.spans)]
        self._latest: list[tuple[Array, Floats, Floats]] = []
        heaviest = survey.weights.argmax()
        self._typical = survey.weights[heaviest], survey.spans[heaviest]

    def fit(self, low: Floats, high: Floats) -> Array:
        pieces = blank_pieces(low, high)
        x = core.nodes(pieces, self.mode)
        weights = self.density.weigh(self.density(x), high - low)
        if weights.max() > _MOST_WEIGHT:
            raise _FarAboveSurveyError(x.flat[weights.argmax()])
        core.fit(pieces, self.mode, x, weights)
        for witnesses in self._witnesses:
            core.witness(pieces, self.mode, *witnesses)
        self._latest.append((pieces, x, weights))
        return pieces

    def before_split(self, pieces: Array) -> None:
        """Keep the nodes of these pieces: one may have hit a spike that the children's miss."""
        seen = self._witnesses[1:]
        for fitted, x, weights in self._latest:
            lows = fitted["low"]
            rows = pieces["low"].take(pieces["low"].searchsorted(lows), mode="clip") == lows
            spans = fitted["width"][rows].repeat(x.shape[1])
            seen.append((x[rows].ravel(), weights[rows].ravel(), spans))
        self._latest.clear()
        x, weights, spans = map(np.concatenate, zip(*seen, strict=True))
        order = x.argsort(kind="stable")
        self._witnesses[1:] = [(x[order], weights[order], spans[order])]

    def is_rounding(self, pieces: Array) -> Flags:
        error, mass = pieces["error"], pieces["mass"]
        weight, span = self._typical
        cancelled = error < _CANCELLATION * weight * (pieces["width"] / span)
        cancelled &= error < _MOST_CANCELLED * mass
        return np.asarray((error < SINGLE_ROUNDING * mass) | cancelled)


class DensityFit(NamedTuple):
    refined: Refined
    log_total: tuple[float, float]
    """The log of the density's integral, as two terms."""
    anchors: Floats
    """The points given, and the poles found."""
    survey: Survey


def fit_density(
    function: Function,
    log: bool,
    support: tuple[float, float],
    points: Floats,
    tolerance: float,
    *,
    places: Floats | None = None,
    floor: float = FLOOR,
    frugal: bool = False,
    known_poles: Mapping[float, float] | None = None,
    most_pieces: int = Fitter.most_pieces,
) -> DensityFit:
    """Fit the density on `support`. `places` are probed, and `points` examined closely.

    A `frugal` fit spends a few thousand evaluations at most, and looks for no hidden mass.
    """
    with np.errstate(all="ignore"):
        survey = Survey(CheckedDensity(function, log, known_poles), *support)
        if frugal:
            survey.glance()
        else:
            survey.search(points, np.empty(0) if places is None else places, scan)
        if logged := log_if_out_of_range(survey):
            survey = Survey(CheckedDensity(logged, True, known_poles), *support)
            survey.search(points, np.empty(0) if places is None else places, scan)
        attempts, looks = _MOST_ATTEMPTS, 0 if frugal or floor < FLOOR else _MOST_CLOSER_LOOKS
        while attempts:
            attempts -= 1
            survey.conclude()
            fitter = DensityFitter(survey, floor)
            fitter.most_pieces = _FRUGAL_PIECES if frugal else most_pieces
            try:
                refined = fit_surveyed(survey, fitter, points, tolerance)
            except _FarAboveSurveyError as surprise:
                survey.probe(np.array(surprise.args))
                continue
            poles = suspected_poles(survey.density, refined, tolerance)
            poles = np.setdiff1d(poles, points) if len(poles) else poles
            if not (len(poles) and attempts):
                if looks and _shows_more(survey, fitter, refined, tolerance):
                    attempts, looks = attempts + 1, looks - 1
                    continue
                total = core.accumulate(refined.pieces)
                spread = refined.pieces["mass"][refined.pieces["kind"] != core.ATOM].any()
                if not (total and (spread or np.isfinite(survey.logs).sum() > 2 * len(points) + 1)):
                    raise NoMassError(
                        f"no mass found: {function.name} is positive only at isolated points, such "
                        f"as x = {survey.median!r}. For a law on the integers use from_pmf."
                    )
                return DensityFit(refined, survey.density.log_of_mass(total), points, survey)
            points = np.union1d(points, poles)
            survey.search(points, poles)
    raise AccuracyError(
        f"{function.name} keeps showing higher peaks, the last near x = {survey.median!r}. "
        "Name them in `points`."
    )


def log_if_out_of_range(survey: Survey) -> Formula | None:
    """The log of a formula whose values near its mass are no ordinary floats."""
    density = survey.density
    if density.log or not isinstance(function := density.function, Formula):
        return None
    x, values = density.bad_points()
    if not np.isfinite(function.log_values(x[values == math.inf])).any():
        if survey.found_mass and abs(survey.log_typical) < LOG_MODEST:
            return None
        if not np.isfinite(function.log_values(survey.x)).any():
            return None
    logged = as_log(function)
    logged.obstacle = function.obstacle
    return logged


def _shows_more(survey: Survey, fitter: Fitter, refined: Refined, tolerance: float) -> bool:
    if not survey.deserves_closer_look():
        return False
    noisy = refined.noisy or is_noisy_in_bulk(fitter, refined.pieces)
    return survey.look_closer(excused(refined.pieces, survey.density), tolerance, noisy)


def fit_surveyed(
    survey: Survey, fitter: DensityFitter, points: Floats, tolerance: float
) -> Refined:
    """The fit, made again whenever it shows a stretch where the formula has to be bridged."""
    # A frugal fit cannot afford the search.
    for _ in range(_MOST_MENDS if fitter.most_pieces > _FRUGAL_PIECES else 0):
        try:
            refined = _fit_once(survey, fitter, points, tolerance)
        except (ValueError, ArithmeticError):
            # Scalar code raises its own error where an array would hold a bad value.
            if not mend(survey, points, None, False):
                raise
        else:
            waves = refined.out_of_budget and fitter.most_pieces >= Fitter.most_pieces
            if not (is_suspect(refined, tolerance) and mend(survey, points, refined, waves)):
                break
        fitter.start(survey)
    else:
        refined = _fit_once(survey, fitter, points, tolerance)
    return with_doubts(refined, survey.density, fitter.floor)


def _fit_once(survey: Survey, fitter: DensityFitter, points: Floats, tolerance: float) -> Refined:
    negligible = max(fitter.floor * _NEGLIGIBLE, SMALLEST)
    ends = [survey.low, survey.high]
    anchors = sorted_inside(np.concatenate([ends, [0.0], points]), *ends)
    tails = [tail_piece(survey, end, negligible) for end in ends if math.isinf(end)]
    powers = [piece for piece in tails if piece is not None]
    if fitter.mode == core.DENSITY:
        powers += pole_pieces(survey, anchors)
    # Only an extension of the tails may go on past bad values: they were judged for the draws.
    judged, bad_count = fitter.floor >= FLOOR, survey.density.bad_count
    slivers = refuse_harmful_values(survey, powers) if judged else []
    losses = lost_at_cliffs(survey, powers) if judged else []
    pieces = _first_pieces(survey, fitter, anchors, powers, negligible * 2.0**HEADROOM)
    refined = refine(fitter, pieces, PIECES_SHARE * tolerance)
    if judged and survey.density.bad_count > bad_count:
        slivers = refuse_harmful_values(survey, powers)
    absolute, relative = _unestimated(refined, slivers, fitter.floor)
    if refined.relative > tolerance:
        relative += _NOISE_BIAS * refined.relative
    refined = refined._replace(unestimated=(absolute, relative))
    return with_losses(refined, losses, fitter.floor)


def _unestimated(
    refined: Refined, slivers: list[tuple[float, float]], floor: float
) -> tuple[float, float]:
    """The absolute and relative u-error that the sum over the pieces leaves out."""
    pieces = refined.pieces
    total = float(pieces["below"][0] + pieces["mass"][0] + pieces["above"][0])
    error = float(pieces["error"].sum())
    if not total or (error <= refined.relative * total and not slivers):
        return 0.0, 0.0
    # A wrong total moves every tail in proportion. The sum lets the ulps at a piece's far end cover
    # that, but they may be much finer at its end nearer zero.
    low, high, mass = pieces["low"], pieces["high"], pieces["mass"]
    tails = np.minimum(pieces["below"], pieces["above"])
    ulp = np.spacing(np.minimum(abs(low), abs(high)))
    covered = pieces["least"] / (tails + mass) * (ulp / (high - low))
    drawn = (pieces["kind"] == core.POLYNOMIAL) & (mass > 0) & (tails + mass > floor * total)
    uncovered = error / total - covered[drawn].min(initial=math.inf)
    absolute, relative = 0.0, max(float(uncovered) - refined.relative, 0.0)
    for x, hidden in slivers:
        tail = float(tails.take(high.searchsorted(x), mode="clip"))
        absolute += hidden / total
        relative += hidden / max(tail, floor * total)
    return absolute, relative


def _first_pieces(
    survey: Survey, fitter: Fitter, anchors: Floats, powers: list[Array], negligible: float
) -> Array:
    edges, start, stop = first_edges(
        survey.x, survey.logs, survey.weights, anchors, negligible, _LOG_RANGE
    )
    powers = [p for p in powers if p["mass"] > negligible or start < p["origin"] < stop]
    # A piece too short for distinct nodes would be a poor fit, most of all beside a pole.
    room = _SHORTEST_PIECE * np.spacing(abs(edges))
    fixed = np.sort([p[end][0] for p in powers for end in ("low", "high")])
    clear = fixed.searchsorted(edges - room) == fixed.searchsorted(edges + room)
    clear[1:] &= edges[1:] - edges[:-1] > room[1:]
    seams = [bridge.edge for bridge in survey.density.bridges]
    required = [start, stop, *seams], anchors, fitter.required_edges(start, stop)
    edges = sorted_inside(fitter.snap(np.concatenate([edges[clear], *required])), start, stop)
    for piece in powers:
        low, high = piece["low"], piece["high"]
        edges = np.concatenate([edges[edges < low], low, high, edges[edges > high]])
    free = ~np.isin(edges[:-1], [p["low"][0] for p in powers]) if powers else slice(None)
    pieces = fitter.fit(edges[:-1][free], edges[1:][free])
    if powers:
        pieces = np.concatenate([pieces, *powers])
        pieces = pieces.take(pieces["low"].argsort())
    return pieces
