"""The part of a study that a report covers.

A *run* is one solver on one network and one problem, and a *case* is one network with one problem. Runs are the rows of
a DataFrame, with the columns of `harness.storage.table` and of `scores.py`. A solver goes by its label.
"""

import fnmatch
import json
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from wattwait.files.reading import READING_KEYS
from wattwait.harness.judging.gaps import PROVEN
from wattwait.harness.storage.table import StoredStudy
from wattwait.models.network.keys import FORMAT_2_KEYS, FORMAT_3_KEYS, KEYS, PARSERS
from wattwait.models.objectives.description import Description
from wattwait.models.status import Status
from wattwait.models.support.errors import InputError, unknown
from wattwait.reports.scores import with_scores


@dataclass(frozen=True, eq=False)
class View:
    """Some or all of a study's runs."""

    results: StoredStudy
    runs: Any
    narrowed: bool
    """Whether the user has picked some solvers or networks."""

    @cached_property
    def counted(self) -> Any:
        """The runs that statistics cover: all that have finished on feasible networks, but for those `declined`."""
        return self._finished.drop(self.declined.index)

    @cached_property
    def cases(self) -> Any:
        """One row of `counted` for each network and problem."""
        return self.counted.drop_duplicates(["position", "problem"])

    @cached_property
    def declined(self) -> Any:
        """The runs of a solver on a problem that it took on no network. They never happened, so they are no outage."""
        runs = self._finished
        # A policy that took the problem, and then found no powers to play, has had an outage.
        has_played = runs["slots"].notna() & runs["seconds"].notna()
        is_unsupported = (runs["status"] == Status.UNSUPPORTED) & ~has_played
        return runs[is_unsupported.groupby([runs["problem"], runs["solver"]]).transform("all")]

    @cached_property
    def _finished(self) -> Any:
        return self.runs[self.runs["feasible"] & (self.runs["status"] != Status.PENDING)]

    @property
    def problems(self) -> dict[str, Description]:
        return self.results.problems

    @property
    def study(self) -> dict[str, Any]:
        """The study's keys, as the user gave them."""
        keys: dict[str, Any] = self.results.manifest["study"]
        return keys

    @property
    def has_episodes(self) -> bool:
        """Whether the runs are episodes. A study has only those, or none."""
        return are_episodes(self.runs)

    @property
    def has_only_queues(self) -> bool:
        """Whether every problem is about delay and energy per bit, and so is read by its cost."""
        return all(problem.has_queues for problem in self.problems.values())

    def uses(self, *keys: str) -> bool:
        """Tell whether any of these network keys matters to the study."""
        # A folder that does not say is from before there were targets and budgets.
        used = self.results.manifest.get("keys_in_use", set(KEYS) - {*FORMAT_2_KEYS, *FORMAT_3_KEYS})
        return any(key in used for key in keys)

    @cached_property
    def solvers(self) -> list[str]:
        return list(self.runs["solver"].unique())

    @cached_property
    def solvers_that_ran(self) -> list[str]:
        """The solvers, less those that declined every problem."""
        never_ran = set(self.declined["solver"]) - set(self.counted["solver"])
        return [solver for solver in self.solvers if solver not in never_ran]

    @cached_property
    def swept(self) -> list[str]:
        """The columns of the swept options that still have several values here."""
        return [column for column in self.results.swept if self.runs[column].nunique() > 1]

    def entry_of(self, solver: str) -> dict[str, Any]:
        """Return what the manifest says of a solver."""
        entry: dict[str, Any] = self.results.manifest["solvers"][self.index_of(solver)]
        return entry

    def index_of(self, solver: str) -> int:
        """Return a solver's place in the whole study, so that its style survives narrowing."""
        return [entry["label"] for entry in self.results.manifest["solvers"]].index(solver)

    def command(self, instance: str, problem: str, solvers: Sequence[str]) -> str | None:
        """Return the command that runs these again, or None if the command line cannot name one of them."""
        words = json.loads(self.runs.loc[self.runs["instance"] == instance, "arguments"].iloc[0])
        problem_spec = self.results.manifest.get("problem_specs", {}).get(problem, problem)
        solver_specs = [self.entry_of(solver)["spec"] for solver in solvers]
        if words is None or problem_spec is None or None in solver_specs:
            return None
        words += ["--problem", problem_spec]
        for spec in solver_specs:
            words += ["--solver", spec]
        return shlex.join(["wattwait", "compare", *words, *self._shared_flags(), "--out", "results/again"])

    def _shared_flags(self) -> list[str]:
        """Return the study's flags that can change any single run."""
        settings = {"time_limit": self.study.get("time_limit"), "csi_error": self.study.get("csi_error") or None}
        # An instance's own arguments already pick its network.
        settings |= {key: self.study.get(key) for key in READING_KEYS if key != "pick"}
        return [f"--{key.replace('_', '-')}={value}" for key, value in settings.items() if value is not None]


def are_episodes(runs: Any) -> bool:
    """Tell whether these runs are episodes."""
    return bool(runs["slots"].notna().any())


def is_proven(runs: Any) -> bool:
    """Tell whether the optimum is proven for every one of these runs. An episode has only a bound."""
    return not are_episodes(runs) and bool((runs["bound_gap"] <= PROVEN).all())


def make_view(results: StoredStudy, solvers: Sequence[str] = (), instances: Sequence[str] = ()) -> View:
    """Return the view of these solvers and instances, or of all. In `instances`, * and ? are wildcards."""
    runs = with_scores(results)
    runs = runs.assign(**{column: _in_si_units(column, runs[column]) for column in results.swept})
    if solvers:
        runs = _of_solvers(runs, solvers)
    if instances:
        runs = _of_instances(runs, instances)
    # A copy joins the columns of each type into one array, which makes each of the many selections of rows quicker.
    return View(results, runs.copy(), narrowed=bool(solvers or instances))


def _of_solvers(runs: Any, solvers: Sequence[str]) -> Any:
    labels = list(runs["solver"].unique())
    for solver in solvers:
        if solver not in labels:
            raise unknown("solver", solver, labels)
    return runs[runs["solver"].isin(solvers)]


def _of_instances(runs: Any, patterns: Sequence[str]) -> Any:
    names = runs["instance"].unique()
    chosen = set()
    for pattern in patterns:
        # Instances have brackets in their names, which must not open a set of characters.
        chosen.update(fnmatch.filter(names, pattern.replace("[", "[[]")))
    if not chosen:
        raise InputError(
            f"No instance matches {', '.join(patterns)}. They are named like {names[0]!r}; * is a wildcard."
        )
    return runs[runs["instance"].isin(chosen)]


def _in_si_units(column: str, values: Any) -> Any:
    """Return a swept column as numbers. A sweep such as [5 dBm, 1 W] is stored as text, which sorts by its spelling."""
    parse = PARSERS.get(column.removeprefix("network."))
    if parse is None or pd.api.types.is_numeric_dtype(values):
        return values
    try:
        return values.map({text: parse(text) for text in values.dropna().unique()}).astype(float)
    except InputError:  # The sweep is over lists, files or none.
        return values
