"""A user's function as the rest of the package sees it: a recorded formula, or a black box."""
