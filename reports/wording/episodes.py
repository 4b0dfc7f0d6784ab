"""The sentences on what only episodes show: their bounds, the paper's formula, and what they were too short for."""

import math

from wattwait.harness.judging.gaps import PROVEN
from wattwait.harness.judging.phrases import at_most
from wattwait.harness.storage.columns import COLUMNS
from wattwait.models.bound_source import HOW_PROVEN, BoundSource
from wattwait.models.objectives.description import Description
from wattwait.reports.facts.episodes import EpisodeBounds, FormulaFactors, extent_of
from wattwait.reports.facts.settings import episode_settings
from wattwait.reports.facts.weaknesses import FewDraws, TooShort
from wattwait.reports.intervals import FEWEST_DRAWS
from wattwait.reports.samples.measures import TAILS
from wattwait.reports.samples.steps import step_columns
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.prose import counted, paragraph, part_of
from wattwait.reports.view import View
from wattwait.reports.wording.finding import Finding, quoted
from wattwait.reports.wording.settings import setting_values, settings_text
from wattwait.reports.wording.steps import steps_noun
from wattwait.reports.wording.titles import Titles, problem_title

FORMULA = "The formula (2) is taken at each link's mean success over the slots in which it had a packet."

_MOST_FACTORS = 6


def settings_sentence(view: View) -> str:
    """Return how long the episodes are, and how their gains change."""
    slots, fading, csi_delay = episode_settings(view)
    length = f"Each run is measured over an episode of {setting_values(slots)}"
    if fading.values == [None]:
        return f"{length}, without fading."
    return f"{length}, with {settings_text([fading, csi_delay])}."


def some_episodes(part: int, whole: int) -> str:
    """Return a part of the episodes, as it reads after the word "in"."""
    if part < whole:
        return part_of(part, whole, "episode")
    return "the episode" if whole == 1 else "every episode"


def delay_meaning(problem: Description) -> str:
    """Return whose delay a problem's delay and its percentiles are."""
    if problem.of_worst_link:
        whose = "the delay is the largest of the links' mean delays, and a percentile the largest of the links' own"
    else:
        whose = "the delay is the mean of the links' mean delays, and a percentile is over all packets"
    return f"For {problem_title(problem)}, {whose}."


def formula_finding(titles: Titles, fact: FormulaFactors) -> Finding:
    """Return by what factor the paper's formula differs from the measured delay."""
    everything = [factor for factors in fact.medians.values() for factor in factors]
    finite = [factor for factor in everything if math.isfinite(factor)]
    where = ", where it is finite" if len(finite) < len(everything) else ""
    claim = f"The paper's formula gives {numbers.span(finite, numbers.ratio)} times the measured delay{where}."
    if not finite:
        claim = "The paper's formula gives no finite delay."
    solvers_by_factor: dict[str, list[str]] = {}
    for solver, factors in fact.medians.items():
        solvers_by_factor.setdefault(numbers.span(factors, numbers.ratio), []).append(solver)
    clauses = [f"{factor} under {titles.phrases(solvers)}" for factor, solvers in solvers_by_factor.items()]
    if len(clauses) > _MOST_FACTORS:
        clauses[_MOST_FACTORS - 1 :] = ["the table of measured results has the others"]
    evidence = paragraph(
        f"The factor is {'; '.join(clauses)}." if len(clauses) > 1 else "",
        "The formula is ∞ where it takes a queue for unstable, although none was found to grow."
        if math.inf in everything
        else "",
    )
    return Finding(claim, evidence, titles.problem(fact.problem))


def formula_note(view: View) -> str:
    """Return what those factors are, and what to expect of them."""
    is_median = max(extent_of(view).episodes) > 1
    return paragraph(
        FORMULA,
        "A factor is the median over a solver's valid episodes." if is_median else "",
        f"A range is over the {steps_noun(view)}." if step_columns(view) else "",
        "If a packet leaves with the same probability in every slot, the factor tends to 1 / (1 − λ).",
    )


