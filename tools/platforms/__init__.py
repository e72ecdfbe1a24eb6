"""The jobs of check_platforms.py."""
