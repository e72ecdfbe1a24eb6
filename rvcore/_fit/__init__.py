"""Set-up: from a checked function to a table of pieces."""
