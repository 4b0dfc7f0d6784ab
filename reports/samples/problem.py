"""The counted runs of one problem, and what is known of its optimum."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from wattwait.models.objectives.description import Description
from wattwait.models.support.memo import remembered
from wattwait.reports.samples.starts import with_starts
from wattwait.reports.statistics import Statistic
from wattwait.reports.view import View, are_episodes, is_proven


@dataclass(frozen=True, eq=False)
class Sample:
    """Runs of one problem."""

    problem: Description
    runs: Any
    """They also have the columns of `with_starts`."""

    def of(self, solver: str) -> Any:
        """Return one solver's runs."""
        return self.runs[self.runs["solver"] == solver]

    def having(self, option: str) -> "Sample":
        """Return the part of the sample in which a swept option has a value."""
        return Sample(self.problem, self.runs[self.runs[option].notna()])

    @cached_property
    def solvers(self) -> list[str]:
        return list(self.runs["solver"].unique())

    @cached_property
    def cases(self) -> Any:
        """One row for each network."""
        return self.runs.drop_duplicates("position")

    @property
    def bounded(self) -> int:
        """How many networks have a proven bound."""
        return int(self.cases["value_bound"].notna().sum())

    @property
    def is_bounded(self) -> bool:
        """Whether all of them have one, as a mean share of the optimum needs."""
        return self.bounded == len(self.cases)

    @property
    def is_proven(self) -> bool:
        return is_proven(self.cases)

    @property
    def has_episodes(self) -> bool:
        return are_episodes(self.runs)

    @property
    def has_two_ends(self) -> bool:
        """Whether closeness to the optimum is a range, between that to the bound and that to the best known point."""
        return self.bounded > 0 and not self.is_proven and not self.has_episodes

    @property
    def goes_by_bound(self) -> bool:
        """Whether a gap or a share that is one number is against the bound, and not against the best known point."""
        return self.is_bounded if self.has_episodes else self.is_proven

    @property
    def closeness_column(self) -> str:
        """The score that holds that number."""
        if self.problem.most_is_best:
            return "least_share" if self.goes_by_bound else "most_share"
        return "most_gap" if self.goes_by_bound else "least_gap"

    @property
    def has_starts(self) -> bool:
        return bool(self.runs["start"].notna().any())

    @property
    def is_signed(self) -> bool:
        """Whether any cost is 0 or negative. Then a ratio of two costs, or a logarithmic axis, means nothing."""
        return bool((self.runs[["valid_cost", "best_cost"]] <= 0).any(axis=None))

    @property
    def statistic(self) -> Literal["mean", "median"]:
        """The field reports mean rates. Where least is best, one outage would make a mean infinite."""
        return "mean" if self.problem.most_is_best else "median"

    @cached_property
    def solver_statistic(self) -> Statistic:
        """The statistic of a solver's values. Where it could miss a constraint, or any run has 0, outages can occur."""
        can_be_zero = self.runs["has_constraints"].any() or (self.runs["counted_value"] == 0).any()
        return "mean with outages" if self.problem.most_is_best and can_be_zero else self.statistic


@remembered
def samples_of(view: View) -> list[Sample]:
    """Return the sample of each problem that has counted runs."""
    return [Sample(view.problems[name], runs) for name, runs in with_starts(view).groupby("problem", sort=False)]
