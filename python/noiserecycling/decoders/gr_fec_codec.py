"""One gr-fec encoder or decoder object, which itself can be neither pickled nor shared among threads."""

import ctypes
import threading
import uuid
import weakref
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array

_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)(
    ("PyCapsule_New", ctypes.pythonapi)
)
_SLACK = 4096  # bytes; some of gr-fec's codecs read and write past their frames
_in_use = threading.Lock()  # gr-fec's objects keep state, and flowgraphs share them
_living: "weakref.WeakValueDictionary[str, Codec]" = weakref.WeakValueDictionary()


class Codec:
    """``given`` is the object, a list of them as gr-fec's parallelism makes, or a function that makes one."""

    def __init__(self, role: str, given: Any) -> None:
        self.role, self.maker = role, given if callable(given) else None
        made = self.maker() if self.maker else given
        while isinstance(made, list | tuple) and made:
            made = made[0]
        if not hasattr(made, "generic_work") or hasattr(made, "get_shift") != (role == "decoder"):
            raise ValueError(f"{role} must be a gr-fec {role} object, not {_checks.quoted(given)}")
        self.object, self._name = made, uuid.uuid4().hex
        _living[self._name] = self

    def __reduce__(self) -> tuple[Any, ...]:
        """gr-fec does not tell an object's settings, so without its maker only its name can be stored."""
        return (Codec, (self.role, self.maker)) if self.maker else (_named, (self.role, self._name))

    def __deepcopy__(self, memo: object) -> "Codec":
        return self

    def each_frame(self, frames: Array, size: int) -> Array:
        """The ``size`` bytes that the codec makes of each row."""
        rows = np.ascontiguousarray(frames).view(np.uint8)
        given, made = np.zeros(rows.shape[1] + _SLACK, np.uint8), np.zeros(8 * size + _SLACK, np.uint8)
        pointers = [_capsule(buffer.ctypes.data, None, None) for buffer in (given, made)]
        out = np.empty((len(rows), size), np.uint8)
        with _in_use:
            for row, result in zip(rows, out, strict=True):
                given[: len(row)] = row
                self.object.generic_work(*pointers)
                result[:] = made[:size]
        return out


def _named(role: str, name: str) -> Codec:
    if (codec := _living.get(name)) is None:
        raise ValueError(
            f"this pickle names a gr-fec {role} that is not in this process, and gr-fec cannot store one. "
            f"Before pickling, give a module-level function that makes the {role} in place of the object."
        )
    return codec
