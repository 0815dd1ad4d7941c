"""Figures. They use no window and no global state of matplotlib."""

from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._files import PathLike, replacing
from ..noise.model import NoiseModel
from ..noise.structure import depths
from ..recycling.plan import Plan, plan_order
from .rates import achievable_rates, gauss_markov_rates

COLOURS = [
    "#333333",
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#999933",
]  # colour-blind safe
MARKERS = "osD^v<>P"
PLOT_ENDINGS = ".png", ".pdf", ".svg"


def literal(text: str) -> str:
    """Users' text, kept from being read as mathematics or, in a legend, as hidden."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def new_figure(
    columns: int = 1, rows: int = 1, width: float = 5.2, height: float = 3.9, **shared: Any
) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, **shared).ravel()
    for axes in panels:
        axes.grid(True, color="0.9")
        axes.set_axisbelow(True)
    return figure, panels


def check_plot_path(path: PathLike) -> None:
    _checks.choice("a plot's file ending", Path(path).suffix, PLOT_ENDINGS)


def save_figure(figure: Any, path: PathLike) -> None:
    check_plot_path(path)
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=130)


def plot_plan(plan: Plan, path: PathLike) -> None:
    """The tree, with leads on the left. Gains are written on the edges of a small one."""
    import networkx

    graph, m = plan.graph(), len(plan.parents)
    depth = depths(plan._parent_array)
    rows, row = {}, 0
    for lead in np.flatnonzero(depth == 0).tolist():
        for node in networkx.dfs_preorder_nodes(graph, lead):
            rows[node] = row
            row += graph.out_degree(node) == 0
    places = {node: (depth[node], -rows[node]) for node in graph}
    small = m <= 64 and int(depth.max()) < 12
    figure, (axes,) = new_figure(width=min(3 + 1.3 * depth.max(), 16), height=min(1.2 + 0.6 * row, 12))
    colours = ["#E69F00" if level == 0 else "#9ecae9" for level in depth]
    networkx.draw_networkx(
        graph,
        places,
        ax=axes,
        node_color=colours,
        node_size=480 if small else 12,
        with_labels=small,
        arrows=small,
    )
    if small:
        labels = {(i, j): f"+{gain:.1f} dB" for i, j, gain in graph.edges(data="gain_db")}
        networkx.draw_networkx_edge_labels(graph, places, labels, ax=axes, font_size=8)
    axes.set_title("Decoding order (leads in orange)", fontsize=11)
    axes.margins(0.12)
    axes.axis("off")
    save_figure(figure, path)


def draw_correlation(axes: Any, noise: NoiseModel, first: int = 0) -> None:
    edges = first - 0.5, first + noise.channels - 0.5
    image = axes.imshow(
        np.abs(noise.correlation), vmin=0, vmax=1, origin="lower", extent=edges * 2, interpolation="nearest"
    )
    axes.figure.colorbar(image, ax=axes, fraction=0.046)
    axes.grid(False)
    axes.locator_params(integer=True, nbins=5)
    axes.set_title("Correlation |ρ|", fontsize=10)


def draw_noise_overview(figure: Any, noise: NoiseModel) -> None:
    """Correlations, the static plan and the gains, side by side."""
    figure.clear()
    matrix, tree, gains = figure.subplots(1, 3)
    figure.subplots_adjust(0.05, 0.18, 0.98, 0.88, wspace=0.42)
    draw_correlation(matrix, noise)
    plan, channels = plan_order(noise), np.arange(noise.channels)
    parents = plan._parent_array
    depth, children = depths(parents), channels[parents >= 0]
    ends = np.stack([children, parents[children], children])  # a gap follows each edge
    tree.plot(
        ends.T.ravel(), (depth[ends] * np.array([[1], [1], [np.nan]])).T.ravel(), color="0.6", lw=1, zorder=1
    )
    tree.scatter(channels, depth, s=14, c=np.where(depth, COLOURS[1], COLOURS[2]))
    tree.invert_yaxis()
    tree.set(xlabel="Channel", ylabel="Decoded in step")
    tree.set_title("Plan (leads in orange)", fontsize=10)
    edges = np.arange(noise.channels + 1) - 0.5
    gains.stairs(
        10 * np.log10(noise.variances / noise.genie_variances),
        edges,
        fill=True,
        color=COLOURS[3],
        label="soft, at best",
    )
    gains.stairs(plan.gain_db, edges, fill=True, color=COLOURS[1], label="static")
    gains.set(xlabel="Channel", ylabel="dB", ylim=(0, max(1, 1.45 * gains.get_ylim()[1])))
    gains.set_title("Gain", fontsize=10)
    gains.legend(frameon=False, fontsize=8, loc="upper right")
    tree.locator_params(integer=True, nbins=5)
    gains.locator_params("x", integer=True, nbins=5)


def draw_sum_rates(axes: Any, noise: NoiseModel, lead: str | int = "strongest") -> None:
    snr_db = np.linspace(-10, 20, 31 if noise.channels <= 256 else 7)
    rates = [achievable_rates(noise, noise.variances.mean() * 10 ** (snr / 10), lead) for snr in snr_db]
    axes.plot(snr_db, [r.joint_capacity for r in rates], color=COLOURS[4], ls="--", label="joint capacity")
    axes.plot(snr_db, [r.upper_bound for r in rates], color=COLOURS[2], ls="-.", label="upper bound")
    axes.plot(snr_db, [r.recycled.sum() for r in rates], color=COLOURS[1], label="recycled")
    axes.plot(snr_db, [r.independent.sum() for r in rates], color=COLOURS[0], label="independent")
    axes.set(xlabel="SNR (dB)", ylabel="Sum rate (bits a real dimension)")
    axes.legend(frameon=False)


def plot_sum_rates(noise: NoiseModel, path: PathLike, lead: str | int = "strongest", title: str = "") -> None:
    figure, (axes,) = new_figure()
    draw_sum_rates(axes, noise, lead)
    axes.set_title(literal(title), fontsize=11)
    save_figure(figure, path)


def plot_chain_rates(sizes: list[int], snr_db: float, path: PathLike, title: str = "") -> None:
    """The rates of a Gauss-Markov chain against its correlation."""
    figure, (axes,) = new_figure()
    rhos, snr = np.linspace(0, 0.98, 50), 10 ** (snr_db / 10)
    axes.plot(
        rhos,
        [gauss_markov_rates(2, rho, snr)[1] for rho in rhos],
        color=COLOURS[4],
        ls="--",
        label="a follower",
    )
    for m, colour in zip(sizes, COLOURS[1:4], strict=False):
        axes.plot(
            rhos,
            [gauss_markov_rates(m, rho, snr).mean() for rho in rhos],
            color=colour,
            label=f"mean, m = {m}",
        )
    axes.axhline(gauss_markov_rates(1, 0, snr)[0], color=COLOURS[0], label="the lead, or a channel alone")
    axes.set(xlabel="Correlation ρ", ylabel="Rate (bits a real dimension)")
    axes.set_title(literal(title), fontsize=11)
    axes.legend(frameon=False)
    save_figure(figure, path)
