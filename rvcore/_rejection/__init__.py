"""Rejection sampling: envelopes, the search for their bounds, and the loop that draws."""
