"""The one measure of the first screen: how close a solver comes to the optimum, at each point of a sweep."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from wattwait.harness.judging.gaps import PROVEN
from wattwait.harness.judging.phrases import share_text
from wattwait.models.support.memo import remembered
from wattwait.reports import wording as say
from wattwait.reports.standings.points import by_point
from wattwait.reports.standings.starts import with_starts
from wattwait.reports.values.sample import ValueSample
from wattwait.reports.view import View

_FLOOR = f"≤{say.percent(PROVEN)}"


@dataclass(frozen=True, eq=False)
class Closeness(ValueSample):
    """The mean share where most is best, and otherwise the median gap."""

    points: list[tuple[tuple[str, ...], Any]]

    @property
    def best_point(self) -> str:
        """What a solver reaches that no other point is known to beat."""
        return "proven optimum" if self.is_proven else "best known point"

    @property
    def reference(self) -> str:
        """What the measure is taken against. With two ends it is the optimum itself, wherever that lies."""
        return "optimum" if self.has_two_ends else self.best_point

    @property
    def measure(self) -> str:
        return "share" if self.problem.most_is_best else "gap"

    @property
    def columns(self) -> list[str]:
        """The columns of an answer's measure. That of its start has `start_` in front.

        Of two ends, the first is to the best known point. It ranks the solvers, since a loose bound would level them.
        """
        to_best, to_bound = ("most_share", "least_share") if self.problem.most_is_best else ("least_gap", "most_gap")
        if self.is_proven:
            return [to_bound]
        return [to_best, to_bound] if self.has_two_ends else [to_best]

    def of(self, solver: str) -> Any:
        return self.runs[self.runs["solver"] == solver]

    @remembered
    def at_points(self, solver: str) -> list[Any]:
        return [here[here["solver"] == solver] for _, here in self.points]

    def ends_by_point(self, solver: str, *, of_start: bool = False) -> list[list[float]]:
        """Return the measure by each of `columns`, at each point. It is NaN where the solver has no runs."""
        prefix = "start_" if of_start else ""
        return [
            [float(own[prefix + column].agg(self.statistic)) for column in self.columns]
            for own in self.at_points(solver)
        ]

    def by_point(self, solver: str, *, of_start: bool = False) -> list[float]:
        """Return the first end at each point."""
        return [ends[0] for ends in self.ends_by_point(solver, of_start=of_start)]

    def distance(self, value: float) -> float:
        """From the optimum, so that lower is better for shares too."""
        return 1 - value if self.problem.most_is_best else value

    def text(self, values: Iterable[float]) -> str:
        """Write the range of these values, or one number if its ends print the same."""
        text = span(values, self._percent)
        if text.endswith(" to ∞"):
            least = text.removesuffix(" to ∞")
            return "unknown" if least == _FLOOR else f"at least {least}"
        return text.replace(f"{_FLOOR} to", "up to")

    def _percent(self, value: float) -> str:
        """Always in percent, so that a sentence and a table show the same digits."""
        if not math.isfinite(value):
            return say.number(value)
        if self.problem.most_is_best:
            return share_text(value)
        return _FLOOR if value <= PROVEN else say.percent(value)

    def span(self, *solvers: str, of_start: bool = False) -> str:
        """Over both ends, over the points of a sweep, and over these variants of one solver."""
        points = [ends for solver in solvers for ends in self.ends_by_point(solver, of_start=of_start)]
        known = [ends for ends in points if not math.isnan(ends[0])]
        finite = [ends for ends in known if math.isfinite(ends[0])]
        text = self.text(value for ends in finite or known for value in ends)
        if 0 < len(finite) < len(known):
            return f"{text} (infinite at {len(known) - len(finite):,} of {len(known):,} points)"
        return text

    @cached_property
    def optimal(self) -> list[str]:
        """Those that reach the best point on every network. A median would hide half of them.

        It is by the best point: `global` stops with a bound so near `PROVEN` that its slack would part equal answers.
        """
        reached = (self.runs["least_gap"] <= PROVEN).groupby(self.runs["solver"], sort=False)
        return [solver for solver, count in reached.sum().items() if count == len(self.cases)]

    @cached_property
    def ranked(self) -> list[str]:
        """Best first, by the point of the sweep at which each does worst."""

        def shortfall(solver: str) -> tuple[bool, list[float]]:
            distances = [self.distance(value) for value in self.by_point(solver) if not math.isnan(value)]
            return solver not in self.optimal, sorted(distances, reverse=True)

        return sorted(self.runs["solver"].unique(), key=shortfall)

    @cached_property
    def by_interest(self) -> list[str]:
        """Whom to show first: the user's own, one at the optimum, and the best and the worst of the other methods."""
        own = [solver for solver in self.ranked if self.of(solver)["family"].iloc[0] == "user"]
        short = [solver for solver in self.ranked if solver not in self.optimal]
        methods = [solver for solver in short if self.of(solver)["iterations"].notna().any()]
        return list(dict.fromkeys([*own, *self.optimal[:1], *methods[:1], *methods[-1:], *methods, *self.ranked]))


@remembered
def closenesses(view: View) -> list[Closeness]:
    groups = with_starts(view).groupby("problem", sort=False)
    return [Closeness(view.problems[name], runs, by_point(view, runs)) for name, runs in groups]


def span(values: Iterable[float], write: Callable[[float], str]) -> str:
    """From the least to the most, over the points of a sweep."""
    if not (known := sorted(value for value in values if not math.isnan(value))):
        return say.NONE
    least, most = write(known[0]), write(known[-1])
    return least if least == most else f"{least} to {most}"
