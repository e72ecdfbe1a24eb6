"""The constructors of the named families, grouped by support."""
