"""Error-rate curves for one scenario."""

import argparse
from pathlib import Path

from ..studies.air_scenario import AirScenario
from ..studies.results import EBN0, Simulation
from ..studies.scenario import Scenario, built_in_names
from ..studies.simulation import scenario_of, simulate
from ._curves import Outputs, add_outputs
from ._report import add_workers, progress_by_point


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help=f"a TOML file, or one of {', '.join(built_in_names())}")
    add_outputs(parser)
    for key in "errors", "max-frames", "seed":
        parser.add_argument(f"--{key}", type=int, help="in place of the scenario's")
    add_workers(parser)


def _is_by_channel(scenario: Scenario | AirScenario) -> bool:
    return isinstance(scenario, Scenario) and scenario.errors_on == "each"


def run_into(scenario: Scenario | AirScenario, outputs: Outputs, args: argparse.Namespace) -> Simulation:
    """Run or resume a scenario, and write its three files."""
    with progress_by_point(
        outputs.name, scenario.axis if isinstance(scenario, AirScenario) else EBN0
    ) as progress:
        result = simulate(
            scenario,
            checkpoint=outputs.json,
            workers=args.workers,
            scheduler=args.scheduler,
            progress=progress,
        )
    outputs.write(result, _is_by_channel(scenario))
    return result


def run(args: argparse.Namespace) -> None:
    changes = {
        key: value for key in ("errors", "max_frames", "seed") if (value := getattr(args, key)) is not None
    }
    scenario = scenario_of(args.scenario).changed(**changes)
    outputs = Outputs(Path(args.out), Path(args.scenario).stem, args.plot)
    outputs.report(run_into(scenario, outputs, args), args.json, _is_by_channel(scenario))
