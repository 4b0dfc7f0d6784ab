"""The sentences on what is proven of the optimum, and on how to prove more."""

import math

from wattwait.harness.judging.gaps import PROVEN
from wattwait.harness.judging.phrases import at_most, with_unit
from wattwait.harness.judging.request import NOTHING_TO_PROVE
from wattwait.reports.facts.optimum import Advice, Proofs, Unproven
from wattwait.reports.statistics import Estimate
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.prose import paragraph, part_of
from wattwait.reports.view import View
from wattwait.reports.wording.finding import Command, Finding, quoted
from wattwait.reports.wording.titles import Titles

_VALUE_DIGITS = 4


def _within_tolerance(proofs: Proofs) -> str:
    gap = numbers.exact_percent(proofs.tolerance)
    return f"within the {gap} asked for" if proofs.tolerance > PROVEN else f"within {gap}"


def proof_finding(titles: Titles, proofs: Proofs) -> Finding:
    """Return on how many networks the optimum is proven, and its value."""
    if proofs.bounded:
        networks = part_of(proofs.within_tolerance, proofs.networks, "network")
        claim = f"The optimum is proven {_within_tolerance(proofs)} on {networks}."
    else:
        claim = "Nothing is proven, so the solvers are measured against the best known point."
    return Finding(claim, _best_value(proofs), titles.problem(proofs.problem))


def _best_value(proofs: Proofs) -> str:
    """Return the value of the optimum, or those of the best known point and the bound."""
    if proofs.best_value is None or proofs.problem.has_queues:
        return ""
    best_value = _typical(proofs, proofs.best_value)
    if proofs.proven == proofs.networks:
        return f"It has {best_value}."
    if proofs.value_bound is None:
        return f"The best known point has {best_value}."
    return f"The best known point has {best_value}, and the proven bound {_typical(proofs, proofs.value_bound)}."


def _typical(proofs: Proofs, value: Estimate) -> str:
    statistic = "mean" if proofs.problem.most_is_best else "median"
    amount = with_unit(numbers.with_interval(value, _VALUE_DIGITS), proofs.problem)
    return f"a {statistic if value.n > 1 else 'value'} of {amount}"


def proof_caveat(titles: Titles, proofs: Proofs) -> Finding | None:
    """Return how far the best known point may be from the optimum, and why. It is None if every optimum is proven."""
    if proofs.proven == proofs.networks:
        return None
    reasons = []
    if proofs.loose:
        reasons.append(_loose(proofs, proofs.loose))
    if proofs.unbounded:
        reasons.append(_unbounded(proofs, proofs.unbounded))
    reasons += [_fell_short(proofs, unproven) for unproven in proofs.fell_short]
    return Finding(_how_far(proofs), paragraph(*reasons), titles.problem(proofs.problem))


def _how_far(proofs: Proofs) -> str:
    if proofs.within_tolerance == proofs.networks:
        return f"The best known point is proven optimal {_within_tolerance(proofs)}."
    if not proofs.bounded:
        return "Nothing is proven, so the best known point may not be optimal."
    doubt = "The best known point may not be optimal"
    if math.isinf(proofs.widest):
        return f"{doubt}."
    if proofs.problem.most_is_best:
        return f"{doubt}: the optimum may be up to {at_most(proofs.widest)} higher."
    return f"{doubt}: its own gap may be up to {at_most(proofs.widest)}."


def _reason(unproven: Unproven) -> str:
    sentences = [quoted(unproven.reason)]
    if unproven.can_search_longer:
        sentences.append("--prove searches for longer.")
    if unproven.can_retry:
        sentences.append("--retry-failed tries again.")
    return paragraph(*sentences)


def _loose(proofs: Proofs, loose: Unproven) -> str:
    return paragraph(f"The bound is loose on {part_of(loose.networks, proofs.networks, 'network')}.", _reason(loose))


def _unbounded(proofs: Proofs, unbounded: Unproven) -> str:
    return paragraph(
        f"There is no bound on {part_of(unbounded.networks, proofs.networks, 'network')}.",
        _reason(unbounded),
        NOTHING_TO_PROVE if proofs.requested_gap else "",
    )


def _fell_short(proofs: Proofs, unproven: Unproven) -> str:
    assert proofs.requested_gap is not None
    sentence = (
        f"The gap of {numbers.exact_percent(proofs.requested_gap)} that was asked for is not proven on "
        f"{part_of(unproven.networks, proofs.networks, 'network')}"
    )
    if unproven.widest > 0:
        sentence += f", where up to {at_most(unproven.widest)} is left"
    return paragraph(f"{sentence}.", _reason(unproven))


def advice_command(view: View, advice: Advice) -> Command:
    """Return how to narrow the gaps."""
    gaps = "the gaps"
    if advice.stalled:
        gaps = f"{advice.cases:,} of the {advice.cases + advice.stalled:,} open gaps"
    aim = "tighten the bounds" if view.has_episodes else f"narrow {gaps}"
    if advice.command:
        sentence = f"This continues the study, to {aim}. Run it where the study was started:"
        return Command(sentence, advice.command)
    request = advice.request
    return Command(f"To {aim}, repeat the study with {request.keywords} (as flags, {' '.join(request.flags)}).")
