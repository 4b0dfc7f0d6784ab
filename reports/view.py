"""The runs that a report covers, with the columns that its statistics use."""

import fnmatch
import json
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wattwait.files.reading import READING_KEYS
from wattwait.harness.judging.gaps import PROVEN
from wattwait.harness.storage.columns import COLUMNS
from wattwait.harness.storage.table import StoredStudy
from wattwait.models.bound_source import BoundSource
from wattwait.models.network.keys import FORMAT_2_KEYS, KEYS, PARSERS, TARGET_KEYS
from wattwait.models.objectives.description import Description
from wattwait.models.objectives.relevance import BUDGET_KEYS
from wattwait.models.status import Status
from wattwait.models.support.errors import InputError, unknown
from wattwait.reports.statistics import time_to_cost

GAP_FLOOR = 1e-10
"""The default proof's precision. Smaller gaps are shown as at most this."""
ACCURACIES = (1e-2, 1e-4, 1e-6)


@dataclass(frozen=True, eq=False)
class View:
    results: StoredStudy
    runs: Any
    narrowed: bool

    @cached_property
    def counted(self) -> Any:
        """The runs that statistics cover: all that have finished, on feasible networks, but for those `declined`."""
        return self._finished.drop(self.declined.index)

    @cached_property
    def cases(self) -> Any:
        """One row of `counted` for each network and problem."""
        return self.counted.drop_duplicates(["position", "problem"])

    @cached_property
    def declined(self) -> Any:
        """The runs of a solver on a problem that it took on no network. They never happened, so they are no outage."""
        runs = self._finished
        return runs[(runs["status"] == Status.UNSUPPORTED).groupby([runs["problem"], runs["solver"]]).transform("all")]

    @cached_property
    def _finished(self) -> Any:
        return self.runs[self.runs["feasible"] & (self.runs["status"] != Status.PENDING)]

    @property
    def problems(self) -> dict[str, Description]:
        return self.results.problems

    @cached_property
    def queued(self) -> "View":
        """The part on problems with queues, which are read by their cost."""
        names = [name for name, problem in self.problems.items() if problem.has_queues]
        return View(self.results, self.runs[self.runs["problem"].isin(names)], self.narrowed)

    @property
    def has_only_queues(self) -> bool:
        return all(problem.has_queues for problem in self.problems.values())

    def uses(self, *keys: str) -> bool:
        """Whether any of these network keys matters to the study. Folders that do not say are from before targets."""
        used = self.results.manifest.get("keys_in_use", set(KEYS) - set(FORMAT_2_KEYS))
        return any(key in used for key in keys)

    @cached_property
    def solvers(self) -> list[str]:
        return list(self.runs["solver"].unique())

    @cached_property
    def swept(self) -> list[str]:
        return [column for column in self.results.swept if self.runs[column].nunique() > 1]

    @cached_property
    def units(self) -> str:
        """Of the values: one unit, or each with its problem."""
        units = {name: self.problems[name].unit or "no unit" for name in self.runs["problem"].unique()}
        mixed = ", ".join(f"{unit} on {name}" for name, unit in units.items())
        return mixed if len(set(units.values())) > 1 else next(iter(units.values()))

    def by_problem(self) -> Iterator[tuple[str, Any]]:
        yield from self.counted.groupby("problem", sort=False)

    def of_family(self, family: str) -> list[str]:
        return list(self.counted.loc[self.counted["family"] == family, "solver"].unique())

    @cached_property
    def games(self) -> list[str]:
        return list(self.counted.loc[self.counted["method"] == "game", "solver"].unique())

    def entry_of(self, solver: str) -> dict[str, Any]:
        """What the manifest says of it."""
        entry: dict[str, Any] = self.results.manifest["solvers"][self.index_of(solver)]
        return entry

    def index_of(self, solver: str) -> int:
        """Its place in the whole study, so that its style survives narrowing."""
        return [entry["label"] for entry in self.results.manifest["solvers"]].index(solver)

    @cached_property
    def timed(self) -> Any:
        """`counted`, with a column per accuracy: the seconds to that proven gap; NaN where no run could prove it."""
        runs = self.counted
        # Answers from a file may come with no time. Any other solver without one has failed, and must show as that.
        runs = runs[
            runs["seconds"].notna().groupby(runs["solver"]).transform("any") | (runs["method"] != "file")
        ].copy()
        traces = self.results.arrays("trace", runs["run_id"])
        facts = list(zip(traces, runs["seconds"].fillna(np.inf), runs["valid_cost"], strict=True))
        for accuracy in ACCURACIES:
            targets = runs["lower_bound"] * (1 + accuracy)
            times = [time_to_cost(*fact, target) for fact, target in zip(facts, targets, strict=True)]
            runs[time_column(accuracy)] = pd.Series(times, runs.index, float).where(runs["bound_gap"] <= accuracy)
        return runs

    def command(self, instance: str, problem: str, solvers: Sequence[str]) -> str | None:
        """The command that runs these again, if the command line can name them."""
        study = self.results.manifest["study"]
        words = json.loads(self.runs.loc[self.runs["instance"] == instance, "arguments"].iloc[0])
        specs = [self.entry_of(solver)["spec"] for solver in solvers]
        named = self.results.manifest.get("problem_specs", {}).get(problem, problem)
        if words is None or None in (named, *specs):
            return None
        words += ["--problem", named, *(word for spec in specs for word in ("--solver", spec))]
        for key in ("time_limit", "csi_error", *READING_KEYS):
            if key != "pick" and study.get(key) is not None and (key, study[key]) != ("csi_error", 0):
                words.append(f"--{key.replace('_', '-')}={study[key]}")
        return shlex.join(["wattwait", "compare", *words, "--out", "results/again"])


