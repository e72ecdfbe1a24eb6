"""Covers the plane of score and parameter with tiles, halving those that fail their checks."""

import math
from collections.abc import Iterable

import numpy as np

from rvcore._base.errors import AccuracyError
from rvcore._base.types import Array, Flags, Floats, Indices
from rvcore._fit.entries.tile_audit import PROBES, Exact, Laws, surprises
from rvcore._fit.entries.tile_fit import POINTS, TERMS, FittedTile, Samples, fit_tiles
from rvcore._fit.entries.tile_table import LAST_SCORE, Axis, TileTable
from rvcore._fit.tolerance import FLOOR

# The finest cuts of the two axes, and the first ones.
SCORE_SLOTS, PARAMETER_SLOTS = 2048, 1 << 16
_FIRST_DEPTH, _FIRST_WIDTH = SCORE_SLOTS // 8, PARAMETER_SLOTS // 8
# With their index these take under 8 MB.
_MOST_TILES, _MOST_COLUMNS = 8_000, 700
# Work is counted in trials of a tile, of which some thousands take a second.
_COLUMN_WORK, _FULL_FIT_WORK = 8, 60
# The fit stops at the first, unless the share of draws that lack a tile is then between these: too
# many to leave, and few enough to hope. For a smooth law, any gap is too many.
_USUAL_WORK, _MOST_WORK, _WORTH_MORE = 6_000, 15_000, (0.02, 0.75)
# Or sooner, if so many full fits have left it beyond hope: those of four columns.
_FRUITLESS_FITS = 4 * len(POINTS)
# A table that misses a greater share of the draws is hardly faster than none.
_MOST_MISSING = 0.25
# Keeps the working memory to a few MB.
_COLUMNS_AT_ONCE, _TILES_AT_ONCE = 16, 128
# The first columns, and those after any that needed full fits, go a few at a time, so as not to
# overrun the budget.
_COSTLY_AT_ONCE = 2
# The shares of the tolerance for the exact quantiles, and for tiles at their checks.
EXACT_SHARE, _TILE_SHARE = 0.2, 0.5
# Errors between the checks exceed those at them by less than this.
_BETWEEN_CHECKS = 1.4
# A range whose ends have this ratio may be laid out in logs.
_LOG_RATIO = 128
# If a column as narrow as this gets no tiles, rounding is to blame and halving will not help.
_NARROW = PARAMETER_SLOTS // 512
# A tile that holds x itself saves each draw an exp. So where draws are likely, boxes are halved
# down to this size before they may hold a log.
_LIKELY_SCORE, _PLAIN_WIDTH, _PLAIN_DEPTH = 3.1, PARAMETER_SLOTS // 128, SCORE_SLOTS // 128
# What the last audit finds wrong is left without tiles.
_AUDITS = 4


def tabulate(laws: Laws, low: float, high: float) -> TileTable:
    with np.errstate(all="ignore"):
        table = _audited(laws, _axis(laws, low, high))
    if not table.complete and table.missing > _MOST_MISSING:
        raise AccuracyError(
            f"the law is too hard to tabulate over the range {(low, high)}: "
            f"{table.missing:.0%} of the draws would find no tile. Narrow the range, pass a larger "
            "tol, or give the parameter as `args` to from_pdf or from_logpdf, which need no table"
        )
    return table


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


def _columns(lefts: Iterable[int], width: int) -> Array:
    bottoms = range(0, SCORE_SLOTS, _FIRST_DEPTH)
    return np.array([(left, width, bottom, _FIRST_DEPTH) for left in lefts for bottom in bottoms])


def _mass(boxes: Array) -> float:
    """The share of draws that land in them, for a parameter spread evenly along the axis."""
    from scipy.special import ndtr

    bottom, top = ndtr((2 * np.cumsum(boxes[:, 2:], axis=1).T / SCORE_SLOTS - 1) * LAST_SCORE)
    return float((top - bottom) @ boxes[:, 1] / PARAMETER_SLOTS)


