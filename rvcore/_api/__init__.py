"""The facade: the public types, their constructors, and the checks of arguments."""
