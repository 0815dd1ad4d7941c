"""Another Wi-Fi receiver, run on the samples of a scenario on the air.

Usage: ./gr-noiserecycling python benchmarks/peer.py SCENARIO COMMAND
"""

import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from gnuradio.noiserecycling.studies.air_case import AirCase
from gnuradio.noiserecycling.studies.simulation import scenario_of

HELP = (
    "another receiver: it is given the name of a cf32 file at 20 MS/s, "
    "and ends by printing its good frames, CPU seconds and elapsed seconds"
)


def run_peer(command: str, path: Path) -> tuple[int, float, float]:
    done = subprocess.run([*shlex.split(command), path], capture_output=True, text=True, check=True)
    frames, cpu, elapsed = done.stdout.split()[-3:]
    return int(frames), float(cpu), float(elapsed)


def main(source: str, command: str) -> None:
    """Of a search, it takes only the level at which that starts."""
    scenario = scenario_of(source)
    with tempfile.TemporaryDirectory() as folder:
        for spot in scenario.spots:
            case = AirCase(spot.entries, scenario.folder)
            heard = case.scene(scenario.max_frames, scenario.seed).heard(case.snr_db, case.powers_db)
            heard.tofile(path := Path(folder, "air.cf32"))
            print(
                f"{spot.curve('peer')} at {spot.value}: {run_peer(command, path)[0]} of {scenario.max_frames}"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
