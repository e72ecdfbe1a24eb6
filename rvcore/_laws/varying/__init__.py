"""Laws from a function with parameters, which may differ for each draw."""
