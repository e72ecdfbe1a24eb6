"""How the public classes appear to `help`, to completion and in the reference."""

from typing import TypeVar

_Class = TypeVar("_Class", bound=type)


def public_names(instance: object) -> list[str]:
    """A `__dir__` that leaves out private names."""
    return [name for name in object.__dir__(instance) if name[0] != "_" or name.endswith("__")]


def owns_its_members(cls: _Class) -> _Class:
    """Place the public methods in the class's module, or the reference takes them for imports.

    Those of a private, compiled base become its own. They are not wrapped, which would slow a
    scalar call.
    """
    base = cls.__bases__[0]
    compiled = {} if base.__module__ == cls.__module__ else vars(base)
    for name, member in {**compiled, **vars(cls)}.items():
        if not name.startswith("_"):
            setattr(cls, name, member)
            if callable(member):
                member.__module__, member.__qualname__ = cls.__module__, f"{cls.__name__}.{name}"
    return cls
