"""The named families. Each is one law class and its constructor, side by side."""
