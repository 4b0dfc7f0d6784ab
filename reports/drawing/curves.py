"""A curve is one series in one panel: its points, and the look by which a reader knows it.

Series differ in colour, marker and dashes all at once, so that a figure can be read in grey.
"""

from typing import Any, NamedTuple

from matplotlib.colors import to_rgb

from wattwait.models.support.arrays import Array
from wattwait.reports.drawing.chart import BOUND, Chart

Style = dict[str, Any]
"""The keywords of a Matplotlib line."""

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
"""Okabe and Ito's colours, which colour-blind readers tell apart."""
_EDGE_BRIGHTNESS = 0.75
"""A mark's edge is darker than its line, since the lighter colours fade in grey."""

_SOLID = "-"
_DASHED = (0, (4, 1.5))
_DASHES = (_SOLID, _DASHED, (0, (1, 1)), (0, (5, 1.2, 1, 1.2)), (0, (2, 2)))

_MARKERS = "os^Dv<>P"
HOLLOW = "white"
"""The face colour of a hollow mark."""
_FILLS: tuple[Style, ...] = (
    {"markerfacecolor": HOLLOW},
    {},
    {"fillstyle": "left", "markerfacecoloralt": HOLLOW},
)
"""The first series have hollow marks. When the markers run out they come again filled, and then half filled."""
MOST_SERIES = len(_MARKERS) * len(_FILLS)
"""This many series can each have a mark of their own."""
MARK_POINTS = 4.0
_MARK_EDGE_POINTS = 0.9


class Band(NamedTuple):
    """The two ends of the interval at each point of a curve. Both are NaN at a point that has none."""

    low: Array
    high: Array


class Curve(NamedTuple):
    x: Array
    y: Array
    band: Band | None
    style: Style


def styles_of(chart: Chart, names: list[str]) -> dict[str, Style]:
    """Return the look of each of these series of the chart."""
    numbers = {name: chart.styles[name] for name in names if name in chart.styles}
    # A solver keeps its look from figure to figure, unless that would give two of them the same mark.
    different_marks = {number % MOST_SERIES for number in numbers.values()}
    if len(different_marks) < len(numbers):
        numbers = {name: number for number, name in enumerate(numbers)}

    styles: dict[str, Style] = {}
    for name in names:
        if name == chart.upright:
            styles[name] = {"color": "black", "linewidth": 0.8}
        elif name in numbers:
            styles[name] = _solver_style(numbers[name], has_line=_has_line(chart, name))
        else:
            styles[name] = _reference_style(name)
    return styles


def _has_line(chart: Chart, name: str) -> bool:
    if chart.kind != "paths":
        return chart.kind != "points"
    panels = chart.data.loc[chart.data["series"] == name, "panel"]
    return bool(panels.duplicated().any())


def _solver_style(number: int, *, has_line: bool) -> Style:
    """Return the look of the series with this number."""
    colour = COLOURS[number % len(COLOURS)]
    dashes = _DASHES[number % len(_DASHES)]
    line = {"color": colour, "linestyle": dashes if has_line else "none", "linewidth": 1.1}
    mark = {
        "marker": _MARKERS[number % len(_MARKERS)],
        "markersize": MARK_POINTS,
        "markeredgewidth": _MARK_EDGE_POINTS,
        "markeredgecolor": tuple(_EDGE_BRIGHTNESS * part for part in to_rgb(colour)),
    }
    fill = _FILLS[number // len(_MARKERS) % len(_FILLS)]
    return line | mark | fill


def _reference_style(name: str) -> Style:
    """Return a thin black line with crosses. That of a bound is dashed, since no point need reach it."""
    is_bound = name == BOUND
    return {
        "color": "black",
        "linestyle": _DASHED if is_bound else _SOLID,
        "linewidth": 0.6,
        "marker": "x" if is_bound else "+",
        # A cross looks smaller than a closed shape of the same size.
        "markersize": MARK_POINTS + 1,
        "markeredgewidth": _MARK_EDGE_POINTS,
    }
