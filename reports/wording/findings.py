"""What the results say beyond the first screen: which facts get a finding, and in what order."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from wattwait.reports.facts.agents import Ended, degradations, endings_of, progress_of, settled_worse
from wattwait.reports.facts.avoidable import Unavoidable, all_unavoidable
from wattwait.reports.facts.episodes import all_bounds, formula_factors
from wattwait.reports.facts.game import anarchy_of, games_in, play_of
from wattwait.reports.facts.misses import misses_of
from wattwait.reports.facts.optimum import all_proofs
from wattwait.reports.facts.validation import all_validations
from wattwait.reports.samples.endings import UNSTEADY, RunEnding
from wattwait.reports.samples.problem import samples_of
from wattwait.reports.samples.rounds import RoundSample, round_samples, tightest_level
from wattwait.reports.samples.variants import IMPAIRMENTS, across
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.prose import paragraph, part_of
from wattwait.reports.view import View
from wattwait.reports.wording.agents import (
    degradation_finding,
    ending_finding,
    progress_finding,
    settled_worse_finding,
)
from wattwait.reports.wording.episodes import bound_finding, formula_finding, formula_note
from wattwait.reports.wording.finding import Finding
from wattwait.reports.wording.game import anarchy_finding, misses_finding, play_finding
from wattwait.reports.wording.notes import signalling_note
from wattwait.reports.wording.optimum import proof_finding
from wattwait.reports.wording.titles import Titles, titles_of
from wattwait.reports.wording.validation import validation_findings

VALIDATION = "validation"
"""The name of the section on the centralized methods, and the stem of the tables and figures that stand in it."""


class Section(NamedTuple):
    name: str
    title: str
    findings: list[Finding]
    note: str = ""
    """What all its findings rest on."""


def all_findings(view: View) -> list[Section]:
    """Return the sections that have anything to show."""
    return _of_episodes(view) if view.has_episodes else _of_answers(view)


def _of_episodes(view: View) -> list[Section]:
    titles = titles_of(view)
    factors = [formula_factors(view, sample) for sample in samples_of(view)]
    formula = [formula_finding(titles, fact) for fact in factors if fact]
    sections = [
        Section("formula", "The paper's formula against real queues", formula, formula_note(view)),
        Section("bound", "What no policy can beat", [bound_finding(titles, fact) for fact in all_bounds(view)]),
    ]
    return [section for section in sections if section.findings]


def _of_answers(view: View) -> list[Section]:
    titles = titles_of(view)
    optima = [proof_finding(titles, proofs) for proofs in all_proofs(view)]
    avoidable = [_avoidable(titles, fact) for fact in all_unavoidable(view)]
    validation = _validation(view)
    distributed = _distributed(view)
    has_duels = any(each.duels for each in all_validations(view))
    sections = [
        *([validation, distributed] if has_duels else [distributed, validation]),
        Section("optimum", "What is known of the optimum", optima),
        Section("avoidable", "The part of the cost that can be avoided", avoidable),
    ]
    # The validation has its table to show, even if no method stopped short.
    return [section for section in sections if section.findings or (section is validation and all_validations(view))]


def _validation(view: View) -> Section:
    validations = all_validations(view)
    findings = [finding for each in validations for finding in validation_findings(titles_of(view), each)]
    has_duels = any(validation.duels for validation in validations)
    title = "MBI against the NLP solvers" if has_duels else "Time and accuracy of the centralized methods"
    return Section(VALIDATION, title, findings)


def _distributed(view: View) -> Section:
    findings = list(_on_games(view))
    for sample in round_samples(view).values():
        findings += _on_agents(view, sample)
    definition = "The price of anarchy is the game's cost over the optimum, as a median in which outages are infinite."
    note = paragraph(definition if games_in(view.counted) else "", signalling_note(view, view.counted))
    return Section("distributed", "Distributed against centralized", findings, note)


def _on_games(view: View) -> Iterator[Finding]:
    titles = titles_of(view)
    for solver in games_in(view.counted):
        play = play_of(view, solver)
        if play is None:
            continue
        yield play_finding(titles, play)
        for sample in samples_of(view):
            if solver not in sample.solvers:
                continue
            yield anarchy_finding(titles, anarchy_of(sample, sample.of(solver)))
            misses = misses_of(view, sample, solver)
            if misses:
                yield misses_finding(view, misses)
            rounds = round_samples(view).get(sample.problem.name)
            if rounds:
                yield from _on_the_least_steady(view, rounds, [solver])


def _on_agents(view: View, sample: RoundSample) -> Iterator[Finding]:
    """Yield the findings on each algorithm's first variant, and on its sweeps. The table has every variant."""
    titles = titles_of(view)
    agents = sample.runs.loc[sample.runs["is_agent"], "solver"].unique()
    for first, *variants in across(view, agents, IMPAIRMENTS).values():
        yield from _on_one_agent(view, sample, first)
        yield from _on_the_least_steady(view, sample, variants)
    for fact in degradations(view, sample):
        yield degradation_finding(titles, sample, fact)


def _on_one_agent(view: View, sample: RoundSample, solver: str) -> Iterator[Finding]:
    titles = titles_of(view)
    runs = sample.of(solver)
    yield progress_finding(titles, sample, progress_of(runs, tightest_level(runs)))
    for ended in endings_of(runs):
        if ended.ending is not RunEnding.SETTLED:
            yield ending_finding(view, sample, ended)
    if settled_worse(runs):
        yield settled_worse_finding(titles, sample, solver, settled_worse(runs))
    misses = misses_of(view, sample.whole, solver)
    if misses and misses.networks_missed:
        yield misses_finding(view, misses)


def _on_the_least_steady(view: View, sample: RoundSample, solvers: list[str]) -> Iterator[Finding]:
    """Yield a finding on the one of these solvers that oscillates most, and on the one that diverges most often."""

    def severity(ended: Ended) -> float:
        return ended.count * (1.0 if math.isnan(ended.swing) else ended.swing)

    all_ended = [ended for solver in solvers for ended in endings_of(sample.of(solver))]
    for ending in UNSTEADY:
        affected = [ended for ended in all_ended if ended.ending is ending]
        if affected:
            yield ending_finding(view, sample, max(affected, key=severity))


def _avoidable(titles: Titles, fact: Unavoidable) -> Finding:
    claim = (
        f"On {part_of(fact.count, fact.networks, 'network')}, delay that no method can avoid is a median of "
        f"{numbers.percent(fact.share)} of the best cost."
    )
    finite = {solver: gap for solver, gap in fact.avoidable_gaps.items() if math.isfinite(gap)}
    evidence = ""
    if finite:
        worst = max(finite, key=lambda solver: finite[solver])
        evidence = (
            f"There {titles.phrase(worst)} has a median gap of {numbers.gap(fact.gaps[worst])} on the whole cost, and "
            f"of {numbers.gap(finite[worst])} on the part that can be avoided."
        )
    return Finding(claim, evidence, titles.problem(fact.problem))
