"""The adapter that makes a function that could not be recorded vectorised, float64 and checked."""

import math
from typing import Any, NoReturn, Self

import numpy as np

from rvcore._base import annotated, arrays
from rvcore._base.errors import DensityError
from rvcore._base.storage import StoredFunction
from rvcore._base.types import Floats, UserFunction
from rvcore._core import formula
from rvcore._formula.bound import Bound
from rvcore._formula.function import Function
from rvcore._formula.mixing import rescales_itself

# The most points in one call, to bound what the function may allocate.
CHUNK = 1 << 14
_STATE = "name", "raw", "point_shape", "vectorised", "needs_integers", "obstacle", "remembered"
# A value has changed if it is off by this share: far more than platforms differ in a float64
# formula, and little more than the default tolerance. The second is the same for float32.
_CHANGED, _CHANGED_SINGLE = 1e-9, 1e-5
# A function that is random may differ from call to call by this many times what two calls did.
_NOISE_MARGIN = 30
# A value depends on the other points in its call if they change it by this share.
_MIXED, _UNDERFLOWED = 1e-3, 1e-300
UNRECORDED = "a function that was not recorded"
_TAKE_ARGS = "pdf", "logpdf", "cdf", "ppf", "pmf", "logpmf"
# How `math` complains: in the first way up to Python 3.13, and in the others since.
_DOMAIN_ERRORS = "math domain error", "expected a ", "expected argument value"
# How numpy complains of arrays whose shapes do not match, and of an array where a number must be.
_BROADCAST_ERRORS = "operands could not be broadcast", "shape mismatch"
_SCALAR_ERRORS = "The truth value of an array", "only 0-dim", "only length-1", "only size-1"


def _is_range_error(error: Exception) -> bool:
    """Whether scalar arithmetic raised where numpy would have given inf or NaN."""
    return isinstance(error, OverflowError | ZeroDivisionError) or (
        type(error) is ValueError and str(error).startswith(_DOMAIN_ERRORS)
    )


class _ShapeError(ValueError, TypeError):
    """The function gives several numbers for one point."""

    def __init__(self, name: str, symptom: str, takes_args: bool) -> None:
        advice = (
            ". If it reads an array of parameters from outside, make that an argument, and pass "
            f"it in `args`: from_{name}(lambda x, a: ..., args=(a,))"
        )
        super().__init__(f"{name} must give one number a point, {symptom}{advice * takes_args}")

    def __reduce__(self) -> tuple[Any, ...]:
        return ValueError, self.args


# Where they are one size, as on Windows, ctypes calls an int a long.
_LONG_IS_INT = np.dtype("l").itemsize == np.dtype("i").itemsize


class _LowLevel:
    """A scipy.LowLevelCallable, with any signature that scipy.integrate.quad takes."""

    def __init__(self, name: str, function: Any, dimension: int | None) -> None:
        allowed = formula.SIGNATURES[0 if dimension is None else 2 :]
        signature = function.signature
        if _LONG_IS_INT:
            signature = signature.replace("(long,", "(int,")
        if signature not in allowed:
            raise ValueError(f"{name} has signature {function.signature!r}, not one of {allowed}")
        self.function, self.dimension = function, dimension or 1
        self.form = formula.SIGNATURES.index(signature)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a function pointer means nothing in another process")

    def __call__(self, x: Floats) -> Floats:
        capsule = tuple.__getitem__(self.function, 0)
        points = np.array(x, float, order="C").reshape(-1, self.dimension)
        return formula.call(capsule, self.form, points)


