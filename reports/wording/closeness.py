"""How closeness to the optimum is named and written, alike in the first screen's sentences and its table."""

import math
from collections.abc import Iterable

from wattwait.reports.facts.standings import Closeness, Standings
from wattwait.reports.samples.problem import Sample
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.prose import paragraph


def measure(sample: Sample) -> str:
    """Return "share" where most is best, and otherwise "gap"."""
    return "share" if sample.problem.most_is_best else "gap"


def statistic_name(standings: Standings) -> str:
    """Return "median gap" or "mean share". With one network at each step, it is just the gap or the share."""
    sample = standings.sample
    if len(sample.cases) == len(standings.steps):
        return measure(sample)
    return f"{sample.statistic} {measure(sample)}"


def best_point(sample: Sample) -> str:
    """Return what a solver has reached if no other point is known to beat its answer."""
    return "the proven optimum" if sample.is_proven else "the best known point"


def reference(sample: Sample) -> str:
    """Return what the measure is taken against, such as "to the proven optimum".

    With two ends that is the optimum itself, wherever it lies. Episodes have no optimum.
    """
    preposition = "of" if sample.problem.most_is_best else "to"
    if sample.has_episodes:
        return f"{preposition} {'the bound' if sample.goes_by_bound else 'the best run'}"
    return f"{preposition} {'the optimum' if sample.has_two_ends else best_point(sample)}"


def episode_closeness(*samples: Sample) -> str:
    """Return the sentences that define the gaps or the shares of these problems' episodes."""
    sentences = list(dict.fromkeys(map(_episode_formula, samples)))
    if any(sample.goes_by_bound for sample in samples):
        sentences.append("No policy can beat the bound on the same draws, and there may be none that reaches it.")
    if not all(sample.goes_by_bound for sample in samples):
        sentences.append("Where not every episode has a bound, the best is the study's best run in the same episode.")
    return paragraph(*sentences)


def _episode_formula(sample: Sample) -> str:
    if sample.problem.most_is_best:
        return "A share is value / bound." if sample.goes_by_bound else "A share is value / best."
    return "A gap is (cost − bound) / bound." if sample.goes_by_bound else "A gap is (cost − best) / |best|."


def closeness_text(sample: Sample, closenesses: Iterable[Closeness]) -> str:
    """Return the range of some gaps or shares, over both ends of each."""
    values = [end for closeness in closenesses if not math.isnan(closeness.hopeful) for end in closeness]
    if sample.problem.most_is_best:
        return numbers.span(values, numbers.share)
    return numbers.gap_span(values)
