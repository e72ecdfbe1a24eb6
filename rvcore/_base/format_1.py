"""Translates the states of format 1, whose kinds were the names of classes."""

import re
from typing import Any

# Any other class name becomes its tag by going to lower case, with underscores.
_TAGS = {
    "Function": "function_adapter",
    "Labels": "labelled",
    "RejectionLoop": "rejection",
    "ScipyLogPmf": "scipy_logpmf",
    "Shifted": "affine",
    "Symmetric": "signed",
    "Tabulated": "in_pieces",
    "TruncatedNormal": "truncated_normal_1",
}
_RENAMED_FIELDS = {
    "FromCdf": {"density": "slope"},
    "Function": {"formula": "raw"},
    "IntegerFunction": {"formula": "raw"},
    "Shifted": {"whole": "integer"},
    "Symmetric": {"half": "inner"},
}
_NO_FAR_TAILS = {"kind": "array", "dtype": "<f8", "shape": (0, 6), "data": b""}
_ADDED_FIELDS: dict[str, dict[str, Any]] = {
    "Function": {"remembered": None},
    "IntegerFunction": {"remembered": None},
    "FromPmf": {"far_tails": _NO_FAR_TAILS},
    "Shifted": {"bounds": ()},
    "Target": {"blurred": ()},
}
# These stood for a family's density, where their tags stand for the family.
_DENSITIES = {"Beta", "Binomial", "Gamma", "Poisson", "Semicircle"}


def translated(node: Any) -> Any:
    if isinstance(node, tuple):
        return tuple(map(translated, node))
    if not isinstance(node, dict):
        return node
    kind = node["kind"]
    renamed = _RENAMED_FIELDS.get(kind, {})
    fields = {renamed.get(name, name): translated(field) for name, field in node.items()}
    tag = _TAGS.get(kind) or re.sub("(?<=[a-z])(?=[A-Z])", "_", kind).lower()
    state = _ADDED_FIELDS.get(kind, {}) | fields | {"kind": tag}
    if kind == "FromPmf":
        state["scanned"] = node["table"]["blocks"] is None
    if kind == "FromDensity":
        state["obstacle"] = node["function"].get("obstacle")
        state["bridges"] = None
    return {"kind": "family_density", "law": state} if kind in _DENSITIES else state
