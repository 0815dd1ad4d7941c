"""The commands python, companion and grcc: other programs, with this module in view."""

import os
import shutil
import sys
from pathlib import Path
from typing import NoReturn

PACKAGE = Path(__file__).parents[1]


def _joined(variable: str, first: list[str]) -> str:
    return os.pathsep.join(filter(None, [*first, os.environ.get(variable)]))


def show_blocks() -> None:
    """To Companion's code, in this process and its children."""
    os.environ["GRC_BLOCKS_PATH"] = _joined("GRC_BLOCKS_PATH", [str(PACKAGE / "grc")])


def hand_over(command: str, arguments: list[str]) -> NoReturn:
    if command == "python":
        os.execv(sys.executable, [sys.executable, *arguments])
    name = "gnuradio-companion" if command == "companion" else command
    script = shutil.which(name)
    if script is None:
        raise ValueError(f"{name} is not on the PATH; install GNU Radio, or activate its environment")
    show_blocks()
    # Companion runs flowgraphs with its own interpreter, and generated scripts start with `env python3`.
    os.environ["PATH"] = _joined("PATH", [str(Path(sys.executable).parent)])
    with open(script, "rb") as file:
        is_python = b"python" in file.readline(200)
    words = [sys.executable] * is_python + [script, *arguments]
    os.execv(words[0], words)
