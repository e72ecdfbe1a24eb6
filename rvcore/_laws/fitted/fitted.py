"""The base of the fitted laws: a table for draws, and a deeper one for the tails beyond them."""

import math
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel
from rvcore._engine import drawing
from rvcore._fit.tolerance import FLOOR
from rvcore._formula.function import Function
from rvcore._laws.capabilities import Cut, Cuts
from rvcore._laws.compiled_readings import (
    OPPOSITE,
    in_turn,
    read_surely,
    tail_name,
    tail_reading,
    vector_log,
)
from rvcore._laws.fitted.own_density import LawDensity, family_of
from rvcore._laws.fitted.past_underflow import LEAST_TAIL, far_log_tail
from rvcore._laws.fitted.unchanged import Record
from rvcore._laws.law import Law, Reading

# Without its function, a table can be cut only to an interval that keeps this much of its mass.
LEAST_WITHOUT_FUNCTION = 1e-6


class Fitted(Cuts):
    """Each table has a `kernel`, a `reader` and a `tail`. The deep one is fitted on demand."""

    table: Any

    @cached
    def deep_table(self) -> Any:
        return self.table

    @cached
    def kernel(self) -> Kernel:
        kernel: Kernel = self.table.kernel
        return kernel

    def quantile(self, t: Floats) -> Floats:
        x, deep = drawing.apply(self.kernel, t), abs(t) < FLOOR / 2
        if deep.any():
            # Two fits differ within the tolerance; the seam must not make the quantile fall.
            seam = drawing.apply(self.kernel, np.copysign(FLOOR / 2, t[deep]))
            further = drawing.apply(self.deep_table.kernel, t[deep])
            x[deep] = np.where(t[deep] > 0, np.minimum(further, seam), np.maximum(further, seam))
        return x

    def reading(self, name: Reading) -> Kernel | None:
        if name not in OPPOSITE:
            return None
        return tail_reading(self, name, in_turn, self.table.reader(name.removeprefix("log")))

    def tail(self, x: Floats, upper: bool) -> Floats:
        flat = x.ravel()
        tail = read_surely(self, tail_name(upper), flat)
        if (deep := (tail < FLOOR) & self._splits(flat)).any() and not self.lost:
            tail[deep] = self.deep_table.tail(flat[deep], upper)
        return tail.reshape(x.shape)

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        return vector_log(self.tail(x, upper))

    def _splits(self, x: Floats) -> Any:
        """Whether there may be mass on both sides of x."""
        return (x > self.low if self.density else x >= self.low) & (x < self.high)


class Normalised(Fitted):
    """One that was fitted to a density or a pmf, and keeps it with the log of its total."""

    function: Function
    log: bool
    log_total: tuple[float, float]
    # What kept set-up from ruling out mass between the points that it saw.
    obstacle: str | None = None
    # The values of the function that last passed `verify`, and need not be judged again.
    _verified: bytes | None = None

    def describe(self) -> str:
        return self.function.describe()

    @property
    def unscanned(self) -> str | None:
        own = self.function
        return own.law.unscanned if isinstance(own, LawDensity) else self.obstacle

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        logs = super().log_tail(x, upper)
        far = logs < math.log(LEAST_TAIL)
        has_logs = self.log or self.function.tape is not None
        if has_logs and far.any() and (far := far & self._splits(x)).any() and not self.lost:
            logs[far] = far_log_tail(self, np.asarray(x)[far], upper, logs[far])
        return logs

    def verify(self) -> None:
        """Call before the function: raises DensityError if that is no longer what was fitted."""
        if self.function.tape is None and not isinstance(self.function, LawDensity):
            with np.errstate(all="ignore"):
                found = self.function.peek(self._record.x).tobytes()
                if found != self._verified:
                    self._record.check(self.function, lambda y: np.exp(self.normalised(y)))
                    self._verified = found

    @cached
    def _record(self) -> Record:
        raise NotImplementedError

    def normalised(self, values: Any) -> Any:
        """Our log density or log pmf, from the function's values."""
        return self.less_total(values if self.log else np.log(values))

    def log_heights(self, x: Floats) -> Floats:
        """The function's own, which for a formula hold beyond the floats."""
        return self.function(x) if self.log else self.function.log_values(x)

    def less_total(self, logs: Any) -> Any:
        return (logs - self.log_total[0]) - self.log_total[1]

    def as_cut(self, part: "Normalised") -> Cut:
        return Cut(part, sum(np.subtract(part.log_total, self.log_total)))

    def _whole_family(self) -> Law | None:
        family = family_of(self.function)
        return family if family and (family.low, family.high) == (self.low, self.high) else None

    def mean(self) -> Parameter:
        return family.mean() if (family := self._whole_family()) else super().mean()

    def var(self) -> Parameter:
        return family.var() if (family := self._whole_family()) else super().var()
