"""An .npz file whose arrays grow a row at a time, in flat memory."""

import shutil
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import IO

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array


class ArrayRows:
    def __init__(self, blanks: Mapping[str, Array], spools: Mapping[str, IO[bytes]]) -> None:
        self._blanks, self._spools, self.counts = blanks, spools, dict.fromkeys(blanks, 0)

    def add(self, **row: ArrayLike | None) -> None:
        """To each array that is named. None stands for that array's blank row."""
        for name, given in row.items():
            blank = self._blanks[name]
            value = blank if given is None else given
            self._spools[name].write(np.asarray(value, blank.dtype).reshape(blank.shape).tobytes())
            self.counts[name] += 1


@contextmanager
def array_rows(
    file: IO[bytes], blanks: Mapping[str, Array], whole: Mapping[str, Array]
) -> Iterator[ArrayRows]:
    """Each blank row gives its array's type and shape. The ``whole`` arrays are stored as they are."""
    with ExitStack() as stack:
        spools = {name: stack.enter_context(tempfile.TemporaryFile()) for name in blanks}
        yield (rows := ArrayRows(blanks, spools))
        archive = stack.enter_context(zipfile.ZipFile(file, "w"))
        for name, blank in blanks.items():
            shape = rows.counts[name], *blank.shape
            header = {"descr": blank.dtype.str, "fortran_order": False, "shape": shape}
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array_header_1_0(member, header)  # type: ignore[no-untyped-call]
                spools[name].seek(0)
                shutil.copyfileobj(spools[name], member)
        for name, array in whole.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array)
