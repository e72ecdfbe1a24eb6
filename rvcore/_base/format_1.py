"""Translates the state that format 1 stored, whose kinds were the names of classes."""

from typing import Any

_TAGS = {
    "Affine": "affine",
    "Beta": "beta",
    "Binomial": "binomial",
    "Boxes": "boxes",
    "BridgeMaximum": "bridge_maximum",
    "Cauchy": "cauchy",
    "Conditioned": "conditioned",
    "Counts": "counts",
    "Exponential": "exponential",
    "FromCdf": "from_cdf",
    "FromDensity": "from_density",
    "FromPmf": "from_pmf",
    "FromQuantile": "from_quantile",
    "Function": "function_adapter",
    "Gamma": "gamma",
    "Geometric": "geometric",
    "Gumbel": "gumbel",
    "Heights": "heights",
    "IntegerFunction": "integer_function",
    "IntegerTable": "integer_table",
    "Labels": "labelled",
    "Laplace": "laplace",
    "LawDensity": "law_density",
    "Linear": "linear",
    "LogLinear": "log_linear",
    "LogLog": "log_log",
    "Logistic": "logistic",
    "Lognormal": "lognormal",
    "Mixture": "mixture",
    "Normal": "normal",
    "Pareto": "pareto",
    "Poisson": "poisson",
    "Power": "power",
    "Rayleigh": "rayleigh",
    "RejectionLoop": "rejection",
    "ScipyFunction": "scipy_function",
    "ScipyLogPmf": "scipy_logpmf",
    "Semicircle": "semicircle",
    "Shifted": "shifted",
    "Signed": "signed",
    "Sum": "sum",
    "Symmetric": "symmetric",
    "Table": "table",
    "Tabulated": "in_pieces",
    "Target": "target",
    "Triangular": "triangular",
    "TruncatedNormal": "truncated_normal",
    "UnderDistribution": "under_distribution",
    "UnderMultivariate": "under_multivariate",
    "Uniform": "uniform",
    "Weibull": "weibull",
    "Weights": "weights",
}


def translated(node: Any) -> Any:
    if isinstance(node, tuple):
        return tuple(map(translated, node))
    if not isinstance(node, dict):
        return node
    node = {name: translated(field) for name, field in node.items()}
    return node | {"kind": _TAGS.get(node["kind"], node["kind"])}
