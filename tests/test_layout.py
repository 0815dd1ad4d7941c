"""Imports run one way, the public names stay, and the manual's examples run."""

import ast
import doctest
import importlib
import re
import subprocess
import sys

import pytest
from gnuradio import noiserecycling as nr
from support import ROOT

LAYERS = ["codes", "decoders", "noise", "recycling", "recordings", "ofdm", "studies", "blocks", "cli"]
SOURCES = sorted((ROOT / "python" / "noiserecycling").glob("*/*.py"))
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if "```python" in page.read_text()
]


def test_imports_point_one_way():
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and (top := (node.module or "").split(".")[0]):
                if node.level == 2 and top in LAYERS:
                    assert LAYERS.index(top) < LAYERS.index(path.parent.name), (path, node.module)
                assert top != "gnuradio" or path.parent.name == "blocks", path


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
    failed, tried = doctest.testmod(importlib.import_module(f"{nr.__name__}.{path.parent.name}.{path.stem}"))
    assert (failed, tried > 0) == (0, True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_manuals_examples_run(page):
    script = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
