"""Short texts beside marks, such as the setting that each mark of a path has."""

from typing import Any

import numpy as np
from matplotlib.transforms import Bbox

from wattwait.models.support.arrays import Array
from wattwait.reports.drawing.curves import MARK_POINTS, Curve
from wattwait.reports.drawing.frame import Frame, is_drawn
from wattwait.reports.typesetting.font import POINTS, drawable, text_width

_FONT_POINTS = POINTS - 1
_CLEARANCE_POINTS = 3.0
"""A label's corner is this far from its mark's centre, in both directions."""
_CORNERS = ((1, 1), (-1, 1), (1, -1), (-1, -1))
"""The directions in which a label may lie, the best first. A trade-off leaves its upper right free."""


def label_marks(frame: Frame, x: Array, y: Array, labels: list[str], colours: list[Any]) -> None:
    """Write each label at the first corner of its mark where it hides nothing. One with no such corner is left out."""
    placed = frame.placed(Curve(x, y, None, {}))
    spots = frame.on_paper(placed)
    drawn = np.flatnonzero(is_drawn(spots))
    taken = [Bbox([spots[index], spots[index]]).padded(MARK_POINTS / 2) for index in drawn]

    # From the top down, so that the labels of two close marks are in the order of the marks.
    for index in sorted(drawn, key=lambda index: -spots[index, 1]):
        text = drawable(labels[index])
        if not text:
            continue
        size = np.array([text_width(text) * _FONT_POINTS / POINTS, _FONT_POINTS])
        for corner in _CORNERS:
            offset = _CLEARANCE_POINTS * np.array(corner)
            near = spots[index] + offset
            box = Bbox(np.sort([near, near + size * corner], axis=0))
            is_inside = box.x0 >= 0 and box.y0 >= 0 and box.x1 <= frame.size.width and box.y1 <= frame.size.height
            if is_inside and not box.count_overlaps(taken):
                taken.append(box)
                frame.axes.annotate(
                    text,
                    (placed.x[index], placed.y[index]),
                    xytext=offset,
                    textcoords="offset points",
                    ha="left" if corner[0] > 0 else "right",
                    va="bottom" if corner[1] > 0 else "top",
                    fontsize=_FONT_POINTS,
                    color=colours[index],
                )
                break
