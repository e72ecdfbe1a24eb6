"""The mathematics of the named families, one to a file. Their constructors are in _api."""
