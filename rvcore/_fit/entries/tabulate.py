"""Covers the plane of score and parameter with tiles, halving those that fail their checks."""

import math
from collections.abc import Iterable

import numpy as np

from rvcore._base.types import Array, Flags, Floats, Indices
from rvcore._fit.entries.tile_audit import PROBES, surprises
from rvcore._fit.entries.tile_breaks import CURVE_SHARE, NODE_SHARE, Stretches, fit_breaks
from rvcore._fit.entries.tile_curves import fit_curves
from rvcore._fit.entries.tile_fit import POINTS, TERMS, FittedTile, Samples, fit_tiles, tail_slope
from rvcore._fit.entries.tile_laws import Laws
from rvcore._fit.entries.tile_table import (
    LAST_SCORE,
    NO_BREAKS,
    PARAMETER_SLOTS,
    SCORE_SLOTS,
    Axis,
    Breaks,
    Curves,
    TileTable,
    normal_cdf,
)
from rvcore._fit.tolerance import FLOOR

# The first cuts of the two axes.
_FIRST_DEPTH, _FIRST_WIDTH = SCORE_SLOTS // 8, PARAMETER_SLOTS // 8
# With their index these take under 8 MB.
_MOST_TILES, _MOST_COLUMNS = 8_000, 700
# Up to this many stretches each add as many tiles, which an index of 16 bits can still tell apart.
_MOST_SHARES = 4
# Work is counted in trials of a tile, of which some thousands take a second.
_COLUMN_WORK, _FULL_FIT_WORK = 8, 60
# The fit stops at the first, unless the share of draws that lack a tile is then between these: too
# many to leave, and few enough to hope. For a smooth law, any gap is too many.
_USUAL_WORK, _MOST_WORK, _WORTH_MORE = 6_000, 15_000, (0.02, 0.75)
# Or sooner, if so many full fits have left it beyond hope: those of four columns.
_FRUITLESS_FITS = 4 * len(POINTS)
# Keeps the working memory to a few MB.
_COLUMNS_AT_ONCE, _TILES_AT_ONCE = 16, 128
# The first columns, and those after any that needed full fits, go a few at a time, so as not to
# overrun the budget.
_COSTLY_AT_ONCE = 2
# The shares of the tolerance for the exact quantiles, and for tiles at their checks.
_SHARES = 0.2, 0.5
# With breaks the first counts twice, and the curves of the masses there take their own.
_SHARES_WITH_BREAKS = 0.1, 0.4
# A box that is off by less than this share of what is allowed, along an axis, is fine along it.
_FINE = 0.5
# Enough for the integral to be singular at both ends of the range.
_TOTALS_TRIALS = 120
# Errors between the checks exceed those at them by less than this.
_BETWEEN_CHECKS = 1.4
# A range whose ends have this ratio may be laid out in logs.
_LOG_RATIO = 128
# If a column as narrow as this gets no tiles, rounding is to blame and halving will not help.
_NARROW = PARAMETER_SLOTS // 512
# A tile that holds x itself saves each draw an exp. So where draws are likely, boxes are halved
# down to this size before they may hold a log.
_LIKELY_SCORE, _PLAIN_WIDTH, _PLAIN_DEPTH = 3.1, PARAMETER_SLOTS // 128, SCORE_SLOTS // 128
# A box this shallow or thin is not halved again if it lies within this share of its tail from a
# break.
_SHALLOW, _THIN, _BESIDE_BREAK = SCORE_SLOTS // 256, PARAMETER_SLOTS // 32, 1e-6
# What the last audit finds wrong is left without tiles.
_AUDITS = 4


def tabulate(laws: Laws, low: float, high: float) -> TileTable:
    """No law is too hard: the draws that find no tile are fitted one by one."""
    with np.errstate(all="ignore"):
        return _audited(laws, _axis(laws, low, high))


def _axis(laws: Laws, low: float, high: float) -> Axis:
    linear, logarithmic = Axis(low, high, False), Axis(low, high, True)
    if not ((low > 0 and high >= _LOG_RATIO * low) or (high < 0 and low <= _LOG_RATIO * high)):
        return linear
    if _Tiling(laws, linear).covers([0, PARAMETER_SLOTS - _FIRST_WIDTH], _FIRST_WIDTH):
        return linear
    # The rounding of its log would move a large location by many ulps.
    last = PARAMETER_SLOTS - _NARROW
    if _Tiling(laws, logarithmic).covers([last], _NARROW):
        return logarithmic
    far = last if low > 0 else 0
    return linear if _Tiling(laws, linear).covers([far], _NARROW) else logarithmic


