"""One problem's runs, and what can be said of their values."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from wattwait.harness.judging.phrases import direction
from wattwait.models.objectives.description import Description
from wattwait.reports.statistics import Statistic
from wattwait.reports.typesetting.units import takes_prefix
from wattwait.reports.view import View, is_proven


@dataclass(frozen=True, eq=False)
class ValueSample:
    problem: Description
    runs: Any

    @cached_property
    def cases(self) -> Any:
        """One row per network."""
        return self.runs.drop_duplicates("position")

    @property
    def bounded(self) -> int:
        return int(self.cases["value_bound"].notna().sum())

    @property
    def is_bounded(self) -> bool:
        """A mean share of the optimum needs a bound on every network."""
        return self.bounded == len(self.cases)

    @property
    def is_proven(self) -> bool:
        return is_proven(self.cases)

    @property
    def has_two_ends(self) -> bool:
        """Whether closeness to the optimum is a range, between that to the bound and that to the best known point."""
        return bool(self.bounded) and not self.is_proven

    @property
    def is_signed(self) -> bool:
        """Then a ratio of two costs, or a logarithmic axis, means nothing."""
        return bool((self.runs[["valid_cost", "best_cost"]] <= 0).any(axis=None))

    @property
    def statistic(self) -> Literal["mean", "median"]:
        """The field reports mean rates. Where least is best, one outage would make a mean infinite."""
        return "mean" if self.problem.most_is_best else "median"

    @property
    def outage(self) -> str:
        """The value that a run with no valid answer counts as."""
        return "0" if self.problem.most_is_best else "∞"

    @property
    def reading(self) -> str:
        """As in 'bit/s/Hz, higher is better'. A unit that may get a prefix is left to its column or axis."""
        unit = "" if takes_prefix(self.problem.unit) else self.problem.unit
        return ", ".join(filter(None, (unit, direction(self.problem))))

    @cached_property
    def solver_statistic(self) -> Statistic:
        """The statistic of a solver's values. Where it could miss a constraint, or any run has 0, outages can occur."""
        can_be_zero = self.runs["has_constraints"].any() or (self.runs["counted_value"] == 0).any()
        return "mean with outages" if self.problem.most_is_best and can_be_zero else self.statistic


def value_samples(view: View) -> Iterator[ValueSample]:
    for name, runs in view.by_problem():
        if not view.problems[name].has_queues:
            yield ValueSample(view.problems[name], runs)
