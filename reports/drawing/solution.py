"""The figure of one solution: three panels with a value for each link, and a map if the positions are known."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wattwait.harness.judging.gaps import GAP_FLOOR
from wattwait.harness.judging.phrases import at_most, direction, in_percent, share_reached
from wattwait.harness.judging.result import Result, description_of, gap_span
from wattwait.models.constraints.allowed import allowed_powers
from wattwait.models.network.network import Network, has_own_p_max
from wattwait.models.status import VALID
from wattwait.models.support.arrays import Array
from wattwait.models.support.errors import InputError
from wattwait.models.support.text import shortened
from wattwait.reports.drawing.curves import COLOURS
from wattwait.reports.drawing.figure import NotebookFigure, house_style
from wattwait.reports.drawing.layout import COLUMN_INCHES, PAGE_INCHES
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.font import POINTS, POINTS_PER_INCH, text_width
from wattwait.reports.typesetting.lines import broken

_HEIGHT_INCHES = 4.8
_MAP = "map"
"""The name of the map's axes. Each other panel's are named by its label."""

_TITLE_MARGINS_POINTS = 10
_MOST_TITLE_LINES = 5
_LONGEST_PROBLEM_NAME = 30
_VALUE_DIGITS = 6

_MANY_LINKS = 200
"""From this many links on, marks are drawn small, so that they do not merge."""
_LIMIT_STYLES: tuple[dict[str, Any], ...] = ({"color": "black"}, {"color": "#999999", "zorder": 1})
"""A panel has at most two kinds of limit. The second is drawn behind the first."""
_NARROWEST_RANGE = 1e-4
"""A y axis covers at least this share of its values, so that differences in their last digits do not fill it."""
_EDGE_SHARE = 0.05
"""A value that is not finite is drawn this far from the top or the foot of its panel."""


class _LinkPanel(NamedTuple):
    """A quantity that each link has."""

    label: str
    values: Array
    limits: dict[str, Array]
    """Each link's limit on the quantity, if there is one, under its name in the legend. Levels are a row each."""


def draw_solution(network: Network, result: Result) -> Figure:
    """Return a figure of the result's powers and of what each link gets from them."""
    if result.power is None:
        raise InputError(f"There are no powers to draw: the status is {result.status}.")
    power_dbm = _in_dbm(result.power)
    power_limits = {"Pmax": _in_dbm(network.p_max)} if has_own_p_max(network) else {}
    if network.levels is not None:
        power_limits["levels"] = _in_dbm(np.outer(network.p_max, network.levels))
    panels = [_LinkPanel("power (dBm)", power_dbm, power_limits)]
    if description_of(result).has_queues:
        panels += _queue_panels(network, result)
        why_not_finite = "off or unstable"
    else:
        panels += _rate_panels(network, result)
        why_not_finite = "off"

    has_map = network.positions is not None
    width = PAGE_INCHES if has_map else COLUMN_INCHES
    # The panels stand one above the other, and the map is beside them all.
    mosaic: Any = [[panel.label, _MAP] if has_map else [panel.label] for panel in panels]
    with house_style():
        figure = NotebookFigure(figsize=(width, _HEIGHT_INCHES), layout="constrained")
        axes = figure.subplot_mosaic(mosaic)
        for panel in panels:
            _draw_links(axes[panel.label], panel, why_not_finite)
        axes[panels[-1].label].set_xlabel("link")
        if has_map:
            _draw_map(figure, axes[_MAP], network, power_dbm)
        figure.suptitle(_title(result, width), fontsize=POINTS)
    return figure


def _in_db(ratios: Any) -> Array:
    """Return the ratios in decibels. A zero becomes −∞."""
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(np.asarray(ratios)))


def _in_dbm(watts: Array) -> Array:
    return _in_db(watts) + 30


def _queue_panels(network: Network, result: Result) -> list[_LinkPanel]:
    """Return the panels of a problem with queues."""
    success_limits = {} if network.theta is None else {"θ": network.theta}
    return [
        _LinkPanel("success S (share)", np.asarray(result.success), success_limits),
        _LinkPanel("delay (μs/bit)", 1e6 * np.asarray(result.link_delay), {}),
    ]


def _rate_panels(network: Network, result: Result) -> list[_LinkPanel]:
    """Return the panels of a problem without queues."""
    allowed = allowed_powers(network, False, False)
    sinr_limits = {"target": _in_db(allowed.target_sinr)} if allowed.has_targets else {}
    if network.sinr_cap is not None:
        sinr_limits["cap"] = _in_db(network.sinr_cap)
    return [
        _LinkPanel("SINR (dB)", _in_db(result.sinr), sinr_limits),
        _LinkPanel("rate (bit/s/Hz)", np.asarray(result.link_rate), {}),
    ]


