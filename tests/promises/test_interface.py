"""Programs, flowgraphs and command lines that were written for a release still work."""

import inspect
import json
import re
import subprocess
import sys

import pytest
from flowgraphs import compile_flowgraphs, run_qt, run_script
from gnuradio import noiserecycling as nr
from promises import interface
from support import RELEASED

STORED = json.loads((RELEASED / "interface.json").read_text())
EXAMPLES = sorted((RELEASED / "examples").glob("*.grc"))


def accepts(today, released):
    """Whether every call that suited the released arguments means the same today."""
    old, new = ([each for each in listed if each.startswith("positional")] for listed in (released, today))
    added = set(today) - set(released)
    return (
        new[: len(old)] == old and set(released) <= set(today) and all("=" in a or "var_" in a for a in added)
    )


def signature(text):
    return interface.arguments(eval(f"lambda {text}: 0"))


@pytest.mark.parametrize(
    ("today", "is_kept"),
    [("a, b=1, c=3, *, k=2, j=0", True), ("a, c=3, b=1, *, k=2", False), ("a, b=2, *, k=2", False),
     ("x, b=1, *, k=2", False), ("a, b=1, *, k=2, j", False), ("a, b=1", False)],
)  # fmt: skip
def test_a_break_is_seen(today, is_kept):
    assert accepts(signature(today), signature("a, b=1, *, k=2")) == is_kept


def is_set_when_made(name):
    kind, member = name.split(".")
    return any(f"self.{member}" in inspect.getsource(base) for base in getattr(nr, kind).__mro__[:1])


def test_released_signatures():
    today = interface.python()
    for name, released in STORED["python"].items():
        if released is None:
            assert name in today or is_set_when_made(name), name
        else:
            assert accepts(today[name], released), name


@pytest.mark.parametrize("part", ["companion", "commands"])
def test_released_blocks_and_flags(part):
    today = getattr(interface, part)()
    assert [
        (name, fact) for name, facts in STORED[part].items() for fact in facts if fact not in today[name]
    ] == []


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    compile_flowgraphs(EXAMPLES, folder)
    return folder


def test_released_examples_compile_and_run(compiled):
    assert [path.stem for path in EXAMPLES] == [path.stem for path in sorted(compiled.glob("*.py"))]
    blers = dict(
        re.findall(r"(\w+), channel 0: BLER (\S+),", run_script(compiled / "two_channels_by_hand.py"))
    )
    assert float(blers["recycled"]) < float(blers["lead"]) / 2
    run_qt(compiled, "ofdm_loopback", "", "top.soft.status.frames > 10 > top.independent.status.frames")


def test_the_released_manuals_program_runs():
    done = subprocess.run(
        [sys.executable, RELEASED / "manual.txt"], capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
