"""The paper's experiments and rate figures, each from a shipped file."""

from pathlib import Path

from ..noise.model import NoiseModel
from .plots import plot_chain_rates, plot_sum_rates
from .results import Simulation
from .scenario import BUILT_IN, Scenario, read_toml
from .specs import Table

EXPERIMENTS = [
    "polar-static", "rlc-static", "ldpc-static", "polar-dynamic-2", "polar-dynamic-3", "polar-dynamic-5",
    "polar-dynamic-8", "ldpc-dynamic-2", "d", "a", "c",
]  # fmt: skip
_QUICK = 8  # times fewer errors and frames


def experiment(name: str, quick: bool) -> Scenario:
    scenario = Scenario.load(BUILT_IN / f"{name}.toml")
    return (
        scenario.changed(errors=scenario.errors // _QUICK, max_frames=scenario.max_frames // _QUICK)
        if quick
        else scenario
    )


def comparison(scenario: Scenario, simulation: Simulation) -> list[Table]:
    """Each published gain beside the measured one, with the fewest errors at any point that decides it."""
    rows = []
    for claim in scenario.claims:
        names = claim.curve, simulation.baseline or claim.curve
        pairs = [simulation.deciding_points(name, claim.channel, claim.bler) for name in names]
        errors = [point.errors(claim.channel) for pair in pairs if pair for point in pair]
        rows.append({
            "experiment": scenario.title,
            "curve": claim.curve,
            "channel": claim.channel,
            "bler": claim.bler,
            "published": claim.published,
            "gain_db": simulation.gain(claim.curve, claim.channel, claim.bler),
            "fewest_errors": min(errors) if all(pairs) else 0,
        })  # fmt: skip
    return rows


def rate_figures(folder: Path) -> list[Path]:
    paths = []
    for source in sorted((BUILT_IN / "rates").glob("*.toml")):
        figure, path = read_toml(source), folder / f"rates-{source.stem}.png"
        if "snr_db" in figure:
            plot_chain_rates(figure["channels"], figure["snr_db"], path, figure["title"])
        else:
            plot_sum_rates(
                NoiseModel.gauss_markov(figure["channels"], figure["rho"]), path, title=figure["title"]
            )
        paths.append(path)
    return paths
