"""The report's tables, as text."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from wattwait.models.objectives.registry import OBJECTIVES
from wattwait.reports import wording as say
from wattwait.reports.statistics import median, paired, shifted_geometric_mean
from wattwait.reports.view import View, or_infinite

TIE = 1e-6
_MOST_PAIRED_SOLVERS = 12


class Table(NamedTuple):
    name: str
    title: str
    caption: str
    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1
    """How many columns at the left hold names rather than numbers."""


def all_tables(view: View) -> list[Table]:
    tables = [*summaries(view), targets(view), statuses(view), *pairings(view)]
    return [table for table in tables if table.rows]


def summaries(view: View) -> Iterator[Table]:
    caption = (
        "Over the n feasible networks. Outage: runs with no valid answer; they count as ∞ in medians. Gap: the median "
        "proven gap, or the range that holds it where the bound is loose. Energy: the median, over the best point's. "
        "Time: the shifted geometric mean over valid answers and runs cut short, with the start and model building; "
        "* is self-reported. "
        "Steps: median iterations."
    )
    header = ["solver", "n", "outage", "gap", "worst gap", "energy", "time", "steps"]
    for problem, runs in view.by_problem():
        rows = [[solver, *_summary(own)] for solver, own in runs.groupby("solver", sort=False)]
        yield Table(f"summary-{problem}", f"Problem {problem}", caption, header, rows)


def _summary(runs: Any) -> list[str]:
    energy, counted = median(or_infinite(runs, "energy_ratio")), runs["iterations"][runs["valid"]].notna().any()
    return [
        f"{len(runs):,}",
        say.percent(1 - runs["valid"].mean()),
        say.gap_range(median(runs["least_gap"]), median(runs["most_gap"])),
        say.gap_range(runs["least_gap"].max(), runs["most_gap"].max()),
        f"{say.number(energy)}×" if runs["valid"].any() else say.NONE,
        say.duration(shifted_geometric_mean(runs["counted_seconds"])) + "*" * bool(runs["self_reported"].any()),
        say.number(median(or_infinite(runs, "iterations")) if counted else math.nan),
    ]


def targets(view: View) -> Table:
    runs = view.runs[view.runs["qos_met"].notna()]
    rows = []
    for names, own in runs.groupby(["problem", "solver", "status"], sort=False):
        shares = (say.percent(own[column].mean()) for column in ("qos_met", "qos_dropped"))
        rows.append([*names, f"{len(own):,}", say.number(median(own["cost"]), 5), *shares])
    caption = (
        "Runs with a target θ, on all networks, also those where θ is out of reach. Cost: the median, in "
        f"{view.cost_units}. At θ: the mean share of links that reach it. "
        "Gave up: the share that dropped it in the game."
    )
    header = ["problem", "solver", "status", "n", "cost", "at θ", "gave up"]
    rows.sort(key=lambda row: list(OBJECTIVES).index(row[0]))
    return Table("targets", "Links served at θ", caption, header, rows, 3)


def statuses(view: View) -> Table:
    rows = [
        [*names, say.counts(own["status"]), say.counts(own["start"].dropna()) or say.NONE, f"{own['unmoved'].sum():,}"]
        for names, own in view.runs.groupby(["problem", "solver"], sort=False)
    ]
    caption = (
        "Every planned run. Unmoved: runs that ended at the cost of their start, and so show the start, not the method."
    )
    header = ["problem", "solver", "statuses", "starts", "unmoved"]
    return Table("statuses", "Statuses and starts", caption, header, rows, 4)


def pairings(view: View) -> Iterator[Table]:
    caption = (
        f"On the n networks that both ran: how often A's cost is lower than B's, within {say.number(TIE)} of it, or "
        "higher. A run with no valid answer loses. The ratio is the median where both answered, "
        "with its 95% interval."
    )
    header = ["A", "B", "n", "lower", "tied", "higher", "neither", "cost of A / cost of B"]
    for problem, runs in view.by_problem():
        solvers = list(runs["solver"].unique())
        pairs = list(itertools.combinations(solvers, 2))
        rows = []
        for first, second in pairs if len(solvers) <= _MOST_PAIRED_SOLVERS else pairs[: len(solvers) - 1]:
            found = paired(runs, first, second, "valid_cost", TIE)
            rows.append([first, second, *(f"{count:,}" for count in found[:5]), say.with_interval(found.ratio)])
        yield Table(f"pairs-{problem}", f"Pair by pair on {problem}", caption, header, rows, 2)
