"""What a figure shows, as plain data. Code that chooses the data makes a `Chart`, and needs no Matplotlib."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from wattwait.harness.judging.gaps import GAP_FLOOR

# The names of the series that are references, and not solvers.
OPTIMUM = "proven optimum"
BEST = "best known point"
BOUND = "proven bound"

FEW_POINTS = 12
"""A curve of up to this many points has room for a mark and a bar at each."""

Scale = Literal["linear", "tight", "log", "gap", "share", "auto"]
Kind = Literal["lines", "steps", "points", "spread", "paths"]


class Axis(NamedTuple):
    """What an axis measures, and how its values are spread along it.

    | Scale    | The axis is                                                                            |
    |----------|----------------------------------------------------------------------------------------|
    | `linear` | linear                                                                                 |
    | `tight`  | linear, and shows values that are nearly equal as equal                                |
    | `log`    | logarithmic if its values are positive and span a factor of 3, and otherwise linear    |
    | `auto`   | the same, for a factor of 15                                                           |
    | `gap`    | logarithmic down to its `floor`. Its values are fractions, and its ticks are percents. |
    | `share`  | linear from 0 to 1. Its ticks are percents.                                            |
    """

    label: str
    """If it ends in an SI unit, as in `cost (J/bit)`, the drawing picks a prefix. The data stay in that unit."""
    scale: Scale = "auto"
    floor: float = GAP_FLOOR
    """A `gap` axis draws any smaller gap here, at a tick such as "≤0.0001%". Other scales have no floor."""


class Panel(NamedTuple):
    """One plot of a figure. All the panels of a figure share its x axis."""

    name: str
    """The panel draws the rows of the chart's data that have this in the column `panel`."""
    y: Axis
    title: str = ""
    precision: float = 0.0
    """The precision of the proof, which is shaded. A curve of proven gaps ends there, and would seem to stall."""


@dataclass(frozen=True, eq=False)
class Chart:
    """A figure's data and words.

    | Kind     | Each series is drawn as                                                              |
    |----------|--------------------------------------------------------------------------------------|
    | `lines`  | a line through its points                                                            |
    | `spread` | the same, with +∞ in a strip at the top of the axis. The other kinds leave +∞ out.   |
    | `steps`  | a staircase that rises from zero, as a cumulative distribution does                  |
    | `points` | marks with no line between them                                                      |
    | `paths`  | a mark at every point, with its text from the column `label`, and a line in order    |
    """

    name: str
    """The stem of its files, and its label in LaTeX."""
    title: str
    caption: str
    """The sentences that say how to read it."""
    data: Any
    """A DataFrame with the columns panel, series, x and y, and any others for the reader of its CSV.

    The optional columns low and high are the ends of a bar through y. A bar with only one of them ends at y.
    """
    x: Axis
    panels: list[Panel]
    styles: Mapping[str, int]
    """Each series' number, which picks its colour, marker and dashes. A series with none is a reference, in black."""
    kind: Kind = "lines"
    legend: Mapping[str, str] = field(default_factory=dict)
    """The legend's entry for each series whose entry is not just its name."""
    upright: str | None = None
    """The name of a series of one row, whose x is drawn as an upright line on every panel."""
    shares_y: bool = False
    """Whether all panels get the same range of y, so that they can be compared."""

    @property
    def marks_every_point(self) -> bool:
        """Tell whether the chart has lines through so few values of x that each point gets a mark."""
        return self.kind in ("lines", "spread") and self.data["x"].nunique() <= FEW_POINTS
