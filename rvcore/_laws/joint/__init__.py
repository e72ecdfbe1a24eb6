"""Laws of several variables."""
