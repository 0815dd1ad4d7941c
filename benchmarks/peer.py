"""Another receiver, run on the same samples."""

import shlex
import subprocess
from pathlib import Path

HELP = (
    "another receiver: it is given the name of a cf32 file at 20 MS/s, "
    "and ends by printing its good frames, CPU seconds and elapsed seconds"
)


def run_peer(command: str, path: Path) -> tuple[int, float, float]:
    done = subprocess.run([*shlex.split(command), path], capture_output=True, text=True, check=True)
    frames, cpu, elapsed = done.stdout.split()[-3:]
    return int(frames), float(cpu), float(elapsed)
