"""Laws that are drawn from a table fitted to a function."""