def _totals(laws: Laws, axis: Axis) -> Curves:
    def log_totals(values: Floats) -> tuple[Floats, Floats]:
        exact = laws.at(values, _SHARES[0] / 2)
        return exact.log_total, np.full(len(values), _SHARES[1] * laws.tolerance)

    return fit_curves(axis, log_totals, _TOTALS_TRIALS)


def _mass(boxes: Array) -> float:
    """The share of a stretch's draws that land in them, for a parameter spread evenly."""
    slots = np.cumsum(np.c_[boxes[:, 2] % SCORE_SLOTS, boxes[:, 3]], axis=1).T
    bottom, top = normal_cdf((2 * slots / SCORE_SLOTS - 1) * LAST_SCORE)
    return math.fsum(((top - bottom) * boxes[:, 1]).tolist()) / PARAMETER_SLOTS


def _audited(laws: Laws, axis: Axis) -> TileTable:
    """Tiles that turn out to have stepped over a feature are fitted again, with nodes upon it."""
    tiling, totals = _Tiling(laws, axis, fit_breaks(laws, axis)), _totals(laws, axis)
    boxes = tiling.columns(range(0, PARAMETER_SLOTS, _FIRST_WIDTH), _FIRST_WIDTH)
    for _ in range(_AUDITS):
        tiling.cover(boxes)
        table = tiling.table(totals)
        if not len(shares := surprises(laws, table, tiling.exact_share)):
            return table
        boxes = tiling.withdraw((shares * PARAMETER_SLOTS).astype(int))
    return tiling.table(totals)


