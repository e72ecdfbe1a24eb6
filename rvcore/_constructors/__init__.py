"""The public constructors. They check arguments and choose a law."""
