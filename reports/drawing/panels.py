"""The panels of a chart: the ranges, ticks and labels of their axes, their curves, and their grey strips.

`data` is always the rows of the chart that are drawn, with a number for each x.
"""

import math
from typing import Any

import numpy as np

from wattwait.models.support.arrays import Array
from wattwait.reports.drawing.chart import Chart, Panel
from wattwait.reports.drawing.curves import Band, Curve, Style
from wattwait.reports.drawing.frame import Frame
from wattwait.reports.drawing.labels import label_marks
from wattwait.reports.drawing.plotting import plot_curves
from wattwait.reports.drawing.spans import CEILING, Span, span_of
from wattwait.reports.drawing.ticks import set_ticks
from wattwait.reports.typesetting.font import POINTS, drawable, text_width
from wattwait.reports.typesetting.lines import broken

_MOST_LINES_OF_X_LABEL = 3
_MOST_LINES_OF_Y_LABEL = 4
_MOST_LINES_OF_TITLE = 2
_Y_LABEL_OVERHANG_POINTS = 8
"""A y label may be this much longer than its axis, since there is room between the panels."""
_TITLE_SPARE_POINTS = 10
"""A title is this much narrower than its panel, whose width is only an estimate."""

_ROOM_FOR_LABEL = 0.17
"""This share of the x axis is added for the label of the mark that lies furthest right."""

_MOST_NAMED_TICKS = 5
_NAMES_SHARE = 0.85
"""Names on the x axis fill this share of its width, and the rest parts them."""
_SWEPT_DIGITS = 4
"""A value of up to this many digits was typed by someone, and one of more was measured or computed."""

_STRIP: Style = {"color": "#dddddd", "linewidth": 0, "zorder": 0}
_STRIP_LABEL: Style = {"ha": "left", "va": "bottom", "fontsize": POINTS - 1, "color": "#444444"}
_STRIP_LABEL_CORNER = (0.012, 0.015)
"""The label of a strip begins at these shares of the two axes."""


def x_span(chart: Chart, data: Any) -> Span:
    """Return the range of the x axis, which all panels share."""
    precision = max(panel.precision for panel in chart.panels)
    span = span_of(chart.x, _values(data, "x"), np.empty(0), precision, along="x")
    has_labels = chart.kind == "paths" and data["label"].any()
    return span.widened(0, _ROOM_FOR_LABEL) if has_labels else span


def y_span(chart: Chart, data: Any, panel: Panel) -> Span:
    """Return the range of one panel's y axis."""
    is_spread = chart.kind == "spread"
    if is_spread:
        # Panels of the same quantity get the same range, so that they can be compared.
        alike = [other.name for other in chart.panels if other.y == panel.y]
        rows = data[data["panel"].isin(alike)]
    else:
        rows = data if chart.shares_y else data[data["panel"] == panel.name]
        rows = rows[np.isfinite(_values(rows, "y"))]
    ends = np.concatenate([_values(rows, "low"), _values(rows, "high")])
    return span_of(panel.y, _values(rows, "y"), ends, panel.precision, along="y", shows_infinity=is_spread)


def draw_panel(frame: Frame, chart: Chart, panel: Panel, data: Any, styles: dict[str, Style]) -> None:
    """Draw all of one panel except the x axis."""
    rows = data[data["panel"] == panel.name]
    _set_y_axis(frame, panel, rows)
    plot_curves(frame, chart, _curves(rows[rows["series"] != chart.upright], styles))
    if chart.kind == "paths":
        colours = [styles[name]["markeredgecolor"] for name in rows["series"]]
        label_marks(frame, _values(rows, "x"), _values(rows, "y"), list(rows["label"]), colours)
    if chart.upright is not None:
        for x in data.loc[data["series"] == chart.upright, "x"]:
            frame.axes.axvline(x, **styles[chart.upright])
    _shade_strips(frame, panel.precision)


def set_x_axis(frame: Frame, chart: Chart, data: Any, names: list[str]) -> str:
    """Give the x axis its range and ticks, and return its label in lines that fit.

    If the chart's values of x are not numbers, `names` has the name of each place 0, 1, 2 and so on.
    """
    x = _values(data, "x")
    width = frame.size.width
    label = set_ticks(frame.axes.xaxis, chart.x, frame.x, width, is_whole=_are_whole(x), swept=_swept_values(chart, x))
    if names:
        _name_ticks(frame, names)
        label = chart.x.label
    return _fitted(label, width, _MOST_LINES_OF_X_LABEL)


