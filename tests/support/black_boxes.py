"""Makes a black box of a function that could be recorded."""

import numpy as np
import pytest


class opaque:
    """It needs real memory for its first argument, as compiled code does, and pickles by name."""

    def __init__(self, function):
        self.function = function

    def __call__(self, x, *parameters):
        memoryview(np.asarray(x))
        return self.function(x, *parameters)


def as_it_is(function):
    return function


both_ways = pytest.mark.parametrize("wrap", [as_it_is, opaque], ids=["formula", "black box"])