def _title(result: Result, figure_inches: float) -> str:
    """Return who solved what and how well, in lines that fit the figure."""
    solver = result.solver or "Given powers"
    problem = shortened(result.problem, _LONGEST_PROBLEM_NAME)
    text = f"{solver} on {problem}: {result.status}\n{_outcome(result)}"
    if result.slots is not None:
        text += f"\nmeans over {result.slots:,} slots"
    width = POINTS_PER_INCH * figure_inches - _TITLE_MARGINS_POINTS
    return "\n".join(broken(text, width, text_width, _MOST_TITLE_LINES))


def _outcome(result: Result) -> str:
    """Return the result's value, and how near that is to the optimum, or to an episode's bound."""
    if result.value is None:
        return "no finite cost"
    problem = description_of(result)
    amount = numbers.amount(result.value, problem.unit, _VALUE_DIGITS)
    if problem.has_queues:
        return f"cost {amount}{_gap_clause(result)}"
    if result.status not in VALID:
        return f"{amount}, but not feasible"
    if problem.most_is_best and result.value_bound is not None:
        reference = "optimum" if result.slots is None else "bound"
        return f"{amount} ({direction(problem)})\n{share_reached(result.value, result.value_bound)} of the {reference}"
    return f"{amount} ({direction(problem)}){_gap_clause(result)}"


def _gap_clause(result: Result) -> str:
    """Return the gap in percent, to follow the value. It is an upper limit, so it is rounded up."""
    if result.gap is None:
        return ""
    if result.gap <= GAP_FLOOR:
        return f", gap ≤{in_percent(GAP_FLOOR)}"
    return f", gap {gap_span(result) or at_most(result.gap)}"


def _draw_links(axes: Any, panel: _LinkPanel, why_not_finite: str) -> None:
    """Draw a dot for each link's value, and a dash for its limit. A value that is not finite is a cross at the edge."""
    links = np.arange(len(panel.values))
    is_finite = np.isfinite(panel.values)
    dot_size = 3 if len(links) < _MANY_LINKS else 0.8
    axes.plot(links[is_finite], panel.values[is_finite], "o", color=COLOURS[0], markersize=dot_size)
    for (name, limit), style in zip(panel.limits.items(), _LIMIT_STYLES, strict=False):
        links_of_dashes = np.repeat(links, limit.size // len(links))
        axes.plot(links_of_dashes, limit.ravel(), "_", markersize=5, label=name, **style)
    if not is_finite.all():
        heights = np.where(panel.values[~is_finite] > 0, 1 - _EDGE_SHARE, _EDGE_SHARE)
        # This transform takes x as a link, and y as a share of the panel's height.
        style = {"color": COLOURS[1], "markersize": 4, "transform": axes.get_xaxis_transform()}
        axes.plot(links[~is_finite], heights, "x", label=why_not_finite, **style)
    if panel.limits or not is_finite.all():
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=3, frameon=False, borderpad=0)
    axes.set_ylabel(panel.label)
    _set_ranges(axes, len(links))


def _set_ranges(axes: Any, link_count: int) -> None:
    """Give a panel of links margins on all sides, and plain numbers as ticks."""
    margin_in_links = 0.6 + 0.02 * link_count
    axes.set_xlim(-margin_in_links, link_count - 1 + margin_in_links)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))

    axes.margins(y=0.1)
    low, high = axes.get_ylim()
    padding = max(0.0, _NARROWEST_RANGE * abs(high) - (high - low)) / 2
    axes.set_ylim(low - padding, high + padding)
    axes.ticklabel_format(axis="y", useOffset=False)


def _draw_map(figure: Figure, axes: Any, network: Network, power_dbm: Array) -> None:
    """Draw the transmitters in the colours of their powers, each with a line to its receiver if that has a position."""
    positions = network.positions or {}
    transmitters = positions["transmitters"]
    if "receivers" in positions:
        receivers = positions["receivers"]
        links = list(np.stack([transmitters, receivers], axis=1))
        axes.add_collection(LineCollection(links, colors="#bbbbbb", linewidths=0.5))
        # Many links may share one station.
        stations = np.unique(receivers, axis=0)
        axes.plot(stations[:, 0], stations[:, 1], "^", color="black", markersize=4, label="receiver")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderpad=0)

    dot_area = 16 if len(power_dbm) < _MANY_LINKS else 2
    # A transmitter that is off has the power −∞ dBm, and `plotnonfinite` keeps its outline on the map.
    style = {"s": dot_area, "zorder": 3, "edgecolors": "black", "linewidths": 0.3, "plotnonfinite": True}
    dots = axes.scatter(transmitters[:, 0], transmitters[:, 1], c=power_dbm, **style)
    figure.colorbar(dots, ax=axes, label="transmitter's power (dBm)", orientation="horizontal", shrink=0.8, aspect=30)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
