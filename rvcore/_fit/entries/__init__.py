"""Quick fits of many laws at once, each with its own parameters."""
