"""The mass of intervals in a table, by sums alone, so that faint ones keep their digits."""

from collections.abc import Callable

import numpy as np

from rvcore._base.types import Floats, Indices

Inside = Callable[[Floats, Floats], Floats]


class StretchSums:
    """For the stretches between `points`. Rows of tables may be laid end to end."""

    def __init__(self, points: Floats, masses: Floats) -> None:
        self.points = points
        # The sums of 1, 2, 4, ... neighbours.
        self.levels = [masses]
        while len(last := self.levels[-1]) > 1:
            self.levels.append(last[:-1:2] + last[1::2])

    def between(
        self, low: Floats, high: Floats, inside: Inside, places: Indices | None = None
    ) -> Floats:
        """`inside` weighs intervals that lie in one stretch each. `places` holds the stretches of
        the bounds, and is needed if the points are not sorted."""
        if places is None:
            low, high = np.clip([low, high], self.points[0], self.points[-1])
            found = self.points.searchsorted(low, "right"), self.points.searchsorted(high)
            places = np.clip(found, 1, len(self.points) - 1) - 1
        first, last = places
        total = self._whole(first + 1, last)
        for start, stop in (
            (low, np.minimum(self.points[first + 1], high)),
            (np.where(last > first, self.points[last], high), high),
        ):
            total += np.where(start < stop, inside(start, stop), 0)
        return np.where(low < high, total, 0)

    def _whole(self, start: Indices, stop: Indices) -> Floats:
        total = np.zeros(len(start))
        for sums in self.levels:
            if not (left := start < stop).any():
                break
            total += (left & start % 2) * sums.take(start, mode="clip")
            total += (left & stop % 2) * sums.take(stop - 1, mode="clip")
            start, stop = (start + 1) // 2, stop // 2
        return total
