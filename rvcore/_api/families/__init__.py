"""The constructors of the named families, grouped by support."""

from rvcore._families import stored  # noqa: F401  (registers the kinds that only pickles hold)
