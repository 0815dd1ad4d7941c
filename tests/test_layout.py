"""Imports run one way, the public names stay, and the manual's examples run."""

import ast
import doctest
import importlib
import re
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from support import ROOT

LAYERS = [
    "codes",
    "decoders",
    "noise",
    "recycling",
    "recordings",
    "air",
    "ofdm",
    "waveforms",
    "studies",
    "blocks",
    "flowgraphs",
    "bench",
    "cli",
]
NATIVE_LAYERS = ["simd", "codes", "decoders", "noise", "recycling", "ofdm", "dsss", "bindings"]
WITH_GNU_RADIO = {"blocks", "flowgraphs", "bench"}
PACKAGE = ROOT / "python" / "noiserecycling"
SOURCES = sorted(PACKAGE.glob("*/**/*.py"))
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if "```python" in page.read_text()
]


def misplaced_imports(source, folders):
    """What a file in these folders of the package must not import."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None)
            base = [*[".", *folders][: len(folders) + 2 - level] * (level > 0), *filter(None, [module])]
            for name in (".".join([*base, alias.name]) for alias in node.names):
                top, is_ours = name.lstrip(".").split(".")[0], name.startswith(".")
                if is_ours and top in LAYERS[LAYERS.index(folders[0]) + 1 :]:
                    yield name
                if not is_ours and top in ("gnuradio", "pmt", "PyQt5") and folders[0] not in WITH_GNU_RADIO:
                    yield name


def test_imports_point_one_way():
    for path in SOURCES:
        assert not list(misplaced_imports(path.read_text(), list(path.relative_to(PACKAGE).parts[:-1]))), path


@pytest.mark.parametrize(
    "line",
    ["import gnuradio", "import os, gnuradio.gr as g", "def f():\n from gnuradio import gr", "import pmt",
     "from ... import blocks", "from ...studies.plots import literal"],
)  # fmt: skip
def test_every_form_of_a_wrong_import_is_seen(line):
    assert len(list(misplaced_imports(line, ["waveforms", "link"]))) == 1


def test_includes_point_one_way():
    for path in (ROOT / "lib").glob("**/*.[ch]*"):
        layer = NATIVE_LAYERS.index(path.relative_to(ROOT / "lib").parts[0])
        included = re.findall(r'#include "(\w+)', path.read_text())
        assert all(NATIVE_LAYERS.index(folder) <= layer for folder in included), path


def test_the_library_does_not_load_gnu_radio():
    script = "import sys; from gnuradio.noiserecycling import *; print('gnuradio.gr' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    assert [name for name in dir(nr) if not re.search(rf"`(nr\.)?{name}\b", manual)] == []


@pytest.mark.parametrize(
    "path", [path for path in SOURCES if ">>>" in path.read_text()], ids=lambda path: path.stem
)
def test_docstring_examples(path):
    module = importlib.import_module(
        ".".join([nr.__name__, *path.relative_to(PACKAGE).with_suffix("").parts])
    )
    failed, tried = doctest.testmod(module, extraglobs={"nr": nr, "np": np})
    assert (failed, tried > 0) == (0, True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_manuals_examples_run(page):
    script = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr


def test_a_waveform_holds_no_thread_and_no_buffer():
    for path in (PACKAGE / "waveforms").glob("**/*.py"):
        assert not re.search(r"threading|concurrent|Scheduler|SampleBuffer|Receptions", path.read_text()), (
            path
        )
