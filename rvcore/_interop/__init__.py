"""scipy in both directions, and laws for compiled code."""
