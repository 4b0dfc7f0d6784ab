"""What the methods text says of how answers were judged, how bounds were proven, and how intervals were found."""

import math
from collections.abc import Iterator

from wattwait.harness.judging.gaps import PROVEN
from wattwait.harness.judging.phrases import at_most
from wattwait.models.bound_source import HOW_PROVEN
from wattwait.models.network.keys import TARGET_KEYS
from wattwait.models.objectives.relevance import BUDGET_KEYS
from wattwait.reports.facts.optimum import Proofs, Searches, all_proofs, request_in
from wattwait.reports.intervals import FEWEST_DRAWS
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.prose import joined, part_of
from wattwait.reports.view import View
from wattwait.reports.wording.titles import problem_title

USUAL_INTERVALS = (
    "That of a median lies between two order statistics. That of a mean is Student's t interval, widened for skewness "
    "by Hall's transformation."
)

_GAP = "A gap is (cost − bound) / bound, for a proven lower bound on the global optimum."
_MEANS = (
    "Values and shares are arithmetic means over the feasible networks unless they are called medians, and a run with "
    "no valid answer counts as 0."
)
_SHARE = (
    "The share of the optimum is value / bound, for a proven upper bound on the global optimum, and so is a lower "
    "limit. A gap is bound / value − 1."
)


def judging(view: View) -> Iterator[str]:
    """Yield the sentences of the third paragraph."""
    proofs = all_proofs(view)
    yield f"Every {'cost' if view.has_only_queues else 'value'} was recomputed from the returned powers."
    yield from tolerances(view)
    yield from _measures(proofs)
    request = request_in(view)
    if request:
        yield (
            f"We asked for each optimum to be proven within {numbers.exact_percent(request.gap)}, in at most "
            f"{numbers.duration(request.seconds)}."
        )
    for of_problem in proofs:
        yield from _bounds(of_problem)
    if any(each.bounded and each.proven < each.networks for each in proofs):
        yield "Under a looser bound, the true gap lies between the gap to the best known point and that to the bound."
    if view.counted["draw"].nunique() >= FEWEST_DRAWS:
        yield from _intervals(proofs)


def tolerances(view: View) -> Iterator[str]:
    """Yield how near its limits a valid answer must be."""
    yield "Powers within a relative 1e-6 of their limits were clipped."
    if view.uses(*TARGET_KEYS):
        has_only_theta = view.has_only_queues and not view.uses("min_sinr", "min_rate")
        yield f"{'The target θ' if has_only_theta else 'A target'} counted as met within a relative 1e-8 of its SINR."
    if view.uses(*BUDGET_KEYS):
        on_levels = ", or 1.7e-7 on levels" if view.uses("levels") else ""
        yield f"A budget counted as kept within a relative 1e-6 of its limit{on_levels}."
    if view.uses("levels"):
        yield "A power counted as on a level if it was within 1e-6 Pmax of it."


def _for(some: list[Proofs], every: list[Proofs], sentence: str) -> str:
    """Return a sentence, which names the problems that it holds for unless those are all."""
    if len(some) == len(every):
        return sentence
    names = joined(problem_title(each.problem) for each in some)
    return f"For {names}, {sentence[0].lower()}{sentence[1:]}"


def _measures(proofs: list[Proofs]) -> Iterator[str]:
    """Yield what a gap and a share are, and what an outage counts as."""
    minimised = [each for each in proofs if not each.problem.most_is_best]
    maximised = [each for each in proofs if each.problem.most_is_best]
    if minimised:
        yield _for(minimised, proofs, "A run with no valid answer counts as infinite, and as unsolved in profiles.")
        if any(each.bounded for each in minimised):
            yield _for(minimised, proofs, _GAP)
    if maximised:
        yield _for(maximised, proofs, _MEANS)
        if any(each.bounded for each in maximised):
            yield _for(maximised, proofs, _SHARE)
    if any(each.proven < each.networks for each in proofs):
        yield "The best known point is the best valid answer of the study's solvers and of wattwait's own search."
        if minimised:
            yield _for(minimised, proofs, "The gap to it is (cost − best) / |best|.")
        if maximised:
            yield _for(maximised, proofs, "The gap to it is best / value − 1.")


def _bounds(proofs: Proofs) -> Iterator[str]:
    """Yield how one problem's bounds were proven. That can differ from network to network."""
    title = problem_title(proofs.problem)
    if not proofs.bounded:
        yield f"For {title}, no bound was proven."
        return
    ways = [
        f"{HOW_PROVEN[source]} on {part_of(count, proofs.networks, 'network')}"
        for source, count in proofs.sources.items()
    ]
    yield f"For {title}, a bound was proven {joined(ways)}."
    yield f"It is within {numbers.percent(PROVEN)} of the best known point on {proofs.proven:,} of them."
    if proofs.proven < proofs.networks and math.isfinite(proofs.widest):
        yield f"On all of them it is within {at_most(proofs.widest)}."
    yield from map(_searches, proofs.searches)


def _searches(searches: Searches) -> str:
    if searches.seconds is None:
        search = "tried a short branch-and-bound search"
        limit = "within a fixed amount of work"
    else:
        search = "ran its own branch and bound"
        limit = f"for at most {numbers.duration(searches.seconds)} each"
    return (
        f"On {searches.networks:,} of them wattwait {search}, charged to no solver, toward a gap of "
        f"{numbers.exact_percent(searches.gap)} {limit}, and reached it on {searches.reached:,}."
    )


def _intervals(proofs: list[Proofs]) -> Iterator[str]:
    yield "Intervals have a level of 95%, and count the networks of one seed as one observation."
    yield USUAL_INTERVALS
    if any(each.problem.most_is_best for each in proofs):
        yield (
            "That of a mean share extends the Clopper-Pearson interval to values between 0 and 1, and so does the "
            "lower end for a mean value where outages can occur."
        )
