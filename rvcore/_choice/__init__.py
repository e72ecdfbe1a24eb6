"""Weighted draws that need no sampler: with or without replacement, from one row or many."""