def _values(rows: Any, column: str) -> Array:
    """Return a column as floats. One that the chart lacks is all NaN."""
    if column not in rows:
        return np.full(len(rows), np.nan)
    return np.asarray(rows[column].to_numpy(dtype=float))


def _curves(rows: Any, styles: dict[str, Style]) -> list[Curve]:
    """Return a curve for each series in these rows of one panel."""
    has_bands = not np.isnan([_values(rows, "low"), _values(rows, "high")]).all()
    curves = []
    for name, own in rows.groupby("series", sort=False):
        band = _band(own) if has_bands else None
        curves.append(Curve(_values(own, "x"), _values(own, "y"), band, styles[name]))
    return curves


def _band(rows: Any) -> Band:
    """Return the intervals of one series. One that has a single end reaches from there to its y."""
    y = _values(rows, "y")
    low = _values(rows, "low")
    high = _values(rows, "high")
    lacks_only_low = np.isnan(low) & ~np.isnan(high)
    lacks_only_high = np.isnan(high) & ~np.isnan(low)
    return Band(np.where(lacks_only_low, y, low), np.where(lacks_only_high, y, high))


def _are_whole(values: Array) -> bool:
    """Tell whether the finite values are whole numbers, and not all the same."""
    distinct = np.unique(values[np.isfinite(values)])
    return len(distinct) > 1 and bool((distinct % 1 == 0).all())


def _swept_values(chart: Chart, x: Array) -> list[float]:
    """Return the values of x if they are the few steps of a sweep, or a few counts. Otherwise return none."""
    if not chart.marks_every_point or chart.x.scale == "gap":
        return []
    distinct = [float(value) for value in np.unique(x[np.isfinite(x)])]
    for value in distinct:
        is_short = math.isclose(value, float(f"{value:.{_SWEPT_DIGITS}g}"), rel_tol=1e-12)
        if not (is_short or value.is_integer()):
            return []
    return distinct


def _fitted(text: str, width: float, most_lines: int) -> str:
    """Return the text in lines that are at most `width` points long."""
    return "\n".join(broken(text, width, text_width, most_lines))


def _set_y_axis(frame: Frame, panel: Panel, rows: Any) -> None:
    """Give a panel the range, ticks and label of its y axis, and its title."""
    width, height = frame.size
    values = np.concatenate([_values(rows, column) for column in ("y", "low", "high")])
    label = set_ticks(frame.axes.yaxis, panel.y, frame.y, height, is_whole=_are_whole(values))
    frame.axes.set_ylabel(_fitted(label, height + _Y_LABEL_OVERHANG_POINTS, _MOST_LINES_OF_Y_LABEL))
    title = _fitted(drawable(panel.title), width - _TITLE_SPARE_POINTS, _MOST_LINES_OF_TITLE)
    frame.axes.set_title(title, loc="left", pad=4)


def _name_ticks(frame: Frame, names: list[str]) -> None:
    """Label the places on the x axis with their names. Of many names, only every few are written."""
    stride = math.ceil(len(names) / _MOST_NAMED_TICKS)
    places = range(0, len(names), stride)
    width_of_each = _NAMES_SHARE * frame.size.width / max(len(places), 2)
    labels = [_fitted(drawable(names[place]), width_of_each, _MOST_LINES_OF_X_LABEL) for place in places]
    frame.axes.set_xticks(places, labels)
    # Half of the first name, and of the last, lies outside the places.
    margin = max(stride / 2, -frame.x.low)
    frame.axes.set_xlim(-margin, len(names) - 1 + margin)


def _shade_strips(frame: Frame, precision: float) -> None:
    """Shade the parts of the axes that are not to scale, or that the proof cannot resolve."""
    axes = frame.axes
    for span, shade, rotation in ((frame.x, axes.axvspan, 90), (frame.y, axes.axhspan, 0)):
        if span.has_ceiling:
            shade(span.at(CEILING), span.high, **_STRIP)
        edge = max(precision, span.floor)
        if not span.is_of_gaps or edge <= span.low:
            continue
        shade(span.low, edge, **_STRIP)
        if precision > span.floor:
            corner = _STRIP_LABEL_CORNER
            axes.text(*corner, "proof's precision", transform=axes.transAxes, rotation=rotation, **_STRIP_LABEL)
