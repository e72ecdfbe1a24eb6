"""Types, errors, floats and storage: what every other layer may use."""