def _audited(laws: Laws, axis: Axis) -> TileTable:
    """Tiles that turn out to have stepped over a feature are fitted again, with nodes upon it."""
    tiling, boxes = (
        _Tiling(laws, axis),
        _columns(range(0, PARAMETER_SLOTS, _FIRST_WIDTH), _FIRST_WIDTH),
    )
    for _ in range(_AUDITS):
        tiling.cover(boxes)
        table = tiling.table()
        if not len(shares := surprises(laws, table)):
            return table
        boxes = tiling.withdraw((shares * PARAMETER_SLOTS).astype(int))
    return tiling.table()


class _Tiling:
    """A box is a row of four counts of slots: its left and width, and its bottom and depth."""

    def __init__(self, laws: Laws, axis: Axis) -> None:
        self.laws, self.axis = laws, axis
        self.kept: list[tuple[Array, Floats, Floats]] = []
        self.count, self.work, self.edges, self.missing = 0, 0, {0}, 1.0
        # Until a box of the least depth fails, the table may yet be completed.
        self.smooth = True
        self.suspects: Array = np.empty(0, int)
        self.errors, self.reach = np.zeros(2), 0.0

    def covers(self, lefts: list[int], width: int) -> bool:
        """Whether those columns get most of their tiles."""
        too_wide = self._cover_columns(np.array(lefts), _columns(lefts, width))
        return bool(too_wide[:, 3].sum() < len(lefts) * SCORE_SLOTS / 4)

    def withdraw(self, slots: Array) -> Array:
        """Returns the boxes of the tiles over those slots, which only narrow ones may replace."""
        self.suspects = np.union1d(self.suspects, slots)
        boxes, frames, tiles = map(np.concatenate, zip(*self.kept, strict=True))
        wrong = self._is_suspect(boxes)
        self.kept = [(boxes[~wrong], frames[~wrong], tiles[~wrong])]
        self.count -= int(wrong.sum())
        self.missing += _mass(boxes[wrong])
        return boxes[wrong]

    def _is_suspect(self, boxes: Array) -> Flags:
        first, last = self.suspects.searchsorted(np.cumsum(boxes[:, :2], axis=1)).T
        return np.asarray(last > first)

    @property
    def _spent(self) -> bool:
        enough = 0 if self.smooth else _WORTH_MORE[0]
        budget = _MOST_WORK if enough <= self.missing < _WORTH_MORE[1] else _USUAL_WORK
        work = self.work + _FULL_FIT_WORK * self.laws.full_fits
        hopeless = self.missing >= _WORTH_MORE[1] and self.laws.full_fits >= _FRUITLESS_FITS
        return self.count >= _MOST_TILES or work >= budget or hopeless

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

    def _places(self, slots: Array) -> Floats:
        start, end = self.axis.ends
        share = slots / PARAMETER_SLOTS
        return np.where(share < 1, start + (end - start) * share, end)

    def _cover_columns(self, lefts: Array, boxes: Array) -> Array:
        """Halves boxes along the score while that helps. Returns those that are too wide."""
        first, last = self._places(lefts), self._places(lefts + boxes[0, 1])
        middles, radii = first / 2 + last / 2, last / 2 - first / 2
        places = middles[:, None] + radii[:, None] * POINTS
        places[:, 0], places[:, -1] = first, last
        exact, too_wide = self.laws.at(self.axis.parameter(places).ravel()), [boxes[:0]]
        self.work += _COLUMN_WORK * len(lefts)
        while len(boxes) and not self._spent:
            some, boxes = boxes[:_TILES_AT_ONCE], boxes[_TILES_AT_ONCE:]
            column = lefts.searchsorted(some[:, 0])
            passed, by_score, by_parameter = self._try(
                some, exact, column, middles[column], radii[column]
            )
            deep, wide = ~passed & (some[:, 3] > 1), ~passed & (some[:, 1] > 1)
            self.smooth &= bool((passed | deep).all())
            deeper = deep & (by_score | ~wide)
            too_wide.append(some[wide & ~deeper & by_parameter])
            boxes = np.concatenate([boxes, _halves(some[deeper], 2)])
        return np.concatenate(too_wide)

    def _try(
        self, boxes: Array, exact: Exact, column: Indices, middle: Floats, radius: Floats
    ) -> tuple[Flags, Flags, Flags]:
        """Which boxes got a tile, which mostly need less depth, and which need less width."""
        from scipy.special import ndtr

        depth = boxes[:, 3] * (LAST_SCORE / SCORE_SLOTS)
        score = (2 * boxes[:, 2] + boxes[:, 3] - SCORE_SLOTS) * (LAST_SCORE / SCORE_SLOTS)
        scores = score[:, None, None] + depth[:, None, None] * POINTS
        tails = np.maximum(ndtr(-np.abs(scores)), FLOOR)
        entry = column[:, None, None] * len(POINTS) + np.arange(len(POINTS))[:, None]
        entries, t = np.broadcast_arrays(entry, np.copysign(tails, -score[:, None, None]))
        x = exact.quantile(entries.ravel(), t.ravel()).reshape(t.shape)
        # A tile need not be much better than a noisy function.
        noise = np.minimum(exact.relative[entry], exact.absolute[entry] / tails)
        allowed = np.maximum(_TILE_SHARE * self.laws.tolerance, 2 * noise)
        per_radius = np.where(radius > 0, 1 / radius, 0)
        blur = np.spacing(np.abs(middle) + radius) * per_radius * self.axis.logarithmic
        samples = Samples(
            x, exact.low[entry], exact.high[entry], tails, allowed, blur[:, None, None]
        )
        large = (boxes[:, 1] > _PLAIN_WIDTH) & (boxes[:, 3] > _PLAIN_DEPTH)
        hurry = not (self.axis.logarithmic or self.laws.full_fits)
        fitted = fit_tiles(
            samples, large & (np.abs(score) - depth < _LIKELY_SCORE) & hurry, hurry and self.smooth
        )
        passed = (fitted.worst <= 1) & np.isfinite(per_radius)
        self.work += len(boxes)
        known = np.isfinite(x)
        self.reach = max(self.reach, float(np.abs(x).max()) if known.all() else math.inf)
        frames = np.zeros((len(boxes), TERMS))
        frames[:, :6] = np.c_[score, 1 / depth, middle, per_radius, fitted.scale, fitted.end]
        self._keep(boxes, frames, fitted, passed)
        own = np.where(passed, [fitted.absolute, fitted.relative], 0)
        inherited = np.max([exact.absolute[entry], exact.relative[entry]], axis=(2, 3))
        self.errors = np.maximum(self.errors, (_BETWEEN_CHECKS * own + inherited).max(axis=1))

        whole, somewhere = known.all(axis=(1, 2)), np.any(known.all(axis=2), axis=1)
        by_parameter = np.where(whole, fitted.along_parameter > _TILE_SHARE, somewhere)
        by_score = ~by_parameter | (whole & (fitted.along_score > fitted.along_parameter))
        by_parameter &= ~(whole & (boxes[:, 3] == 1) & (fitted.inevitable > 1))
        return passed, by_score & known.any(axis=(1, 2)), by_parameter

    def _keep(self, boxes: Array, frames: Floats, fitted: FittedTile, passed: Flags) -> None:
        self.kept.append((boxes[passed], frames[passed], fitted.coefficients[passed]))
        self.count += int(passed.sum())
        self.missing -= _mass(boxes[passed])

    def table(self) -> TileTable:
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
        index = np.zeros((len(edges), SCORE_SLOTS // depth), np.uint16)
        across = edges.searchsorted(np.cumsum(boxes[:, :2], axis=1))
        up = np.cumsum(boxes[:, 2:], axis=1) // depth
        for k, (left, right, bottom, top) in enumerate(np.c_[across, up].tolist()):
            index[left:right, bottom:top] = k
        # Between the nodes, draws may reach a little further than at them.
        reach = 2 * self.reach if self.kept else math.inf
        # A draw with no tile is held to the whole tolerance.
        absolute, relative = np.maximum(
            self.errors, self.laws.tolerance * (not index.all())
        ).tolist()
        return TileTable(self.axis, column, index, frames, tiles, (absolute, relative), reach)


def _halves(boxes: Array, start: int) -> Array:
    """Each box cut in two, along the axis whose start is in that column."""
    halves = np.repeat(boxes, 2, axis=0)
    halves[:, start + 1] //= 2
    halves[1::2, start] += halves[1::2, start + 1]
    return halves
