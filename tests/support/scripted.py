"""A BitGenerator that returns the uniforms it is given, over and over."""

import ctypes
import itertools
import threading

_NEXT_DOUBLE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p)
_NAME = b"BitGenerator"
ALL_ZEROS, ALL_ONES = 0.0, 1 - 2.0**-53


class _Bitgen(ctypes.Structure):
    _fields_ = (
        ("state", ctypes.c_void_p),
        ("next_uint64", ctypes.c_void_p),
        ("next_uint32", ctypes.c_void_p),
        ("next_double", _NEXT_DOUBLE),
        ("next_raw", ctypes.c_void_p),
    )


class Scripted:
    def __init__(self, *uniforms):
        stream = itertools.cycle(uniforms)
        self._bitgen = _Bitgen(next_double=_NEXT_DOUBLE(lambda _: next(stream)))
        signature = ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
        new_capsule = ctypes.PYFUNCTYPE(*signature)(("PyCapsule_New", ctypes.pythonapi))
        self.capsule = new_capsule(ctypes.addressof(self._bitgen), _NAME, None)
        self.lock = threading.Lock()