def bound_finding(titles: Titles, fact: EpisodeBounds) -> Finding:
    """Return in how many episodes there is a bound, and why no policy need reach it."""
    topic = titles.problem(fact.problem)
    if fact.source is None:
        return Finding("No bound is proven, so the solvers are measured against the best of their runs.", topic=topic)
    claim = f"A bound on every policy is proven in {some_episodes(fact.bounded, fact.episodes)}."
    return Finding(claim, paragraph(f"It was proven {HOW_PROVEN[fact.source]}.", tightness(fact)), topic)


def tightness(fact: EpisodeBounds) -> str:
    """Return why a policy may stay away from the bound."""
    if fact.source is BoundSource.LONE_QUEUES:
        return (
            "It also leaves out the amplifiers' energy. So in general no policy attains it, and a gap to it overstates "
            "what a better policy could gain."
        )
    known = "are not all known" if math.isinf(fact.widest) else f"are known within {_within(fact.widest)}"
    return f"Those optima {known}. Only a policy that finds the optimum of every slot's true gains can attain them."


def _within(gap: float) -> str:
    """Return an upper limit on the slack. Below the gap that counts as proven, its digits mean nothing."""
    return at_most(max(gap, PROVEN))


def bound_caveat(titles: Titles, fact: EpisodeBounds) -> Finding | None:
    """Return that some bounds are missing or loose, or None if all are as tight as they can usefully be."""
    topic = titles.problem(fact.problem)
    if fact.bounded < fact.episodes:
        missing = part_of(fact.episodes - fact.bounded, fact.episodes, "episode")
        where = f" in {missing}" if fact.bounded else ""
        claim = f"There is no bound{where}, so a policy that did not run may do far better than the best run."
        return Finding(claim, quoted(fact.reason), topic)
    if not fact.loose:
        return None
    claim = (
        f"The bound may be loose: in {some_episodes(fact.loose, fact.episodes)}, the slots' optima are not known "
        f"within {numbers.exact_percent(fact.tolerance)}."
    )
    widest = "" if math.isinf(fact.widest) else f"They are known within {_within(fact.widest)}."
    remedy = "--prove searches each slot for longer, and --prove-seconds is for all the slots of one episode together."
    return Finding(claim, paragraph(widest, remedy), topic)


def too_short_finding(fact: TooShort) -> Finding:
    """Return what some episodes were too short for, with the remedy."""
    (first, count), *others = fact.counts.items()
    claim = f"{part_of(count, fact.runs, 'valid run')} {'is' if count == 1 else 'are'} too short for {_missing(first)}"
    claim += "".join(f", and {count:,} for {_missing(column)}" for column, count in others)
    evidence = (
        "An interval needs an episode that is far longer than its fades and its busy periods. Without one, the "
        "measures may not have settled."
    )
    if first in TAILS:
        evidence = (
            "A percentile needs enough packets beyond it, from several bursts. Where any episode lacks it, no "
            "statistic is taken over the others."
        )
    return Finding(f"{claim}. Raise --slots.", evidence)


def _missing(column: str) -> str:
    return f"the {COLUMNS[column].label}" if column in TAILS else "an interval within the episode"


def few_episodes_finding(view: View, fact: FewDraws) -> Finding:
    """Return on how few episodes the results rest, and on how few networks."""
    extent = extent_of(view)
    basis = f"This rests on {counted(fact.count, 'independent episode')}"
    networks = max(extent.networks)
    steps_are_alike = set(extent.networks) == {networks} and set(extent.episodes) == {fact.count}
    if steps_are_alike and networks < fact.count:
        basis += " of one network" if networks == 1 else f" of {networks:,} networks"
        basis += " at each step" if step_columns(view) else ""
    advice = "Use more seeds for a paper."
    if fact.count >= FEWEST_DRAWS:
        return Finding(f"{basis}, so its intervals are rough.", advice)
    return Finding(f"{basis}, so the only intervals are those within an episode.", advice)