class _Tiling:
    """A box is a row of four counts of slots: its left and width, and its bottom and depth.

    The slots of the score run through each stretch in turn."""

    def __init__(self, laws: Laws, axis: Axis, breaks: Breaks = NO_BREAKS) -> None:
        self.laws, self.axis, self.breaks = laws, axis, breaks
        self.stretches = laws.break_count + 1
        self.exact_share, self.tile_share = _SHARES_WITH_BREAKS if laws.break_count else _SHARES
        self.kept: list[tuple[Array, Floats, Floats]] = []
        self.count, self.work, self.edges, self.missing = 0, 0, {0}, 1.0
        # Until a box of the least depth fails, the table may yet be completed.
        self.smooth = True
        self.suspects: Array = np.empty(0, int)
        self.errors, self.reach = np.zeros(2), 0.0

    def columns(self, lefts: Iterable[int], width: int) -> Array:
        bottoms = range(0, self.stretches * SCORE_SLOTS, _FIRST_DEPTH)
        return np.array([(left, width, low, _FIRST_DEPTH) for left in lefts for low in bottoms])

    def covers(self, lefts: list[int], width: int) -> bool:
        """Whether those columns get most of their tiles."""
        too_wide = self._cover_columns(np.array(lefts), self.columns(lefts, width))
        return bool(too_wide[:, 3].sum() < len(lefts) * self.stretches * SCORE_SLOTS / 4)

    def withdraw(self, slots: Array) -> Array:
        """Returns the boxes of the tiles over those slots, which only narrow ones may replace."""
        self.suspects = np.union1d(self.suspects, slots)
        boxes, frames, tiles = map(np.concatenate, zip(*self.kept, strict=True))
        wrong = self._is_suspect(boxes)
        self.kept = [(boxes[~wrong], frames[~wrong], tiles[~wrong])]
        self.count -= int(wrong.sum())
        self.missing += _mass(boxes[wrong]) / self.stretches
        return boxes[wrong]

    def _is_suspect(self, boxes: Array) -> Flags:
        first, last = self.suspects.searchsorted(np.cumsum(boxes[:, :2], axis=1)).T
        return np.asarray(last > first)

    @property
    def _spent(self) -> bool:
        enough = 0 if self.smooth else _WORTH_MORE[0]
        budget = _MOST_WORK if enough <= self.missing < _WORTH_MORE[1] else _USUAL_WORK
        work = self.work / self.stretches + _FULL_FIT_WORK * self.laws.full_fits
        hopeless = self.missing >= _WORTH_MORE[1] and self.laws.full_fits >= _FRUITLESS_FITS
        return (
            self.count >= _MOST_TILES * min(self.stretches, _MOST_SHARES)
            or work >= budget
            or hopeless
        )

    def cover(self, boxes: Array) -> None:
        """The widest go first, so that a budget which runs out leaves only narrow gaps."""
        costly = True
        while len(boxes):
            width = boxes[:, 1].max()
            boxes, later = boxes[boxes[:, 1] == width], boxes[boxes[:, 1] < width]
            coarse = self._is_suspect(boxes) & (width > PARAMETER_SLOTS // PROBES)
            too_wide, boxes = [boxes[coarse]], boxes[~coarse]
            lefts = np.unique(boxes[:, 0])
            while len(lefts):
                some, lefts = np.split(lefts, [_COSTLY_AT_ONCE if costly else _COLUMNS_AT_ONCE])
                fits = self.laws.full_fits
                self.edges.update(some.tolist(), (some + width).tolist())
                if self._spent or len(self.edges) > _MOST_COLUMNS:
                    return
                too_wide.append(self._cover_columns(some, boxes[np.isin(boxes[:, 0], some)]))
                costly = self.laws.full_fits > fits
            boxes = np.concatenate([later, _halves(np.concatenate(too_wide), 0)])

    def _cover_columns(self, lefts: Array, boxes: Array) -> Array:
        """Halves boxes along the score while that helps. Returns those that are too wide."""
        values, middles, radii = self.axis.nodes(lefts, boxes[0, 1], POINTS)
        exact, too_wide = self.laws.at(values.ravel(), self.exact_share), [boxes[:0]]
        stretches = Stretches(exact, self.laws.tolerance, self.breaks.guard)
        self.work += _COLUMN_WORK * len(lefts)
        while len(boxes) and not self._spent:
            some, boxes = boxes[:_TILES_AT_ONCE], boxes[_TILES_AT_ONCE:]
            column = lefts.searchsorted(some[:, 0])
            passed, by_score, by_parameter, futile = self._try(
                some, stretches, column, middles[column], radii[column]
            )
            deep, wide = (~passed & ~futile & (some[:, k] > 1) for k in (3, 1))
            self.smooth &= bool((passed | deep).all())
            deeper = deep & (by_score | ~wide)
            too_wide.append(some[wide & ~deeper & by_parameter])
            boxes = np.concatenate([boxes, _halves(some[deeper], 2)])
        return np.concatenate(too_wide)

    def _try(
        self, boxes: Array, stretches: Stretches, column: Indices, middle: Floats, radius: Floats
    ) -> tuple[Flags, Flags, Flags, Flags]:
        """Which boxes got a tile, mostly need less depth, need less width, and are past help."""
        exact, (stretch, bottom) = stretches.exact, np.divmod(boxes[:, 2], SCORE_SLOTS)
        depth = boxes[:, 3] * (LAST_SCORE / SCORE_SLOTS)
        score = (2 * bottom + boxes[:, 3] - SCORE_SLOTS) * (LAST_SCORE / SCORE_SLOTS)
        scores = score[:, None, None] + depth[:, None, None] * POINTS
        within = np.maximum(normal_cdf(-np.abs(scores)), FLOOR)
        entry = column[:, None, None] * len(POINTS) + np.arange(len(POINTS))[:, None]
        t = np.copysign(within, -score[:, None, None])
        x, tails, weight, slope = stretches.points(
            *np.broadcast_arrays(entry, stretch[:, None, None], t)
        )
        slope = np.where(np.isnan(slope), tail_slope(x, within) * weight, slope)
        # A tile need not be much better than a noisy function.
        noise = np.minimum(exact.relative[entry], exact.absolute[entry] / tails)
        allowed = np.maximum(self.tile_share * self.laws.tolerance, 2 * noise)
        per_radius = np.where(radius > 0, 1 / radius, 0)
        blur = np.spacing(np.abs(middle) + radius) * per_radius * self.axis.logarithmic
        samples = Samples(
            x, exact.low[entry], exact.high[entry], tails, slope, allowed, blur[:, None, None]
        )
        large = (boxes[:, 1] > _PLAIN_WIDTH) & (boxes[:, 3] > _PLAIN_DEPTH)
        hurry = not (self.axis.logarithmic or self.laws.full_fits)
        fitted = fit_tiles(
            samples, large & (np.abs(score) - depth < _LIKELY_SCORE) & hurry, hurry and self.smooth
        )
        passed = (fitted.worst <= 1) & np.isfinite(per_radius)
        self.work += len(boxes)
        known = np.isfinite(x)
        # A quantile that is not known lies between the median and the end on its side.
        ends = np.where(t > 0, exact.low[entry], exact.high[entry])
        self.reach = max(self.reach, float(np.abs(np.where(known, x, ends)).max()))
        frames = np.zeros((len(boxes), TERMS))
        frames[:, :6] = np.c_[score, 1 / depth, middle, per_radius, fitted.scale, fitted.end]
        self._keep(boxes, frames, fitted, passed)
        own = np.where(passed, [fitted.absolute, fitted.relative], 0)
        inherited = np.max([exact.absolute[entry], exact.relative[entry]], axis=(2, 3))
        if self.stretches > 1:
            # The curve of a mass is allowed twice the noise of the fits behind it, as a tile is.
            tolerance = self.laws.tolerance
            noise = inherited * (inherited > self.exact_share * tolerance)
            curve = np.maximum(CURVE_SHARE * tolerance, 2 * noise)
            inherited = 2 * inherited + _BETWEEN_CHECKS * curve + NODE_SHARE * tolerance
        self.errors = np.maximum(self.errors, (_BETWEEN_CHECKS * own + inherited).max(axis=1))

        whole, somewhere = known.all(axis=(1, 2)), np.any(known.all(axis=2), axis=1)
        by_parameter = np.where(whole, fitted.along_parameter > _FINE, somewhere)
        by_score = ~by_parameter | (whole & (fitted.along_score > fitted.along_parameter))
        by_parameter &= ~(whole & (boxes[:, 3] == 1) & (fitted.inevitable > 1))
        by_score &= known.any(axis=(1, 2))
        futile = np.zeros(len(boxes), bool)
        if self.stretches > 1:
            # Beside a break the exact quantiles may be too rough. And where two breaks cross, one
            # slot holds a kink along the parameter.
            small = (boxes[:, 3] <= _SHALLOW) | ((boxes[:, 1] <= _THIN) & ~by_score)
            futile = small & (np.max(weight, axis=(1, 2)) < _BESIDE_BREAK)
            futile |= (boxes[:, 1] == 1) & ~by_score
        return passed, by_score, by_parameter, futile

    def _keep(self, boxes: Array, frames: Floats, fitted: FittedTile, passed: Flags) -> None:
        self.kept.append((boxes[passed], frames[passed], fitted.coefficients[passed]))
        self.count += int(passed.sum())
        self.missing -= _mass(boxes[passed]) / self.stretches

    def table(self, totals: Curves) -> TileTable:
        none = np.zeros((1, 4), int), np.zeros((1, TERMS)), np.full((1, TERMS, TERMS), np.nan)
        boxes, frames, tiles = map(np.concatenate, zip(none, *self.kept, strict=True))
        # The look-up is fastest if the plain tiles come first.
        order = frames[:, 4:6].any(axis=1).argsort(kind="stable")
        boxes, frames, tiles = boxes[order], frames[order], tiles[order]
        width = boxes[1:, 1].min(initial=PARAMETER_SLOTS)
        depth = boxes[1:, 3].min(initial=SCORE_SLOTS)
        edges = np.union1d(boxes[:, 0], boxes[:, 0] + boxes[:, 1])
        edges = edges[edges < PARAMETER_SLOTS]
        column = edges.searchsorted(np.arange(0, PARAMETER_SLOTS, width), "right") - 1
        index = np.zeros((len(edges), self.stretches * SCORE_SLOTS // depth), np.uint16)
        across = edges.searchsorted(np.cumsum(boxes[:, :2], axis=1))
        up = np.cumsum(boxes[:, 2:], axis=1) // depth
        for k, (left, right, bottom, top) in enumerate(np.c_[across, up].tolist()):
            index[left:right, bottom:top] = k
        # Between the nodes, draws may reach a little further than at them.
        reach = 2 * self.reach if self.kept else math.inf
        # A draw with no tile is held to the whole tolerance.
        absolute, relative = np.maximum(
            self.errors, self.laws.tolerance * (self.stretches > 1 or not index.all())
        ).tolist()
        rest = (absolute, relative), reach, totals, self.breaks
        return TileTable(self.axis, column, index, frames, tiles, *rest)


def _halves(boxes: Array, start: int) -> Array:
    """Each box cut in two, along the axis whose start is in that column."""
    halves = np.repeat(boxes, 2, axis=0)
    halves[:, start + 1] //= 2
    halves[1::2, start] += halves[1::2, start + 1]
    return halves
