"""The atoms of a law that is given by its quantile function, which is flat across each of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.floats import SMALLEST, between
from rvcore._base.types import Flags, Floats
from rvcore._engine import elementary
from rvcore._laws.law import nearest_of

# The search starts from 1024 even places, off the round numbers, and two to an octave in the tails.
_BODY = (np.arange(1024) + 0.382) / 1024
_TAILS = elementary.exp2(np.arange(-100, -18) / 2)
# A flat between two of them dents the rise there. So many of the deepest dents are magnified
# eightfold, for as long as that deepens them. One under the last share of the rise is rounding.
_MOST_DENTS, _LENS_POINTS, _LEAST_DENT = 32, 25, 1e-9
# A flat of fewer steps of the uniform than this may be the rounding of u inside the formula.
_LEAST_STEPS = 8
# A neighbour this near is rounding: in ulps, or as a share of the size of x, which allows for a
# float32 and for a sum that has cancelled.
_ROUNDING_ULPS, _ROUNDING_SHARE = 16, 2.0**-20
# Beside a plateau of rounding, the function moves by no more than this many such gaps over this
# share of the plateau's length. Beside a true atom it runs away.
_CROWDED_GAPS, _BESIDE = 16, 1 / 16
# Listing takes about a hundred calls for each atom.
_MOST_ATOMS = 1 << 15
# Mass outside the listed atoms that is only their own run of smaller ones, in steps of the uniform.
_DUST_STEPS = 1 << 17


class Listing(NamedTuple):
    values: Floats
    edges: Floats
    """The uniforms inside (0, 1) at which a flat starts or stops."""
    complete: bool
    """False if there are too many to list."""
    holds_everything: bool


class Flats:
    """Probes find some flats, and then each gap between two is probed until no more turn up."""

    def __init__(
        self, quantile: Callable[[Floats], Floats], cdf: Callable[[Floats], Floats], step: float
    ) -> None:
        """`quantile` tells uniforms apart if they differ by `step`."""
        self.quantile, self.cdf, self.step, self.least = quantile, cdf, step, _LEAST_STEPS * step
        self.body = quantile(_BODY)
        self.spread = float(self.body[-100] - self.body[100])
        flat = self._on_flats(_BODY, self.body)
        below, upto, is_atom = self._measure(flat[:: len(flat) // 16 + 1])
        if 2 * len(flat) > len(np.unique(self.body)) and 2 * is_atom.sum() < len(is_atom):
            # The body is all plateaus of rounding, as when u is a float32, and so are the tails.
            self.least = max(self.least, _LEAST_STEPS * float(np.median((upto - below)[~is_atom])))
            flat = self._on_flats(_BODY, self.body)
        tails = np.append(_TAILS, 1 - _TAILS)
        self.suspects = np.union1d(flat, self._on_flats(tails, quantile(tails)))
        self.suspects = np.union1d(self.suspects, self._in_dents())
        self.exist = bool(2 * is_atom.sum() > len(is_atom) or self._measure(self.suspects)[2].any())

    def _on_flats(self, u: Floats, x: Floats) -> Floats:
        """Those of the quantiles x at u that hold for a little longer."""
        return np.unique(x[self.quantile(np.minimum(u + self.least / 2, 1)) == x])

    def _in_dents(self) -> Floats:
        """The values of flats that are too short for a probe to have hit them."""
        dents = _dents(self.body)
        is_deepest = (dents > _LEAST_DENT) & (dents >= np.roll(dents, 1))
        cells = np.flatnonzero(is_deepest & (dents >= np.roll(dents, -1)))
        cells = cells[dents[cells].argsort(kind="stable")[-_MOST_DENTS:]]
        low, high, depth, found = _BODY[cells - 1], _BODY[cells + 2], dents[cells], [np.empty(0)]
        while len(low):
            u = between(low, high, _LENS_POINTS)
            x = self.quantile(u)
            found.append(x[:, 1:][np.diff(x) == 0])
            dents = _dents(x)
            deeper = (dents.max(axis=1) > depth / 2) & (high - low > _LENS_POINTS * self.least)
            rows = np.flatnonzero(deeper & (np.diff(x) > 0).all(axis=1))
            cells = dents[rows].argmax(axis=1)
            low, high, depth = u[rows, cells - 1], u[rows, cells + 2], dents[rows, cells]
        return np.concatenate(found)

    @cached
    def listing(self) -> Listing:
        # For each atom in order: its value, and the probability below it and up to it.
        found, tried = np.empty((3, 0)), np.empty(0)
        x = self.suspects if self.exist else tried
        while len(x) and found.shape[1] + len(x) <= _MOST_ATOMS:
            below, upto, is_atom = self._measure(x)
            found = np.hstack([found, np.array([x, below, upto])[:, is_atom]])
            found = found[:, found[0].argsort(kind="stable")]
            u = np.setdiff1d(self._probes(*self._gaps(found)), tried)
            tried = np.append(tried, u)
            x = np.setdiff1d(self._on_flats(u, self.quantile(u)), found[0])

        values, edges = found[0], np.setdiff1d(found[1:], [0, 1])
        if len(x):
            return Listing(values, edges, False, bool(np.isin(self.body, values).all()))
        start, stop = self._gaps(found)
        if (stop - start).sum() >= _DUST_STEPS * self.step:
            return Listing(values, edges, True, False)
        dust = [np.arange(a, b, self.step) + self.step for a, b in zip(start, stop, strict=True)]
        dust.append(np.ldexp(self.step, -np.arange(8)))
        return Listing(np.union1d(values, self.quantile(np.concatenate(dust))), edges, True, True)

    @staticmethod
    def _gaps(found: Floats) -> tuple[Floats, Floats]:
        start, stop = np.append(0, found[2]), np.append(found[1], 1)
        return start[start < stop], stop[start < stop]

    def _probes(self, start: Floats, stop: Floats) -> Floats:
        """The middle of each gap, and both its ends, where a neighbouring atom would be."""
        wide = stop - start > self.least
        start, stop = start[wide], stop[wide]
        return np.ravel([start + self.least / 4, (start + stop) / 2, stop - self.least * 3 / 4])

    def _measure(self, x: Floats) -> tuple[Floats, Floats, Flags]:
        """The probability below each x and up to it, and whether it is a true atom."""
        below, upto = self.cdf(np.array([np.nextafter(x, -np.inf), x]))
        is_atom = (upto - below > self.least) & np.isfinite(x)
        x, edges = x[is_atom], np.array([below, np.nextafter(upto, 2)])[:, is_atom]
        further = edges + np.outer([-_BESIDE, _BESIDE], edges[1] - edges[0])
        gap, run = abs(self.quantile(np.clip([edges, further], SMALLEST, 1)) - x)
        ulps = _ROUNDING_ULPS * np.spacing(abs(x))
        # Whole numbers are meant, however large they are.
        near = (gap <= _ROUNDING_SHARE * np.maximum(abs(x), self.spread)) & (gap % 1 != 0)
        crowded = ((gap <= ulps) | near) & (run <= _CROWDED_GAPS * gap) & (gap > 0)
        is_atom[is_atom] = ~crowded.any(axis=0)
        return below, upto, is_atom

    def mass(self, x: Floats) -> Floats:
        below, upto, is_atom = self._measure(x.ravel())
        # The least atoms of a discrete law are too short to tell by their own flats.
        if (upto > below)[~is_atom].any() and self.listing.holds_everything:
            is_atom[:] = True
        return np.where(is_atom, upto - below, 0).reshape(x.shape)

    def nearest(self, x: Floats) -> Floats:
        if self.listing.complete:
            return nearest_of(self.listing.values, x)
        u = self.cdf(x)
        below, above = self.quantile(np.clip([u, np.nextafter(u, 2)], SMALLEST, 1))
        return np.asarray(np.where(x - below < above - x, below, above))


def _dents(x: Floats) -> Floats:
    """How far the log of each rise along a row departs from its neighbours'. Zero at the ends."""
    dents = np.zeros(np.diff(x).shape)
    dents[..., 2:-2] = np.nan_to_num(abs(np.diff(elementary.log(np.diff(x)), 4)), posinf=0)
    return dents
