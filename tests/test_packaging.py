"""What indexes and other systems need of the project."""

import errno
import os
from pathlib import Path

import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._files import write_text
from support import ROOT

yaml = pytest.importorskip("yaml")


def test_both_manifests_say_the_same_to_cgran():
    old = yaml.safe_load((ROOT / "MANIFEST.md").read_text().partition("---")[0])
    new = yaml.safe_load((ROOT / "MANIFEST.yml").read_text())
    shared = "title", "brief", "tags", "author", "license"
    assert [old[key] for key in shared] == [new[key] for key in shared]
    assert new["version"] == yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == nr.__version__


def test_no_kernel_needs_an_extension_of_gcc():
    sources = list((ROOT / "lib").glob("**/*.[ch]*"))
    words = "__builtin_", "__attribute__", "__int128", "__restrict__"
    assert sources
    assert [(path.name, word) for path in sources for word in words if word in path.read_text()] == []


def test_a_file_is_synced_as_windows_allows(monkeypatch):
    fcntl, synced = pytest.importorskip("fcntl"), []

    def fsync(descriptor):
        if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
            raise OSError(errno.EBADF, "it is not open for writing")
        synced.append(os.fstat(descriptor).st_size)

    monkeypatch.setattr(os, "fsync", fsync)
    write_text("a.txt", "hello")
    assert (Path("a.txt").read_text(), synced) == ("hello", [5])
