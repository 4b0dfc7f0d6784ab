"""The sentences for alerts, weaknesses and uneven comparisons.

A caveat that can change the conclusion has its claim on the first screen. All have their causes further down.
"""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from wattwait.harness.judging.gaps import WITHDRAWN
from wattwait.models.support.memo import remembered
from wattwait.reports.facts import fairness, weaknesses
from wattwait.reports.facts.avoidable import MOSTLY, Unavoidable, all_unavoidable
from wattwait.reports.facts.episodes import all_bounds
from wattwait.reports.facts.optimum import all_proofs
from wattwait.reports.facts.standings import Standing, all_standings
from wattwait.reports.facts.suite import suite_results
from wattwait.reports.facts.weaknesses import ShortfallKind, Tally
from wattwait.reports.intervals import FEWEST_DRAWS
from wattwait.reports.samples.starts import BARELY
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.prose import counted, joined, part_of
from wattwait.reports.view import View
from wattwait.reports.wording.closeness import closeness_text, measure
from wattwait.reports.wording.episodes import bound_caveat, few_episodes_finding, too_short_finding
from wattwait.reports.wording.finding import Finding, quoted
from wattwait.reports.wording.notes import wrong_gains_sentence
from wattwait.reports.wording.optimum import proof_caveat
from wattwait.reports.wording.titles import Titles, case_noun, spec_phrase, start_phrase, titles_of

_MOST_TALLIES = 3


class Weight(Enum):
    """Where a caveat is shown, besides the list of all."""

    MINOR = auto()
    MAJOR = auto()
    """Its claim is on the first screen."""
    MENDABLE = auto()
    """The terminal also gives its cause, since whoever is there can mend it."""


class Caveat(NamedTuple):
    finding: Finding
    weight: Weight


def alerts(view: View) -> list[str]:
    """Return what a reader must know before anything else."""
    return [_alert(fact) for fact in weaknesses.alerts(view)]


def _alert(fact: weaknesses.Alert) -> str:
    match fact:
        case weaknesses.Withdrawn():
            return f"{WITHDRAWN} It affects {joined(fact.instances)}."
        case weaknesses.PendingRuns():
            pending = f"{part_of(fact.count, fact.runs, 'run')} are pending"
            return f"The study is unfinished: {pending}. Its command continues it."
        case weaknesses.PendingProofs():
            return f"The study is unfinished: it lacks {counted(fact.count, 'proof')}. Its command continues it."
        case weaknesses.LeftOut():
            return f"{spec_phrase(fact.method)} was left out of this study. {fact.reason}"


@remembered
def caveats(view: View) -> list[Caveat]:
    """Return everything that weakens the results, the weightiest first."""
    titles = titles_of(view)
    found = [_unevenness(view, fact) for fact in fairness.unevennesses(view)]
    found += [_weakness(view, fact) for fact in weaknesses.weaknesses(view)]
    doubts = [proof_caveat(titles, proofs) for proofs in all_proofs(view)]
    doubts += [bound_caveat(titles, bounds) for bounds in all_bounds(view)]
    found += [Caveat(finding, Weight.MAJOR) for finding in doubts if finding]
    found += _small_gaps(view)
    return sorted(found, key=lambda caveat: caveat.weight is Weight.MINOR)


def _tallied(titles: Titles, tallies: list[Tally], verb: str) -> str:
    """Return a clause such as "MBI diverged in 3 of 40 runs and IPOPT in 1 of 40"."""
    first, *others = tallies
    parts = [f"{titles.subject(first.solver)} {verb} in {part_of(first.count, first.runs, 'run')}"]
    parts += [f"{titles.phrase(tally.solver)} in {tally.count:,} of {tally.runs:,}" for tally in others]
    if len(parts) > _MOST_TALLIES:
        parts[_MOST_TALLIES - 1 :] = [f"{counted(len(parts) - _MOST_TALLIES + 1, 'more solver')} in some"]
    return joined(parts)


