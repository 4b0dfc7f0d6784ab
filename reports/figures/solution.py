"""One solution, link by link."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wattwait.harness.judging.result import Result
from wattwait.models.network.network import Network
from wattwait.models.objectives.registry import objective_named
from wattwait.models.support.errors import InputError
from wattwait.reports import wording as say
from wattwait.reports.figures.drawing import COLOURS, COLUMN_INCHES, NotebookFigure, house_style


def draw_solution(network: Network, result: Result) -> Figure:
    if result.power is None:
        raise InputError(f"There are no powers to draw: the status is {result.status}.")
    has_map = network.positions is not None
    with house_style(), np.errstate(divide="ignore"):
        figure = NotebookFigure(figsize=((1 + has_map) * COLUMN_INCHES + 0.16 * has_map, 4.0), layout="constrained")
        layout: Any = [[name, "map"][: 1 + has_map] for name in ("power", "success", "delay")]
        axes = figure.subplot_mosaic(layout)
        dbm = 10 * np.log10(result.power) + 30
        _per_link(axes["power"], dbm, "power (dBm)", {"Pmax": 10 * np.log10(network.p_max) + 30})
        _per_link(axes["success"], result.success, "success S", {} if network.theta is None else {"θ": network.theta})
        _per_link(axes["delay"], 1e6 * np.asarray(result.link_delay), "delay (μs/bit)", {})
        axes["delay"].set_xlabel("link")
        if has_map:
            _map(figure, axes["map"], network, dbm)
        unit = objective_named(result.problem).description.cost_unit
        cost = "no finite cost" if result.cost is None else f"cost {say.number(result.cost, 6)} {unit}"
        gap = "" if result.gap is None else f", gap {say.gap(result.gap)}"
        figure.suptitle(
            f"{result.solver or 'Given powers'} on {result.problem}: {result.status}\n{cost}{gap}", fontsize=8
        )
    return figure


def _per_link(axes: Any, values: Any, label: str, limits: dict[str, Any]) -> None:
    links, finite = np.arange(len(values)), np.isfinite(values)
    axes.plot(links[finite], values[finite], "o", color=COLOURS[0], markersize=3 if len(links) < 200 else 0.8)
    for name, limit in limits.items():
        axes.plot(links, limit, "_", color="black", markersize=5, label=name)
    if not finite.all():
        edge = np.where(values[~finite] > 0, 0.95, 0.05)
        style = {"color": COLOURS[1], "markersize": 4, "transform": axes.get_xaxis_transform()}
        axes.plot(links[~finite], edge, "x", label="off or unstable", **style)
    if limits or not finite.all():
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=2, frameon=False, fontsize=7, borderpad=0)
    low, high = axes.get_ylim()
    # Equal values differ in their last digits, which should not fill the axis.
    spare = max(0.0, 1e-4 * abs(high) - (high - low)) / 2
    axes.set(ylabel=label, xlim=(-1, len(links)), ylim=(low - spare, high + spare))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.ticklabel_format(axis="y", useOffset=False)


def _map(figure: Figure, axes: Any, network: Network, dbm: Any) -> None:
    positions = network.positions or {}
    senders = positions["transmitters"]
    if "receivers" in positions:
        axes.add_collection(
            LineCollection(list(np.stack([senders, positions["receivers"]], axis=1)), colors="#bbbbbb", linewidths=0.5)
        )
        axes.plot(*np.unique(positions["receivers"], axis=0).T, "^", color="black", markersize=4, label="receiver")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, fontsize=7, borderpad=0)
    size = 16 if len(dbm) < 200 else 2
    marks = axes.scatter(*senders.T, c=dbm, s=size, zorder=3, edgecolors="black", linewidths=0.3, plotnonfinite=True)
    figure.colorbar(marks, ax=axes, label="transmitter's power (dBm)", orientation="horizontal", shrink=0.8, aspect=30)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
