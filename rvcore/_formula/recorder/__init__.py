"""Runs a user's function on symbols in place of numbers, and keeps the steps that it takes."""