def _weakness(view: View, fact: weaknesses.Weakness) -> Caveat:
    titles = titles_of(view)
    match fact:
        case weaknesses.Narrowed():
            claim = f"This report covers {fact.count:,} of the study's {counted(fact.runs, 'run')}."
            best = "runs" if view.has_episodes else "points"
            return Caveat(Finding(claim, f"Bounds and best {best} come from all of them."), Weight.MAJOR)
        case weaknesses.Shortfalls():
            return _shortfalls(titles, fact)
        case weaknesses.Declined():
            return Caveat(declined(view, fact), Weight.MENDABLE)
        case weaknesses.Infeasible():
            return Caveat(_infeasible(view, fact), Weight.MAJOR)
        case weaknesses.MissedOwnAims():
            claim = f"Under {titles.phrases(fact.solvers)}, some links miss the θ that they aim for."
            return Caveat(Finding(claim, "The problem has no such target, so the optimum ignores it."), Weight.MAJOR)
        case weaknesses.DeepFades():
            claim = f"Under {titles.phrases(fact.solvers)}, links miss their targets in some slots of valid episodes."
            evidence = (
                "No powers could have met all the targets in those slots, so none binds there. Quote a value together "
                "with the share of slots at their targets."
            )
            return Caveat(Finding(claim, evidence), Weight.MAJOR)
        case weaknesses.TooShort():
            return Caveat(too_short_finding(fact), Weight.MAJOR)
        case weaknesses.Unsteady():
            claim = f"{_tallied(titles, fact.tallies, 'oscillated or diverged')}."
            return Caveat(Finding(claim, topic=titles.problem(fact.problem)), Weight.MAJOR)
        case weaknesses.ZeroValues():
            claim = f"{_tallied(titles, fact.tallies, 'has the value 0')}."
            evidence = "That is a valid answer, not an outage: its share is 0, and its gap counts as ∞."
            return Caveat(Finding(claim, evidence, titles.problem(fact.problem)), Weight.MINOR)
        case weaknesses.ZeroBest():
            claim = f"The gap of {counted(fact.count, 'run')} counts as ∞, since the best value is 0."
            return Caveat(Finding(claim, topic=titles.problem(fact.problem)), Weight.MINOR)
        case weaknesses.Overclaimed():
            claim = f"{_tallied(titles, fact.tallies, 'claimed a lower bound above a valid cost')}."
            return Caveat(Finding(claim, "Claimed bounds are never used."), Weight.MINOR)
        case weaknesses.FewDraws():
            return _few_draws(view, fact)


def _shortfalls(titles: Titles, fact: weaknesses.Shortfalls) -> Caveat:
    verbs = {
        ShortfallKind.FAILED: "ended in an error",
        ShortfallKind.NO_VALID_ANSWER: "gave no valid answer",
        ShortfallKind.STOPPED_SHORT: "did not meet its stop test",
    }
    statuses = ", ".join(dict.fromkeys(entry.status for entry in fact.statuses))
    claim = f"{_tallied(titles, fact.tallies, verbs[fact.kind])} ({statuses})."
    details = [
        f"{titles.full(tally.solver)}: {part_of(tally.count, tally.runs, 'run')} ended {status}. "
        f"The first says: {quoted(message)}"
        for tally, status, message in fact.statuses
    ]
    weight = Weight.MENDABLE if fact.kind is ShortfallKind.FAILED else Weight.MAJOR
    return Caveat(Finding(claim, details=tuple(details)), weight)


def _problems(view: View, names: list[str]) -> str:
    return joined(titles_of(view).problem(view.problems[name]) for name in names)


def declined(view: View, fact: weaknesses.Declined) -> Finding:
    """Return that a solver does not take some problems, and why."""
    noun = "problem" if len(fact.problems) == 1 else "problems"
    claim = (
        f"{titles_of(view).subject(fact.solver)} does not take the {noun} {_problems(view, fact.problems)} on these "
        "networks, and is left out there."
    )
    return Finding(claim, f"It says: {quoted(fact.reason)}")


