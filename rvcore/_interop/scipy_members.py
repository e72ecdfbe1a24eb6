"""The members of a scipy distribution with array parameters, as a function of those parameters."""

import math
from abc import ABC, abstractmethod
from functools import partial
from typing import Any, Self

import numpy as np

from rvcore._base.errors import LostFunctionError
from rvcore._base.storage import Storable
from rvcore._base.types import Array, Floats
from rvcore._interop.from_scipy import has_quick_density, is_discrete
from rvcore._interop.scipy_functions import (
    SCIPY_FAULTS,
    ScipyLogPdf,
    ScipyLogPmf,
    StandardForm,
    quietly,
)


class Members(Storable, ABC):
    """Called as f(x, *parameters), it is the log density or mass: NaN where scipy fails."""

    def __init__(self, standard: Any, names: tuple[str, ...]) -> None:
        self.names, self.discrete = names, is_discrete(standard)
        # If not, it is NaN everywhere, which leaves each entry to its full fit.
        self.quick = has_quick_density(standard)

    def state(self) -> dict[str, Any]:
        """scipy's objects travel as a function does, by value if they have no name."""
        return {"attributes": partial(dict, vars(self))}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        if state["attributes"].lost:
            raise LostFunctionError
        members = object.__new__(cls)
        vars(members).update(state["attributes"].function())
        return members

    @abstractmethod
    def member(self, values: tuple[Any, ...]) -> Any:
        """The distribution with these parameters, which may be numbers or arrays."""

    def __call__(self, x: Any, *values: Any) -> Floats:
        x, *spread = np.broadcast_arrays(x, *values)
        if not self.quick:
            return np.full(x.shape, math.nan)
        try:
            with quietly():
                return self._logs(x.flatten(), [v.flatten() for v in spread]).reshape(x.shape)
        except SCIPY_FAULTS:
            # A block that raises is called again entry by entry, so that the others are spared.
            if any(map(np.ndim, values)):
                raise
            return np.full(x.shape, math.nan)

    def _logs(self, x: Floats, values: list[Array]) -> Floats:
        def method(name: str) -> Any:
            def at(place: Any) -> Any:
                member = self.member(tuple(value[place] for value in values))
                return np.array(getattr(member, name)(x[place]), ndmin=1)

            return at

        # The adapters pick the points to ask again, so they get places rather than the points.
        places: Any = np.arange(len(x))
        if self.discrete:
            return ScipyLogPmf(method("pmf"), method("logpmf"))(places)
        return ScipyLogPdf(method("logpdf"), method("pdf"))(places)


class ClassicMembers(Members, tag="scipy_classic_members"):
    """Of an `rv_continuous` or `rv_discrete`. If `stacked`, the values form one vector shape."""

    def __init__(self, standard: StandardForm, stacked: bool) -> None:
        super().__init__(standard, tuple(standard.shapes))
        self.family, self.stacked = standard.dist, stacked

    def member(self, values: tuple[Any, ...]) -> Any:
        shapes = [np.stack(values, axis=-1)] if self.stacked else values
        return StandardForm(self.family, dict(zip(self.names, shapes, strict=True)))


class NewStyleMembers(Members, tag="scipy_new_style_members"):
    """scipy has no public way to change parameters, and a transformed law has no constructor."""

    def __init__(self, distribution: Any) -> None:
        super().__init__(distribution, tuple(distribution._original_parameters))
        self.parts = _taken_apart(distribution)

    def member(self, values: tuple[Any, ...]) -> Any:
        member = _put_together(self.parts)
        member._update_parameters(**dict(zip(self.names, values, strict=True)))
        return member


def _taken_apart(distribution: Any) -> list[tuple[type, dict[str, Any]]]:
    """The class and attributes of it, and of each law that it transforms, from the inside out.
    A copy or a pickle would call `__new__`, which turns a Normal into a StandardNormal."""
    attributes = dict(vars(distribution))
    # Its methods are bound to the object, which would be pickled along with them.
    attributes.pop("_method_cache", None)
    inner = _taken_apart(attributes.pop("_dist")) if "_dist" in attributes else []
    return [*inner, (type(distribution), attributes)]


def _put_together(parts: list[tuple[type, dict[str, Any]]]) -> Any:
    *inner, (kind, attributes) = parts
    distribution: Any = object.__new__(kind)
    vars(distribution).update(attributes | ({"_dist": _put_together(inner)} if inner else {}))
    distribution._method_cache = {}
    return distribution
