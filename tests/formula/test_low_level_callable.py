"""The signatures that a `LowLevelCallable` may have."""

import ctypes

import pytest
from scipy import LowLevelCallable

import rvcore as rv
from rvcore._formula import black_box


def test_long_stands_for_int_only_where_they_are_one_size(monkeypatch):
    assert black_box._LONG_IS_INT is (ctypes.c_long is ctypes.c_int)
    kind = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))
    pdf = LowLevelCallable(kind(lambda n, x: x[0] ** n), signature="double (long, double *)")
    monkeypatch.setattr(black_box, "_LONG_IS_INT", True)
    assert rv.from_pdf(pdf, (0, 1)).ppf(0.25) == pytest.approx(0.5)
    monkeypatch.setattr(black_box, "_LONG_IS_INT", False)
    with pytest.raises(ValueError, match="signature"):
        rv.from_pdf(pdf, (0, 1))
