"""The state in a pickle: plain dicts, tuples, numbers and bytes, with a version and a checksum.

An object is stored as its class's tag and the arguments of its constructor. Tags and field names
are the format: to change one, raise FORMAT and translate the old states, as format_1.py does.
"""

import importlib
import pickle
import sys
import zlib
from contextlib import suppress
from typing import Any, ClassVar, Self

import numpy as np

from rvcore._base import format_1
from rvcore._base.caching import cached
from rvcore._base.errors import LostFunctionError

FORMAT = 2
_PYTHON = sys.implementation.cache_tag


class _LaterReleaseError(ValueError):
    def __init__(self, evidence: str) -> None:
        super().__init__(
            f"the stored sampler {evidence}. It is from a later release: upgrade rvcore."
        )


class Storable:
    # The arguments of the constructor, which are also attributes.
    fields: tuple[str, ...] = ()
    # Whether its draws call the user's functions, which must then travel by any means.
    needs_functions = False
    kinds: ClassVar[dict[str, type["Storable"]]] = {}

    # The name of its kind in a pickle. A subclass that declares none is stored as its parent.
    tag: ClassVar[str]

    def __init_subclass__(cls, tag: str | None = None) -> None:
        if tag is not None:
            assert tag not in cls.kinds, f"the tag {tag} is taken"
            cls.tag, cls.kinds[tag] = tag, cls

    @property
    def lost(self) -> bool:
        """Whether a function that it was built from stayed behind when it was pickled."""
        return any(part.lost for part in self.held() if isinstance(part, Storable | StoredFunction))

    def held(self) -> list[Any]:
        """The values of its fields, with tuples unpacked."""
        fields = [getattr(self, field) for field in self.fields]
        return [part for f in fields for part in (f if isinstance(f, tuple) else [f])]

    def state(self) -> dict[str, Any]:
        return {field: getattr(self, field) for field in self.fields}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return cls(*(state[field] for field in cls.fields))


class StoredFunction:
    """A user's function that is unpickled on first use, so that draws never wait on its module."""

    def __init__(self, by_name: bytes | None, by_value: bytes | None, python: str) -> None:
        self.by_name, self.by_value, self.python = by_name, by_value, python

    @classmethod
    def of(cls, function: Any, needed: bool) -> "StoredFunction":
        if isinstance(function, cls):
            return function
        by_name = by_value = None
        # Pickling fails in many ways, and each only means that the function stays behind.
        with suppress(Exception):
            by_name = pickle.dumps(function, protocol=4)
        if needed:
            with suppress(Exception):
                by_value = importlib.import_module("cloudpickle").dumps(function, protocol=4)
        return cls(by_name, None if by_value == by_name else by_value, _PYTHON)

    @cached
    def function(self) -> Any:
        # Byte code runs only on the Python that wrote it.
        for data in self.by_value if self.python == _PYTHON else None, self.by_name:
            if data is not None:
                with suppress(Exception):
                    return pickle.loads(data)
        return None

    @property
    def lost(self) -> bool:
        return self.function is None

    def __call__(self, x: Any, *args: Any) -> Any:
        if self.lost:
            raise LostFunctionError
        return self.function(x, *args)


def _encode(value: Any, needed: bool) -> Any:
    if isinstance(value, Storable):
        needed |= value.needs_functions
        fields = {name: _encode(field, needed) for name, field in value.state().items()}
        return {"kind": value.tag, **fields}
    if isinstance(value, np.ndarray) and value.dtype.kind in "OTV":
        return {"kind": "objects", "items": list(value)}
    if isinstance(value, np.ndarray):
        little = value.astype(value.dtype.newbyteorder("<"), copy=False)
        return {
            "kind": "array",
            "dtype": little.dtype.str,
            "shape": value.shape,
            "data": little.tobytes(),
        }
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, tuple) and not callable(value):
        return tuple(_encode(item, needed) for item in value)
    if callable(value):
        stored = StoredFunction.of(value, needed)
        return {
            "kind": "function",
            "by_name": stored.by_name,
            "by_value": stored.by_value,
            "python": stored.python,
        }
    return {"kind": "object", "items": [value]}


def _decode(node: Any) -> Any:
    if isinstance(node, tuple):
        return tuple(map(_decode, node))
    if not isinstance(node, dict):
        return node
    match node["kind"]:
        case "array":
            stored = np.frombuffer(node["data"], node["dtype"]).reshape(node["shape"])
            return stored.astype(stored.dtype.newbyteorder("="))
        case "objects":
            return np.fromiter(node["items"], object, len(node["items"]))
        case "object":
            return node["items"][0]
        case "function":
            return StoredFunction(node["by_name"], node["by_value"], node["python"])
    if node["kind"] not in Storable.kinds:
        raise _LaterReleaseError(f"holds the unknown kind {node['kind']!r}")
    return Storable.kinds[node["kind"]].from_state(
        {name: _decode(field) for name, field in node.items()}
    )


def checksum(node: Any, running: int = 0) -> int:
    """Of everything but the user's own objects, which are held in lists."""
    if isinstance(node, dict | tuple):
        for item in sorted(node.items()) if isinstance(node, dict) else node:
            running = checksum(item, running)
        return running
    text = (
        node
        if isinstance(node, bytes)
        else ascii(len(node) if isinstance(node, list) else node).encode()
    )
    return zlib.crc32(text, running)


def stored(value: Storable) -> dict[str, Any]:
    content = _encode(value, False)
    return {"format": FORMAT, "checksum": checksum(content), "content": content}


def restored(state: Any) -> Any:
    """The checksum catches accidents. Whatever the state holds, the constructors then refuse a
    table that would send a kernel out of bounds."""
    version = state.get("format") if isinstance(state, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise _LaterReleaseError(f"is in format {version}, but this rvcore reads up to {FORMAT}")
    try:
        if version not in range(1, FORMAT + 1):
            raise ValueError(f"its format is {version!r}")
        if checksum(state["content"]) != state["checksum"]:
            raise ValueError("its checksum is wrong")
        content = format_1.translated(state["content"]) if version == 1 else state["content"]
        with np.errstate(all="ignore"):
            return _decode(content)
    except _LaterReleaseError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        raise ValueError(f"the stored sampler is damaged: {error!r}. Build it afresh.") from error
