"""What the results say beyond the first screen and the tables, in sentences. Each is computed from the data."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from wattwait.harness.judging.gaps import PROVEN
from wattwait.models.status import Status
from wattwait.models.support.memo import remembered
from wattwait.reports import wording as say
from wattwait.reports.bounds.looseness import tolerance, within_tolerance
from wattwait.reports.distributed.game import on_games
from wattwait.reports.distributed.sentences import on_agents
from wattwait.reports.standings.starts import by_start
from wattwait.reports.statistics import median, paired, shifted_geometric_mean, side_by_side
from wattwait.reports.values import sentences
from wattwait.reports.values.sample import value_samples
from wattwait.reports.view import ACCURACIES, View, time_column

AGREEMENT = 1e-4
MOSTLY = 0.9
_TIGHT_TOL = AGREEMENT / 100
_MOST_LISTED = 12


class Finding(NamedTuple):
    lead: str
    details: tuple[str, ...] = ()
    commands: tuple[tuple[str, str], ...] = ()
    """Pairs of a sentence and the command that reproduces it."""


class Section(NamedTuple):
    title: str
    findings: list[Finding]


@remembered
def all_findings(view: View) -> list[Section]:
    optima = [*_proofs(view.queued), *(Finding(sentences.optimum(view, sample)) for sample in value_samples(view))]
    sections = [
        Section("What is known of the optimum", optima),
        Section("Distributed against centralized", list(_distributed(view))),
        Section("The part of the cost that can be avoided", list(_floor(view.queued))),
        Section("MBI against the NLP solvers", list(_mbi(view.queued))),
    ]
    return [section for section in sections if section.findings]


def _proofs(view: View) -> Iterator[Finding]:
    if (cases := view.cases).empty:
        return
    proven = cases["bound_gap"] <= tolerance(view)
    tally = " and ".join(
        f"{proven[own.index].sum():,} of {len(own):,} on {problem}"
        for problem, own in cases.groupby("problem", sort=False)
    )
    against = "a proven lower bound" if cases["lower_bound"].notna().any() else "the best known point"
    if (cases["bound_gap"] > PROVEN).any():
        against += ". Where that is not tight, they are ranges, which begin at the gap to the best known point"
    optima = f"Instances whose optimum is proven {within_tolerance(view)}: {tally}."
    yield Finding(f"{optima} Gaps are measured against {against}.")


def _distributed(view: View) -> Iterator[Finding]:
    for lead, details in (*on_games(view), *on_agents(view)):
        yield Finding(lead, tuple(details))


def _floor(view: View) -> Iterator[Finding]:
    for problem, runs in view.by_problem():
        flat = mostly_unavoidable(runs)
        avoidable = (flat["valid_cost"] - flat["best_cost"]) / (flat["best_cost"] - flat["cost_floor"])
        gaps = [
            f"{say.gap(gap)} for {solver}"
            for solver, own in flat.groupby("solver", sort=False)
            if math.isfinite(gap := median(avoidable[own.index]))
        ]
        if gaps:
            cases, total = flat.drop_duplicates("position"), runs["position"].nunique()
            share, those = median(cases["cost_floor"] / cases["best_cost"]), "There"
            if len(cases) < total:
                those = f"On those {len(cases):,} only"
            yield Finding(
                f"On {problem}, delay that no method can avoid is over {say.percent(MOSTLY)} of the best cost on "
                f"{len(cases):,} of {say.plural(total, 'network')}. {those}, it is a median of {say.percent(share)}, "
                f"and the median gap on the avoidable part is {say.listed(gaps, _MOST_LISTED)}."
            )


def mostly_unavoidable(runs: Any) -> Any:
    """The runs on networks where even a poor answer has a small gap."""
    return runs[runs["cost_floor"] > MOSTLY * runs["best_cost"]]


def _mbi(view: View) -> Iterator[Finding]:
    for problem, runs in view.by_problem():
        starts = by_start(runs)
        for solver in view.of_family("mbi"):
            if (own := runs[runs["solver"] == solver]).empty:
                continue
            rivals = [name for name in view.of_family("nlp") if name in set(runs["solver"])]
            alike = [name for name in rivals if any({name, solver} <= set(group) for group in starts)]
            # Where a study offers a like start, the other pairs would only compare the starts.
            rivals = alike or rivals
            text = [_agreement(runs, solver, other, is_alike=bool(alike)) for other in rivals[:1]]
            details = [_agreement(runs, solver, other, is_alike=bool(alike)) for other in rivals[1:]]
            details += [_race(view, problem, solver, other) for other in rivals]
            commands = [each for other in rivals[:1] for each in _disagreements(view, runs, problem, solver, other)]
            if own["unmoved"].any():
                text.append(f"{solver} never moved from its start on {own['unmoved'].sum():,} of {len(own):,}.")
            if view.problems[problem].of_worst_link:
                text.append(_stall(view, solver, own))
            if lead := " ".join(filter(None, text)):
                yield Finding(f"On {problem}, {lead}", tuple(details), tuple(commands))


def _agreement(runs: Any, solver: str, other: str, *, is_alike: bool) -> str:
    pair = paired(runs, solver, other, "valid_cost", AGREEMENT)
    return (
        f"{solver} agrees with {other} within {say.gap(AGREEMENT)} on {pair.tied:,} of {pair.n:,}, and is cheaper on "
        f"{pair.lower:,}, from {'the same start' if is_alike else 'a different start'}."
    )


def _stall(view: View, solver: str, runs: Any) -> str:
    """Only if it met a tight stop test far from the best point, with no limit or wrong gains to blame."""
    manifest, entry = view.results.manifest, view.entry_of(solver)
    if entry["method"] != "mbi" or (tol := entry["options"]["tol"]) > _TIGHT_TOL or manifest["study"]["csi_error"]:
        return ""
    stalled = runs[(runs["status"] == Status.SOLVED) & (runs["gap_to_best"] > AGREEMENT)]
    if stalled.empty:
        return ""
    return (
        f"{solver} stalls here: on {len(stalled):,} of {len(runs):,} single blocks promised under "
        f"{say.number(tol)} of the objective, though the cost was a median of "
        f"{say.gap(median(stalled['gap_to_best']))} above the best."
    )


def _disagreements(view: View, runs: Any, problem: str, solver: str, other: str) -> Iterator[tuple[str, str]]:
    both = side_by_side(runs[runs["valid"]], solver, other, ["cost"])
    both["excess"] = both["cost_a"] / both["cost_b"] - 1
    for row in both.loc[both["excess"].abs().nlargest(3).index].itertuples():
        if abs(row.excess) > AGREEMENT:
            side = "above" if row.excess > 0 else "below"
            command = view.command(row.instance, problem, [solver, other]) or "(It was given from Python.)"
            yield f"{say.gap(abs(row.excess))} {side} {other} on {row.instance}:", command


def _race(view: View, problem: str, solver: str, other: str) -> str:
    """At the tightest gap that both reach on at least half of the instances."""
    runs = view.timed[view.timed["problem"] == problem]
    for accuracy in sorted(ACCURACIES):
        column = time_column(accuracy)
        both = side_by_side(runs, solver, other, [column, "seconds_build"])
        reached = both[np.isfinite(both[f"{column}_a"]) & np.isfinite(both[f"{column}_b"])]
        if len(reached) and 2 * len(reached) >= len(both):
            times = []
            for name, side in ((solver, "a"), (other, "b")):
                whole = reached[f"{column}_{side}"]
                # A start that already has the gap comes before any building.
                bare = (whole - reached[f"seconds_build_{side}"]).where(lambda rest: rest > 0, whole)
                with_build, without = (say.duration(shifted_geometric_mean(seconds)) for seconds in (whole, bare))
                times.append(f"{name} {with_build}" + f" ({without} without model building)" * (without != with_build))
            return (
                f"Time to a proven gap of {say.gap(accuracy)}, on the {len(reached):,} of {len(both):,} where both "
                f"reach it: {', '.join(times)}."
            )
    return (
        f"{solver} and {other} do not both reach a proven gap of {say.gap(max(ACCURACIES))} on half of the "
        "instances, so their times are not compared."
    )