def is_proven(runs: Any) -> bool:
    """Whether every optimum is. If not, solvers are drawn against the best known point: a loose bound levels them."""
    return bool((runs["bound_gap"] <= PROVEN).all())


def time_column(accuracy: float) -> str:
    return f"seconds_to_{accuracy:g}"


def make_view(results: StoredStudy, solvers: Sequence[str] = (), instances: Sequence[str] = ()) -> View:
    """`instances` are names in which * and ? are wildcards."""
    runs = with_scores(results)
    runs = runs.assign(**{column: _in_si_units(column, runs[column]) for column in results.swept})
    for solver in solvers:
        if solver not in set(runs["solver"]):
            raise unknown("solver", solver, runs["solver"].unique())
    if solvers:
        runs = runs[runs["solver"].isin(solvers)]
    if instances:
        names = runs["instance"].unique()
        chosen = {name for pattern in instances for name in fnmatch.filter(names, pattern.replace("[", "[[]"))}
        if not chosen:
            raise InputError(
                f"No instance matches {', '.join(instances)}. They are named like {names[0]!r}; * is a wildcard."
            )
        runs = runs[runs["instance"].isin(chosen)]
    # A copy joins the columns of each type into one array, which makes each of the many selections of rows quicker.
    return View(results, runs.copy(), bool(solvers or instances))


def _in_si_units(column: str, values: Any) -> Any:
    """A sweep such as [5 dBm, 1 W] is stored as it was written, and text would sort by its spelling."""
    if pd.api.types.is_numeric_dtype(values) or not (parse := PARSERS.get(column.removeprefix("network."))):
        return values
    try:
        return values.map({text: parse(text) for text in values.dropna().unique()}).astype(float)
    except InputError:  # lists, files or none
        return values


def with_scores(results: StoredStudy) -> Any:
    """Columns in which a run with no valid answer is as bad as can be, so that no statistic can drop it."""
    runs = results.runs
    valid, value = runs["valid"], runs["value"]
    most_is_best = runs["problem"].isin([name for name, each in results.problems.items() if each.most_is_best])
    infeasible = (runs["status"] == Status.INFEASIBLE) | (runs["reference_status"] == Status.INFEASIBLE)
    # One seed gives the same random numbers under every SPEC, so those networks are not independent.
    drawn = "seed " + runs["seed"].astype(str)
    has_constraints = not set(results.manifest.get("keys_in_use", ())).isdisjoint([*TARGET_KEYS, *BUDGET_KEYS])
    return runs.assign(
        has_constraints=has_constraints,
        feasible=~infeasible.groupby([runs["position"], runs["problem"]]).transform("any"),
        is_agent=runs["distributed"] & (runs["method"] != "game"),
        draw=drawn.where(runs["seed"].notna(), runs["origin"]),
        bound_source=_bound_source(runs),
        valid_cost=runs["cost"].where(valid).fillna(np.inf),
        is_zero=valid & most_is_best & (value == 0),
        counted_value=value.where(valid, np.where(most_is_best, 0.0, np.inf)),
        # Lower is better. Unlike the cost, it puts a value of 0 ahead of an outage.
        score=value.mask(most_is_best, -value).where(valid, np.inf),
        least_share=(value / runs["value_bound"]).where(valid).fillna(0.0).where(most_is_best),
        most_share=(value / runs["best_value"]).where(valid).fillna(0.0).where(most_is_best),
        # A failure can be quick, and is no reason to call a solver fast. A run that was cut short took at least this.
        counted_seconds=runs["seconds"].where(valid | (runs["status"] == Status.TIME_LIMIT)),
        most_gap=runs["gap"].fillna(np.inf),
        least_gap=runs["gap_to_best"].fillna(np.inf),
        unmoved=valid & ((runs["cost"] - runs["start_cost"]).abs() <= 1e-12 * runs["cost"].abs()),
    )


def _bound_source(runs: Any) -> Any:
    """That of the strongest bound, which may be a run's."""
    case = [runs["position"], runs["problem"]]
    strongest = runs["bound"].groupby(case).transform("max")
    leads = (runs["bound"] == strongest) & (strongest > runs["reference_bound"].fillna(0))
    branched = (runs["method"] == "global") & (runs["iterations"].fillna(0) > 0).astype(bool)
    source = runs["bound_source"].astype(object).mask(leads.groupby(case).transform("any"), BoundSource.CERTIFICATE)
    return source.mask((leads & branched).groupby(case).transform("any"), BoundSource.SEARCH)


def or_infinite(runs: Any, column: str) -> Any:
    """A column in which a run with no valid answer is +∞, whatever it spent or took."""
    values = runs[column].astype(float)
    return values if COLUMNS[column].of_outage else values.where(runs["valid"], np.inf)
