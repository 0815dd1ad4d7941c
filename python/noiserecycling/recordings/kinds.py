"""Telling a recording's kind: SigMF by its name, and most others by their first bytes."""

import re
import shutil
import tempfile
import weakref
from pathlib import Path

from .. import _checks
from . import arrays, gr_meta, sdriq, sigmf, text, wav
from .contents import Contents
from .pipes import Pipe
from .raw import format_in_name, named_format, raw_contents

HEAD_BYTES = 512  # that tell a file's kind
_ARCHIVE_NAME = re.compile(r"\.sigmf(\.(tar|gz|xz|zip))?$")


def _head(path: Path) -> bytes:
    with open(path, "rb") as file:
        return file.read(HEAD_BYTES)


def _is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar"


def _is_text(path: Path, head: bytes, sample_format: str | None) -> bool:
    is_raw = (sample_format or format_in_name(path)) and path.suffix.lower() not in text.ENDINGS
    return not is_raw and text.is_text(head)


def _described(path: Path, head: bytes, sample_format: str | None) -> Contents | None:
    """None for a raw file."""
    detached = path.with_name(path.name + ".hdr")
    if _ARCHIVE_NAME.search(path.name.lower()) or _is_tar(head):
        return sigmf.archive_contents(path, None)
    if wav.is_wav(head):
        return wav.wav_contents(path)
    if gr_meta.is_header(head):
        return gr_meta.meta_contents(path.with_suffix("") if path.suffix.lower() == ".hdr" else path, path)
    if detached.is_file() and gr_meta.is_header(_head(detached)):
        return gr_meta.meta_contents(path, detached)
    if arrays.is_npy(head):
        return arrays.npy_contents(path)
    if arrays.has_variables(head):
        return arrays.variables_contents(path, head, None)
    if sdriq.is_header(head) or (path.suffix.lower() == sdriq.ENDING and sample_format is None):
        return sdriq.sdriq_contents(path, head)
    if _is_text(path, head, sample_format) or (not head and path.suffix.lower() in text.ENDINGS):
        return text.text_contents(path)
    kind = {".wav": "a WAV", ".npy": "a NumPy", ".npz": "a NumPy", ".mat": "a MATLAB"}.get(
        path.suffix.lower()
    )
    if kind and sample_format is None:
        raise ValueError(
            f"it does not start as {kind} file does; if it holds bare samples, give their format"
        )
    return None


def file_contents(path: Path, sample_format: str | None) -> Contents:
    """``FILE/NAME`` is a recording in a SigMF archive, or a variable in a file of them."""
    if path.parent.is_file():
        with _checks.within(str(path.parent)):
            if arrays.has_variables(head := _head(path.parent)):
                return arrays.variables_contents(path.parent, head, path.name)
            return sigmf.archive_contents(path.parent, path.name)
    if path.suffix.lower() in (sigmf.META, sigmf.DATA):
        return sigmf.pair_contents(path)
    with _checks.within(str(path)):
        contents = _described(path, _head(path), sample_format)
    return contents or raw_contents(path, sample_format, path.stat().st_size)


def pipe_contents(pipe: Pipe, sample_format: str | None) -> Contents | None:
    """None if the samples are raw, and so can be streamed. Any other kind is copied to a temporary file."""
    head, name = pipe.read(0, HEAD_BYTES), Path(pipe.name)
    if not head:
        raise ValueError(f"nothing came through {pipe.name}")
    tests = _is_tar, wav.is_wav, gr_meta.is_header, arrays.is_npy, arrays.has_variables, sdriq.is_header
    if not any(test(head) for test in tests) and not _is_text(name, head, sample_format):
        named_format(name, sample_format)
        return None
    folder = tempfile.mkdtemp()
    weakref.finalize(pipe, shutil.rmtree, folder, ignore_errors=True)
    pipe.spool(spooled := Path(folder, name.name))
    with _checks.within(pipe.name):
        return _described(spooled, head, sample_format)
