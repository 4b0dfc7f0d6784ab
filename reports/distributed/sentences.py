"""Findings on agents, and on how any distributed run ends."""

import math
from collections.abc import Iterator
from typing import Any

from wattwait.reports import wording as say
from wattwait.reports.distributed.assumptions import signalling_note
from wattwait.reports.distributed.endings import UNSTEADY, RunEnding
from wattwait.reports.distributed.impairments import degradation
from wattwait.reports.distributed.misses import cost_of_missing, links_missing
from wattwait.reports.distributed.sample import (
    LEVELS,
    RoundSample,
    level_column,
    round_samples,
    share_reaching,
    tightest_level,
)
from wattwait.reports.distributed.table import median_gains
from wattwait.reports.distributed.variants import SweptSolver, along, by_algorithm
from wattwait.reports.statistics import median
from wattwait.reports.view import GAP_FLOOR, View

_NOISES = {"sinr_error_db": "measurement noise", "bits": "rounding"}


def on_agents(view: View) -> Iterator[tuple[str, list[str]]]:
    """Leads with their details: one for each algorithm, and one for its sweep, however many variants that has."""
    for variants in by_algorithm(view, view.counted[view.counted["is_agent"]]).values():
        first, *rest = (_story(view, variant.solver) for variant in variants)
        if first:
            yield say.sentences(first, _signalling_of(view, variants[:1])), []
        if any(rest):
            lead, details = _swept(view, variants)
            details += filter(None, rest)
            if not lead:
                lead.append(details.pop(0))
            yield say.sentences(*lead, _signalling_of(view, variants)), details


def _signalling_of(view: View, variants: list[SweptSolver]) -> str:
    solvers = [variant.solver for variant in variants]
    return signalling_note(view, view.counted[view.counted["solver"].isin(solvers)])


def _samples_of(view: View, solver: str) -> Iterator[tuple[RoundSample, Any]]:
    for sample in round_samples(view):
        if len(own := sample.runs[sample.runs["solver"] == solver]):
            yield sample, own


def _story(view: View, solver: str) -> str:
    text: list[str] = []
    for sample, own in _samples_of(view, solver):
        subject = "it" if text else solver
        text.append(f"On {sample.problem.name}, {subject} {_progress(sample, own, with_central=not text)}.")
        text += _endings(view, own, "It")
        if not own["valid"].all() and (missing := links_missing(view, own)):
            text += [f"{missing}.", cost_of_missing(view, own)]
    return " ".join(filter(None, text))


def _progress(sample: RoundSample, runs: Any, *, with_central: bool) -> str:
    last, size = median(runs["last_gap"]), say.sample_size(runs)
    if math.isinf(last):
        lacks = "a valid answer" if runs["valid"].mean() <= 0.5 else "a finite gap"
        return f"lacks {lacks} too often to have a median gap ({size})"
    if (level := tightest_level(runs)) is None:
        share = say.percent(share_reaching(runs, LEVELS[0]))
        return (
            f"ends at a median {sample.gap_name} of {say.gap(last)}, and stays within {say.percent(LEVELS[0])} on "
            f"{share} of networks ({size})"
        )
    rounds, messages = (median(runs[level_column(measure, level)]) for measure in ("rounds", "messages"))
    within = f"a proven {say.percent(level)} of the optimum"
    if not sample.is_proven:
        within = f"{say.percent(level)} of the best known point"
    sent = f"{say.count(messages)} messages" if messages else "no messages"
    central = f", where a central solver would collect {say.count(median_gains(runs))} gains" * with_central
    return (
        f"stays within {within} after a median of {say.count(rounds)} round{'s' * (rounds != 1)} and {sent}{central} "
        f"(reached on {say.percent(share_reaching(runs, level))}; {size})"
    )


def _swept(view: View, variants: list[SweptSolver]) -> tuple[list[str], list[str]]:
    """The lead has each impairment with the others at their first value. The rest of a grid is for the details.

    It also names the variant that oscillates most, and the one that diverges most often.
    """
    lead: list[str] = []
    details: list[str] = []
    for sample in round_samples(view):
        present = [variant for variant in variants if (sample.runs["solver"] == variant.solver).any()]
        for key in variants[0].swept:
            for place, (name, line) in enumerate(along(present, key)):
                (details if place else lead).append(degradation(sample, key, name, line))
        others = sample.runs[sample.runs["solver"].isin([variant.solver for variant in variants[1:]])]
        for ending in UNSTEADY:
            if len(own := others[others["ending"] == ending]):
                solver = own["swing"].fillna(1.0).groupby(own["solver"], sort=False).sum().idxmax()
                more = own["solver"].nunique() - 1
                lead += _endings(
                    view, others[others["solver"] == solver], f"On {sample.problem.name}, {solver}", (ending,)
                )
                lead += [f"The table has {say.plural(more, 'more variant')} with {ending} runs."] * bool(more)
    return lead, details


def unsettled(view: View, solver: str) -> str:
    """For the game, which plays alike on every problem: from the first on which it has anything to tell."""
    for sample, own in _samples_of(view, solver):
        if text := _endings(view, own, f"On {sample.problem.name} it", UNSTEADY):
            return f" {text[0]}"
    return ""


def _endings(view: View, runs: Any, subject: str, endings: tuple[RunEnding, ...] = tuple(RunEnding)) -> list[str]:
    """Of one solver on one problem. Runs that simply settle need no words."""
    phrases = []
    for ending in endings:
        own = runs[runs["ends_worse"] if ending is RunEnding.SETTLED else runs["ending"] == ending]
        if len(own):
            count = f"in {len(own):,} of {say.plural(len(runs), 'run')}"
            phrases.append(_phrase(ending, count) + (_size(view, own) if ending is RunEnding.OSCILLATING else ""))
    return [f"{subject} {'; it '.join(phrases)}."] * bool(phrases)


def _phrase(ending: RunEnding, count: str) -> str:
    return {
        RunEnding.SETTLED: f"settles worse off than after its first round {count}",
        RunEnding.IMPROVING: f"is still improving when cut off {count}",
        RunEnding.OSCILLATING: f"oscillates {count}",
        RunEnding.DIVERGING: f"diverges {count}",
        RunEnding.MOVING: f"is still moving when cut off {count}",
        RunEnding.BROKEN: f"breaks off with no answer {count}",
    }[ending]


def _size(view: View, runs: Any) -> str:
    swing, step = median(runs["swing"]), say.gap(median(runs["step"]))
    cost = f"the cost swings by {say.gap(swing)}" if swing > GAP_FLOOR else "the cost is constant"
    cost = cost if math.isfinite(swing) else "some rounds have no finite cost"
    conditions = view.entry_of(runs["solver"].iloc[0]).get("conditions", {})
    noises = " or ".join(name for key, name in _NOISES.items() if conditions.get(key))
    cause = f", which may be jitter from {noises}" * bool(noises)
    return f": in the median, {cost} and a power moves by up to {step} in a round{cause}"