class BlackBox(Function, tag="function_adapter"):
    """Range errors from scalar code become NaN, which is ordinary far from the mass.
    `raise_own_error` brings one back if it mattered.
    """

    fields: tuple[str, ...] = ("raw",)

    def __init__(
        self, name: str, raw: UserFunction, dimension: int | None = None, obstacle: str = UNRECORDED
    ) -> None:
        if type(raw).__name__ == "LowLevelCallable":
            raw = _LowLevel(name, raw, dimension)
        if type(raw) is np.vectorize and not (raw.otypes or raw.signature):
            # It would cast every value to the type of the first, which may be the integer 0.
            raw = np.vectorize(raw.pyfunc, otypes=[float])
        if not callable(raw):
            raise TypeError(f"{name} must be callable, not {arrays.shown(raw)}")
        self.name, self.raw, self.obstacle = name, raw, obstacle
        self.point_shape = () if dimension is None else (dimension,)
        self.vectorised = None

    @classmethod
    def of_arrays(cls, name: str, raw: UserFunction) -> Self:
        """For a function of our own, which is known to be vectorised."""
        function = cls(name, raw, obstacle="a function of scipy's")
        function.vectorised = True
        return function

    def state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _STATE}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        function = cls(state["name"], state["raw"])
        vars(function).update({name: state[name] for name in _STATE})
        function.obstacle = function.obstacle or UNRECORDED
        if len({len(part) for part in function.remembered or ()}) > 1:
            raise ValueError("the remembered values of a function differ in length")
        return function

    def __call__(self, x: Floats) -> Floats:
        points = x.reshape(-1, *self.point_shape)
        values = np.empty(len(points))
        with np.errstate(all="ignore"):
            for start in range(0, len(points), CHUNK):
                values[start : start + CHUNK] = self._evaluate(points[start : start + CHUNK])
        return values.reshape(x.shape[: x.ndim - len(self.point_shape)])

    def remember(self, x: Floats) -> None:
        """Record its values at a few points that have mass, for `verify`."""
        values, again = self(x), self(x)
        with np.errstate(all="ignore"):
            sound = np.isfinite(values - again)
            x, values, again = x[sound], values[sound], again[sound]
            # Logs and quantiles may cancel to zero, so their error follows their typical size.
            size = abs(values) + (0 if self.name == "pdf" else np.sum(abs(values)) / len(values))
            noise = np.nanmax(abs(values - again) / size, initial=0)
            single = (values.astype(np.float32) == values).all()
            share = (_CHANGED_SINGLE if single else _CHANGED) + _NOISE_MARGIN * noise
        self.remembered = x, values, share * size

    def verify(self) -> None:
        """Raise DensityError unless it still gives the values that `remember` saw."""
        if self.remembered is not None:
            x, expected, slack = self.remembered
            with np.errstate(all="ignore"):
                found = self._evaluate(x)
            # This comes before every draw, and as a rule not one bit has changed.
            if found.tobytes() != expected.tobytes():
                self.compare(x, found, expected, slack)

    def compare(self, x: Floats, found: Floats, expected: Floats, slack: Floats) -> None:
        """Raise DensityError if what was `found` from it at x is not what set-up saw."""
        same = abs(found - expected) <= slack
        if same.all():
            return
        if isinstance(self.raw.raw if type(self.raw) is Bound else self.raw, StoredFunction):
            cause = (
                "A pickle finds its function by name, and here that name stands for another "
                "function, or reads other globals. Restore it, or build the sampler afresh."
            )
        else:
            cause = (
                "It probably reads a variable that has changed, as lambdas made in a loop do. Bind "
                "the value, as in `lambda x, s=s: ...`, or build the sampler afresh."
            )
        k = same.argmin()
        raise DensityError(
            f"{self.name} has changed since set-up: at x = {x[k].tolist()!r} it leads to "
            f"{found[k]:.12g}, and no longer to {expected[k]:.12g}. {cause}"
        )

    def peek(self, points: Floats) -> Floats:
        """The values at a list of points, for a hot loop. They may be the function's own buffer."""
        return np.ascontiguousarray(self._evaluate(points))

    def raise_own_error(self, x: Any) -> None:
        """Let the exception behind a NaN at `x` reach the user, if there was one."""
        if not self.vectorised:
            with np.errstate(all="ignore"):
                self.raw(self._argument(x))

    def leaves_floats_at(self, x: float, under: bool) -> bool:
        """Whether a value on the way to its result overflows, or else underflows."""
        try:
            watched: dict[str, Any] = {"under" if under else "over": "raise"}
            with np.errstate(all="ignore", **watched):
                self.raw(np.array([x]) if self.vectorised else self._argument(x))
        except FloatingPointError:
            return True
        except OverflowError:
            return not under
        return False

    def _argument(self, point: Any) -> Any:
        return np.array(point) if self.point_shape else np.float64(point)

    def _evaluate(self, points: Floats) -> Floats:
        if not len(points):
            return np.empty(0)
        if self.vectorised is None:
            return self._first_call(points)
        if not self.vectorised:
            return self._one_by_one(points)
        return self.as_values(self.raw(points.copy()), len(points))

    def as_values(self, result: Any, count: int) -> Floats:
        """What it returned for so many points, as a list of floats."""
        values = self.as_floats(result)
        if values.size != count:
            raise ValueError(f"{self.name} returned shape {values.shape} for {count} points")
        return values.reshape(-1)

    def _first_call(self, points: Floats) -> Floats:
        """Find out whether the function takes arrays."""
        if len(points) < 8:
            return self._first_call(np.resize(points, (11, *self.point_shape)))[: len(points)]
        refusal, mixes = None, False
        try:
            values = self.as_floats(self.raw(points.copy())).flatten()
            if (mixes := len(values) == len(points)) and self._is_pointwise(points, values):
                self.vectorised = True
                return values
        except Exception as error:
            refusal = error
        if mixes and rescales_itself(self._flat, points, self.name.startswith("log"), values):
            raise DensityError(
                f"{self.name} rescales its values by the others in the same call, as "
                "exp(ll - ll.max()) and w / w.sum() do, so that no two calls agree. Leave that "
                "step out: a density need not be normalised, and its log may be given instead."
            )
        try:
            values = self._one_by_one(points)
        except Exception as error:
            if isinstance(error, _ShapeError) and type(refusal) in (TypeError, ValueError):
                raise
            for symptom, signs in (refusal, _BROADCAST_ERRORS), (error, _SCALAR_ERRORS):
                if not self.point_shape and str(symptom).startswith(signs):
                    raise self._misshapen(f"but it failed ({str(symptom).strip()})") from symptom
            # These are what an array does to scalar code; any other is the function's own.
            if refusal is None or type(refusal) in (TypeError, ValueError, AssertionError):
                unfit_for_scalars = isinstance(error, TypeError | IndexError | AttributeError)
                if refusal is None or not unfit_for_scalars:
                    raise
            raise refusal from None
        self.vectorised = False
        return values

    def _flat(self, points: Floats) -> Floats:
        return self.as_floats(self.raw(points.copy())).flatten()

    def _is_pointwise(self, points: Floats, values: Floats) -> bool:
        """Catches a sum or a maximum over the argument, and data that happened to broadcast."""

        def agree(first: Floats, again: Floats) -> bool:
            return again.shape == first.shape and np.allclose(
                again, first, _MIXED, _UNDERFLOWED, True
            )

        # Any spread of the points may hold the maximum, but a pair of low ones does not.
        lowest = int(np.nan_to_num(values, nan=math.inf, neginf=math.inf).argmin())
        # A sum that holds a vast point may ruin all the values, but not those of a modest one.
        modest = int(abs(np.log(abs(points).reshape(len(points), -1).max(axis=1))).argmin())
        for some in slice(None, None, len(points) // 6), [lowest] * 2, [modest] * 2:
            if not agree(values[some], again := self._flat(points[some])):
                # If it disagrees even with itself it is noisy, and single points will not help.
                return again.shape == values[some].shape and not agree(
                    again, self._flat(points[some])
                )
        return True

    def _one_by_one(self, points: Floats) -> Floats:
        values = []
        for point in points:
            try:
                value = self.raw(self._argument(point))
            except (ArithmeticError, ValueError) as error:
                if not _is_range_error(error):
                    raise
                value = math.nan
            values.append(value if isinstance(value, float) else self._as_float(value))
        return np.array(values)

    def _as_float(self, value: Any) -> float:
        # Python's power of a negative float is complex, where numpy's is NaN.
        if type(value) is complex and value.imag:
            return math.nan
        array = self.as_floats(value)
        if array.size != 1:
            raise self._misshapen(f"not shape {array.shape}")
        return float(array.item())

    def _misshapen(self, symptom: str) -> _ShapeError:
        return _ShapeError(self.name, symptom, self.name in _TAKE_ARGS and not self.point_shape)

    def as_floats(self, values: Any) -> Floats:
        if type(values) is np.ndarray and values.dtype == float:
            return values
        if type(values) not in annotated.PLAIN and annotated.common_unit(result=values) is not None:
            # A density is known only up to a constant, so its unit does not matter.
            if self.name in ("pdf", "pmf"):
                values = annotated.bare(values)
            else:
                values = annotated.stripped(f"the result of {self.name}", values)
        if isinstance(values, np.ndarray) and type(values) is not np.ndarray:
            values = np.ma.filled(np.ma.asarray(values, float), np.nan)
        return arrays.floats(f"the result of {self.name}", values)


class IntegerBlackBox(BlackBox, tag="integer_function"):
    """A function on the integers. It gets them as floats, which cannot wrap around, unless it
    insists on Python's own, as `math.factorial` and list indexing do."""

    def _argument(self, point: Any) -> Any:
        return int(point) if self.needs_integers else np.float64(point)

    def _first_call(self, points: Floats) -> Floats:
        try:
            return super()._first_call(points)
        except (TypeError, IndexError, AttributeError):
            if self.needs_integers:
                raise
            self.needs_integers = True
        return super()._first_call(points)
