"""Drawing the curves of one panel, in the way that the chart's kind and the number of its points call for."""

import numpy as np

from wattwait.models.support.arrays import Array
from wattwait.reports.drawing.chart import FEW_POINTS, Chart
from wattwait.reports.drawing.curves import Band, Curve
from wattwait.reports.drawing.frame import Frame
from wattwait.reports.drawing.marks import draw_clouds, draw_marks
from wattwait.reports.drawing.spans import MARGIN
from wattwait.reports.drawing.turns import lengths_along, take_turns

_MOST_BANDS = 3
"""More shaded bands than this would merge into one."""
_BAND_OPACITY = 0.12
_SPOTS_ON_A_STAIRCASE = 200
"""A staircase offers this many places for its marks, which is about one for each point of its length."""

# Shares of the x axis.
_STAIRCASE_END = 1 - MARGIN / 3
"""A staircase goes on level into the margin, so that its last step shows."""
_END_OF_DATA = 1.001 - MARGIN
"""The largest x stands just before this."""


def plot_curves(frame: Frame, chart: Chart, curves: list[Curve]) -> None:
    """Draw the lines, marks and intervals of one panel of the chart."""
    if chart.kind == "steps":
        _plot_staircases(frame, curves)
    elif chart.marks_every_point or chart.kind == "paths" or (chart.kind == "points" and _are_few(curves)):
        _plot_few_points(frame, curves)
    elif chart.kind == "points":
        draw_clouds(frame, [frame.placed(curve) for curve in curves])
    else:
        _plot_long_lines(frame, curves)


def _are_few(curves: list[Curve]) -> bool:
    return all(len(curve.x) <= FEW_POINTS for curve in curves)


def _plot_few_points(frame: Frame, curves: list[Curve]) -> None:
    """Draw curves with a mark and a bar at every point."""
    placed_curves = []
    for curve in curves:
        placed = frame.placed(curve)
        placed_curves.append(placed)
        # A line up to the ceiling would pass through values that never occur.
        y_to_scale = np.where(frame.y.is_in_ceiling(curve.y), np.nan, placed.y)
        _draw_line(frame, placed._replace(y=y_to_scale))
    draw_marks(frame, placed_curves)


def _plot_long_lines(frame: Frame, curves: list[Curve]) -> None:
    """Draw lines through many points. Only those points get marks, since a line has no data between them."""
    lines = [frame.placed(curve) for curve in curves]
    # A line's end is its result, so each line marks that first.
    chosen = take_turns([frame.on_paper(line) for line in lines], ends_first=True)
    _draw_with_marks(frame, lines, [_only(line, indices) for line, indices in zip(lines, chosen, strict=True)])


def _plot_staircases(frame: Frame, curves: list[Curve]) -> None:
    """Draw curves as steps. All of a step is true, so a mark may stand anywhere on it."""
    staircases = [_staircase(frame, frame.placed(curve)) for curve in curves]
    # An interval is known only at the corners, so a staircase that has them offers no other places.
    places = [_subdivided(frame, stairs) if stairs.band is None else stairs for stairs in staircases]
    spots_of_curves = []
    for curve in places:
        spots = frame.on_paper(curve)
        is_past_the_data = frame.x.share(curve.x) > _END_OF_DATA
        spots[is_past_the_data] = np.nan
        spots_of_curves.append(spots)
    chosen = take_turns(spots_of_curves, ends_first=False)
    _draw_with_marks(frame, staircases, [_only(curve, indices) for curve, indices in zip(places, chosen, strict=True)])


def _staircase(frame: Frame, curve: Curve) -> Curve:
    """Return the corners of steps that rise from zero at the curve's first x, and end level at the right edge."""

    def heights(values: Array) -> Array:
        return np.append(0, np.repeat(values, 2))

    right_end = frame.x.at(_STAIRCASE_END) if np.isfinite(curve.x[-1]) else np.nan
    x = np.append(np.repeat(curve.x, 2), right_end)
    band = None
    if curve.band is not None:
        band = Band(heights(curve.band.low), heights(curve.band.high))
    return Curve(x, heights(curve.y), band, curve.style)


def _subdivided(frame: Frame, curve: Curve) -> Curve:
    """Return points that are evenly spaced along the curve, on paper. A curve with no length stays as it is."""
    along = lengths_along(frame.on_paper(curve))
    if along[-1] == 0:
        return curve
    evenly = np.linspace(0, along[-1], _SPOTS_ON_A_STAIRCASE)
    x = frame.x.at(np.interp(evenly, along, frame.x.share(curve.x)))
    y = frame.y.at(np.interp(evenly, along, frame.y.share(curve.y)))
    return Curve(x, y, None, curve.style)


def _only(curve: Curve, indices: list[int]) -> Curve:
    """Return these points of the curve."""
    band = None
    if curve.band is not None:
        band = Band(curve.band.low[indices], curve.band.high[indices])
    return Curve(curve.x[indices], curve.y[indices], band, curve.style)


def _draw_with_marks(frame: Frame, lines: list[Curve], marked: list[Curve]) -> None:
    """Draw whole lines with their bands, and the few points of each that are `marked`."""
    for line in lines:
        _draw_line(frame, line)
        if line.band is not None and len(lines) <= _MOST_BANDS:
            frame.axes.fill_between(line.x, *line.band, color=line.style["color"], alpha=_BAND_OPACITY, linewidth=0)
    # Bars say whose band each is, since bands merge in grey. A single band needs none.
    if len(lines) == 1:
        marked = [curve._replace(band=None) for curve in marked]
    draw_marks(frame, marked)


def _draw_line(frame: Frame, curve: Curve) -> None:
    frame.axes.plot(curve.x, curve.y, **(curve.style | {"marker": "none"}))
