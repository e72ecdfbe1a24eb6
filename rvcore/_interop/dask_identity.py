"""What decides a sampler's draws, in a form that Dask hashes alike in every process."""

import hashlib
import io
from typing import Any

import numpy as np

from rvcore._base.extras import extra
from rvcore._base.storage import Storable, StoredFunction


def identity(value: Any, called: bool = False) -> Any:
    """A sampler's own pickle will not do: it leaves out a function that cannot be pickled, so two
    samplers that differ only there would share a name."""
    if isinstance(value, Storable):
        called |= value.needs_functions
        return value.tag, {name: identity(part, called) for name, part in value.state().items()}
    if isinstance(value, np.ndarray):
        # Dask itself would hash the strings "a-b", "c" like "a", "b-c".
        plain = value.dtype.kind not in "OTV"
        return str(value.dtype), np.asarray(value, order="C") if plain else _digest(value.tolist())
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, int | float | str):
        return value
    if callable(value):
        # One that is not called has had its say in a table.
        return called and _digest(value.function if isinstance(value, StoredFunction) else value)
    if isinstance(value, tuple):
        return tuple(identity(part, called) for part in value)
    return _digest(value)


def _stand_in(part: Any) -> Any:
    """For the parts of a pickle that vary from run to run, and have no effect on draws."""
    if type(part) is str:
        # A pickle tells equal strings apart by their addresses, but not equal integers.
        return int.from_bytes(part.encode(errors="surrogatepass") + b".", "little")
    if type(part) in (set, frozenset) and all(type(item) is str for item in part):
        return sorted(part)
    # Every scipy distribution holds numpy's global generator.
    return () if part is np.random.mtrand._rand else None


def _digest(value: Any) -> Any:
    """Of a user's object. One that cannot be pickled is left to Dask, which names it at random."""
    file, base = io.BytesIO(), extra("cloudpickle", "dask").Pickler
    pickler = type("Pickler", (base,), {"persistent_id": staticmethod(_stand_in)})
    try:
        pickler(file, protocol=4).dump(value)
    except Exception:
        return value
    return hashlib.sha256(file.getbuffer()).hexdigest()
