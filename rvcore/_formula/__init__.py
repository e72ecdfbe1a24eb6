"""The adapter for a user's function, and the interval arithmetic that bounds it."""
