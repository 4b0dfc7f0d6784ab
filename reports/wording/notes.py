"""Sentences that must stand wherever certain numbers do. Each function returns "" where its note is not needed."""

from typing import Any

from wattwait.harness.judging.phrases import direction
from wattwait.models.objectives.description import Description
from wattwait.reports.facts.agents import signalling_of
from wattwait.reports.facts.fairness import WrongGains, wrong_gains
from wattwait.reports.intervals import FEWEST_DRAWS
from wattwait.reports.samples.measures import solves_each_slot
from wattwait.reports.samples.rounds import RoundSample
from wattwait.reports.samples.traces import timed
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.prose import joined, paragraph, part_of
from wattwait.reports.typesetting.units import takes_prefix
from wattwait.reports.view import View
from wattwait.reports.wording.titles import titles_of

SPREAD = "Lines are medians over networks, and bands or bars reach from the 10th to the 90th percentile."

IMPAIRMENT_NAMES = {
    "loss": "loss",
    "delay": "delay",
    "bits": "rounding",
    "price_error_db": "error in the prices",
    "neighbours": "limit on the receivers heard",
    "sinr_error_db": "error in the SINRs",
}


def signalling_note(view: View, runs: Any) -> str:
    """Return what the rounds and messages of these runs assume."""
    impairments = signalling_of(view, runs)
    if impairments is None:
        return ""
    if not impairments:
        return (
            "Agents' rounds and messages assume that totals reach every link at once, and that prices are heard "
            "exactly over reciprocal channels."
        )
    return (
        "Agents' rounds and messages assume reciprocal channels, and totals that need no routing. The signalling is "
        f"ideal but for the simulated {joined(IMPAIRMENT_NAMES[key] for key in impairments)}."
    )


def wrong_gains_sentence(view: View, fact: WrongGains) -> str:
    """Return what the solvers knew of the gains."""
    errors = f"errors of up to ±{numbers.percent(fact.error)}"
    if not fact.agents:
        return f"The solvers saw gains with {errors}."
    if not fact.has_other_solvers:
        return f"The agents measured the true SINR, and knew their own gains with {errors}."
    who = titles_of(view).phrase(fact.agents[0]) if len(fact.agents) == 1 else "the agents"
    return (
        f"The comparison is uneven: only {who} measured the true SINR, and every other solver saw gains with {errors}."
    )


def knowledge_note(view: View, runs: Any) -> str:
    """Return a warning if only some of these runs knew the true network."""
    fact = wrong_gains(view, runs)
    is_uneven = fact is not None and bool(fact.agents) and fact.has_other_solvers
    return wrong_gains_sentence(view, fact) if fact and is_uneven else ""


def timing_note(view: View, runs: Any) -> str:
    """Return which of these runs' times are not those of a solver that was timed here."""
    titles = titles_of(view)
    self_reported = runs.loc[runs["self_reported"], "solver"].unique()
    untimed = runs.drop(timed(runs).index)["solver"].unique()
    sentences = [_turns_note(runs)] if view.has_episodes else []
    if runs["is_agent"].any():
        sentences.append(
            "An agent's time is that of simulating its links one by one, and says nothing of a deployment."
        )
    if len(self_reported):
        sentences.append(f"The time of {titles.phrases(self_reported)} is self-reported.")
    if len(untimed):
        sentences.append(f"There is no time for {titles.phrases(untimed)}.")
    return paragraph(*sentences)


def _turns_note(runs: Any) -> str:
    """Return what the time of an episode is, and which solvers had less to do than the others."""
    sentences = ["A time is that of the solver's own turns, summed over an episode."]
    if (runs["method"] == "fixed").any():
        sentences.append("Fixed power solves only once.")
    if (solves_each_slot(runs) & runs["fading"].isna()).any():
        sentences.append(
            "Without fading, a deterministic built-in solver solves once, and a user's solver in every slot, "
            "so their times do not compare."
        )
    return paragraph(*sentences)


def intervals_note(sizes: Any, runs: Any, marks: str) -> str:
    """Return what the brackets or the bars are, around numbers that each rest on so many of these episodes."""
    if all(size == 1 for size in sizes):
        return f"{marks} are 95% intervals within the episode, where it has one."
    alone = "A number from a single episode has the interval within it." if 1 in list(sizes) else ""
    if runs["draw"].nunique() < FEWEST_DRAWS:
        return paragraph(f"An interval over episodes would take {FEWEST_DRAWS} seeds.", alone)
    return paragraph(f"{marks} are 95% intervals over the episodes.", alone)


def outage_value(problem: Description) -> str:
    """Return the value that a run with no valid answer counts as."""
    return "0" if problem.most_is_best else numbers.INFINITY


def reading(problem: Description) -> str:
    """Return how to read a value, such as "bit/s/Hz, higher is better". A unit with prefixes is left to its column."""
    if not problem.unit or takes_prefix(problem.unit):
        return direction(problem)
    return f"{problem.unit}, {direction(problem)}"


def rounds_gap_name(sample: RoundSample) -> str:
    """Return what the gaps after each round are called."""
    return "proven gap" if sample.whole.is_proven else "gap to the best known point"


def rounds_gap_note(sample: RoundSample) -> str:
    """Return what those gaps are measured against, unless that is plain."""
    whole = sample.whole
    sentences = []
    if not whole.is_proven:
        sentences.append(
            f"The optimum is not proven on {part_of(sample.unproven, len(whole.cases), 'network')}, so all gaps here "
            "are to the best known point, and the true ones may be larger."
        )
    if whole.problem.most_is_best:
        sentences.append(f"A gap is {'bound' if whole.is_proven else 'best known value'} / value − 1.")
    return paragraph(*sentences)
