"""Fast, right, reproducible random draws from any distribution you can write down."""

import importlib as _importlib
import typing as _typing

__version__ = "0.1.0"

try:
    _importlib.import_module("._core.kernels", __name__)
except ModuleNotFoundError as error:
    if error.name != "rvcore._core.kernels":
        raise
    raise ImportError(
        f"rvcore's compiled core is not built in {__path__[0]}. Run `pip install -e .` in the "
        "checkout, or leave that folder to use an installed rvcore."
    ) from None

if _typing.TYPE_CHECKING:
    from rvcore import dask as dask
    from rvcore import plot as plot
    from rvcore._api.names import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        # The rest loads on first use, so that a library can import rvcore at almost no cost.
        if name in ("dask", "plot"):
            return _importlib.import_module(f".{name}", __name__)
        if name == "__all__" or not name.startswith("_"):
            api = _importlib.import_module("._api.names", __name__)
            globals().update({n: getattr(api, n) for n in api.__all__}, __all__=api.__all__)
        if name not in globals():
            raise AttributeError(f"module 'rvcore' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__", "dask", "plot"]
