"""Imports of the optional dependencies."""

import importlib
from typing import Any


def extra(module: str, name: str) -> Any:
    """Import `module`, which the extra `name` provides."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(f'this needs {package}: pip install "rvcore[{name}]"') from error