def _infeasible(view: View, fact: weaknesses.Infeasible) -> Finding:
    verb = "is" if fact.count == 1 else "are"
    claim = f"{part_of(fact.count, fact.networks, case_noun(view))} {verb} infeasible, and left out of the statistics."
    return Finding(claim, topic="" if fact.is_on_all_problems else _problems(view, fact.problems))


def _few_draws(view: View, fact: weaknesses.FewDraws) -> Caveat:
    weight = Weight.MAJOR if fact.count < FEWEST_DRAWS else Weight.MINOR
    if view.has_episodes:
        return Caveat(few_episodes_finding(view, fact), weight)
    basis = f"This rests on {counted(fact.count, 'independent network')}"
    suite = suite_results(view)
    has_more_seeds = suite is None or suite.is_subset
    advice = "Use more seeds for a paper." if has_more_seeds else ""
    if fact.has_repeats:
        advice = "Identical networks count as one."
    consequence = "too few for an interval" if fact.count < FEWEST_DRAWS else "so its intervals are rough"
    return Caveat(Finding(f"{basis}, {consequence}.", advice), weight)


def _unevenness(view: View, fact: fairness.Unevenness) -> Caveat:
    titles = titles_of(view)
    match fact:
        case fairness.WrongGains():
            finding = Finding(wrong_gains_sentence(view, fact), "Every answer is judged on the true gains.")
        case fairness.ReplacedStarts():
            starts = " or ".join(map(start_phrase, fact.starts))
            claim = f"In some runs, {titles.phrases(fact.solvers)} began at {starts}, and not at the start asked for."
            finding = Finding(claim, "A start is replaced where it is infeasible, or costs far too much.")
        case fairness.UnlikeStarts():
            finding = _unlike_starts(titles, fact)
        case fairness.BarelyMoved():
            claim = f"{titles.subjects(fact.solvers)} barely moved from the start."
            where = "On most networks the" if len(fact.sample.cases) > 1 else "The"
            evidence = (
                f"{where} cost ends within {numbers.percent(BARELY)} of the start's, so the result says more of the "
                "start than of the method."
            )
            finding = Finding(claim, evidence, titles.problem(fact.sample.problem))
        case fairness.WarmStarted():
            finding = Finding("Runs began at their answers from the sweep's step before, so times do not compare.")
        case fairness.MixedProcessors():
            finding = Finding("The runs were timed on different processors, so times do not compare.")
        case fairness.Crowded():
            finding = Finding("More jobs ran than there are cores, so the times are too long.")
    return Caveat(finding, Weight.MAJOR)


def _unlike_starts(titles: Titles, fact: fairness.UnlikeStarts) -> Finding:
    def of(standing: Standing) -> str:
        text = closeness_text(fact.sample, [result.start for result in standing.steps])
        return f"{text} for {titles.phrase(standing.solver)}"

    claim = f"The starts differ: {titles.phrase(fact.nearest.solver)} began nearer the optimum than "
    claim += f"{titles.phrase(fact.farthest.solver)}."
    evidence = (
        f"The start's own {measure(fact.sample)} is {of(fact.nearest)}, and {of(fact.farthest)}. "
        "To compare like with like, give them the same option start."
    )
    return Finding(claim, evidence, titles.problem(fact.sample.problem))


def _small_gaps(view: View) -> Iterator[Caveat]:
    """Yield a warning if unavoidable delay shrinks the gap of any solver that is not at the optimum."""
    with_gaps = [each.sample.problem for each in all_standings(view) if len(each.optimal) < len(each.methods)]
    facts: list[Unavoidable] = [fact for fact in all_unavoidable(view) if fact.problem in with_gaps]
    if not facts:
        return
    most = max(facts, key=lambda fact: fact.count)
    is_alike = all((fact.count, fact.networks) == (most.count, most.networks) for fact in facts)
    claim = (
        f"Gaps understate the differences: on {part_of(most.count, most.networks, 'network')}, over "
        f"{numbers.percent(MOSTLY)} of the best cost is delay that no method can avoid."
    )
    is_of_all = is_alike and len(facts) == len(all_standings(view))
    yield Caveat(Finding(claim, topic="" if is_of_all else titles_of(view).problem(most.problem)), Weight.MAJOR)
