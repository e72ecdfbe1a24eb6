"""A property that is computed once."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any


class _Cached:
    """Takes no lock. On Python 3.11, functools.cached_property holds one for all the instances of
    a class, so two threads that nest two classes in opposite orders wait for ever.

    Threads that race may each compute the value. All of them then get the first that was stored.
    """

    def __init__(self, compute: Callable[[Any], Any]) -> None:
        self.compute, self.name, self.__doc__ = compute, compute.__name__, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        return instance.__dict__.setdefault(self.name, self.compute(instance))


if TYPE_CHECKING:
    # Type checkers know how that one may be overridden.
    from functools import cached_property as cached
else:
    cached = _Cached

__all__ = ["cached"]
