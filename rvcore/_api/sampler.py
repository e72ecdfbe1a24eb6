"""`Sampler`: anything that can be drawn from."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NoReturn, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.public import owns_its_members, public_names
from rvcore._base import annotated, arrays, storage
from rvcore._base.extras import extra
from rvcore._base.types import Array, Lengths, Size
from rvcore._core.draw import Drawer
from rvcore._engine.source import Source
from rvcore._laws.composed.affine import affine
from rvcore._laws.composed.signed import signed
from rvcore._laws.composed.sums import Sum

# Keyed by the BitGenerator, which `numpy.random.set_bit_generator` may replace.
_global_generator = lru_cache(maxsize=1)(np.random.Generator)


@owns_its_members
class Sampler(Drawer):
    """Anything that can be drawn from. Immutable, and safe to share between threads.

    Samplers come from the constructors and from other samplers; the class is not called directly.
    """

    __module__ = "rvcore"
    __slots__ = ("__weakref__",)
    _holds: type = Source
    # Makes `array * sampler` come here, rather than loop over the array.
    __array_ufunc__ = None
    __dir__ = public_names
    _source: Source

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    def __repr__(self) -> str:
        return f"<Sampler {self._source.describe()}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.methodcaller("__new__", type(self)), (type(self),), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        return storage.stored(self._source)

    def __setstate__(self, state: dict[str, Any]) -> None:
        Sampler.__init__(self, storage.restored(state))

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @overload
    def rvs(self, size: None = None, random_state: Any = None) -> Any: ...
    @overload
    def rvs(self, size: Lengths, random_state: Any = None) -> Array: ...
    def rvs(self, size: Size = None, random_state: Any = None) -> Any:
        """`sample` under scipy's name, for code that expects a frozen scipy distribution.

        As in scipy, a `random_state` of None or `numpy.random` means numpy's global state, which
        `numpy.random.seed` sets. Anything else is read as `sample` reads `rng`.
        """
        if random_state is None or random_state is np.random:
            random_state = _global_generator(np.random.mtrand.get_bit_generator())
        elif type(random_state) is not np.random.Generator:
            random_state = np.random.Generator(checks.bit_generator(random_state, "random_state"))
        return self.sample(size, rng=random_state)

    def symmetrize(self) -> Sampler:
        """The sampler with a fair random sign: half-normal to normal."""
        with np.errstate(all="ignore"):
            return self._around(signed(self._numbers))

    def sum_of(self, n: int) -> Sampler:
        """The sampler of a sum of `n` independent draws: exponential to Erlang."""
        return Sampler(Sum(self._numbers, checks.count("n", n, least=1)))

    def __add__(self, shift: ArrayLike) -> Sampler:
        return self._operate("shift", shift, lambda b: (b, 1.0))

    def __sub__(self, shift: ArrayLike) -> Sampler:
        return self._operate("shift", shift, lambda b: (-b, 1.0))

    def __rsub__(self, shift: ArrayLike) -> Sampler:
        return self._operate("shift", shift, lambda b: (b, -1.0))

    def __mul__(self, factor: ArrayLike) -> Sampler:
        return self._operate("factor", factor, lambda a: (0.0, a))

    def __truediv__(self, divisor: ArrayLike) -> Sampler:
        return self._operate("divisor", divisor, lambda a: (0.0, a))

    def __neg__(self) -> Sampler:
        return self * -1

    __radd__, __rmul__ = __add__, __mul__

    def _operate(
        self, role: str, operand: ArrayLike, loc_and_scale: Callable[[Any], tuple[Any, Any]]
    ) -> Sampler:
        if isinstance(operand, Sampler):
            raise TypeError("samplers combine only with numbers; see sum_of and mixture")
        value = checks.finite(f"the {role}", operand)
        if role != "shift":
            checks.require(f"the {role}", value, abs(value) > 1e-308, "non-zero")
        whole = np.asarray(annotated.bare(operand)).dtype.kind in "iub"
        if whole and self._source.integer:
            checks.require(f"the {role}", value, abs(value) < 2**53, "below 2**53 in size")
        if not self._source.event:
            arrays.broadcast(**{"the sampler": self._source, f"the {role}": value})
        with np.errstate(all="ignore"):
            return self._around(
                affine(self._numbers, *loc_and_scale(value), role == "divisor", whole)
            )

    @property
    def _numbers(self) -> Source:
        """The source, for an operation that needs its draws to be numbers."""
        return self._source

    def _around(self, source: Source) -> Sampler:
        """The public object for the result of an operation."""
        return Sampler(source)

    def _sample(self, size: Size, rng: Any, out: Array | None, workers: int) -> Any:
        """All of `sample` but its shortcut."""
        source = self._source
        plain = type(rng) is np.random.Generator and type(workers) is int and workers == 1
        if plain and size is None and out is None and source.scalar_dtype is not None:
            draw = np.empty((), source.scalar_dtype)
            source.fill(draw, rng.bit_generator, 1)
            return draw.item()
        return self._sample_by(source.fill, size, rng, out, workers)

    def _sample_with_bar(self, size: Size, rng: Any, out: Array | None, workers: int) -> Any:
        tqdm, source = extra("tqdm.auto", "progress").tqdm, self._source

        def fill(draws: Array, bits: Any, threads: int) -> None:
            count = len(draws.reshape(-1, *source.event))
            with tqdm(total=count, unit=" draws") as bar:
                source.fill(draws, bits, threads, bar.update)

        return self._sample_by(fill, size, rng, out, workers)

    def _sample_by(
        self,
        fill: Callable[[Array, Any, int], None],
        size: Size,
        rng: Any,
        out: Array | None,
        workers: int,
    ) -> Any:
        """Every check comes before the generator is touched."""
        source = self._source
        shape = checks.result_shape(size, out, source.shape, source.event) + source.event
        threads = checks.workers(workers)
        if out is not None:
            checks.check_out(out, source.out_dtypes)
        dtype = source.out_dtypes[0] if out is None else out.dtype
        source.check_range(dtype)
        bits = checks.bit_generator(rng)

        draws = out if out is not None and out.flags.c_contiguous else np.empty(shape, dtype)
        if draws.size:
            fill(np.asarray(draws), bits, threads)
        if out is None:
            return draws.item() if size is None and not shape else draws
        if draws is not out:
            out[...] = draws
        return out
