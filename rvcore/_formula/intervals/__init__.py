"""Interval arithmetic: a plain numpy formula, called on intervals, bounds its own values."""
