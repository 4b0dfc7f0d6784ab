"""The conclusion on one problem: which method is best, in what time, and how far behind the others are.

Every number in it is in the table beside it, and every solver is named or counted.
"""

import math
from collections.abc import Iterator

from wattwait.harness.judging.gaps import PROVEN
from wattwait.reports.facts.standings import Method, Race, Standings, Timing, all_standings
from wattwait.reports.samples.measures import measured
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.prose import counted, paragraph, part_of
from wattwait.reports.view import View
from wattwait.reports.wording.closeness import best_point, closeness_text, reference, statistic_name
from wattwait.reports.wording.finding import Finding
from wattwait.reports.wording.steps import steps_noun
from wattwait.reports.wording.titles import Titles, titles_of

_MOST_OWN = 2
"""So many of the user's own solvers get a sentence, wherever they rank."""


def conclusion(view: View, standings: Standings) -> Finding:
    """Return the conclusion on one problem."""
    titles = titles_of(view)
    topic = titles.problem(standings.sample.problem)
    if not standings.best:
        return Finding("No solver gave a valid answer.", topic=topic)

    claim = _claim(view, standings)
    others = [method for method in standings.methods if method not in standings.best]
    # With several problems, the first screen has room for the numbers of only one more method.
    followers = 2 if len(all_standings(view)) == 1 else 1
    evidence = paragraph(
        _closeness_of_the_best(standings),
        _measures_of_the_best(standings) if view.has_episodes else _time_of_the_best(view, standings),
        _outages_of_the_best(titles, standings) if view.has_episodes else "",
        *_on_the_others(titles, standings, others, followers),
        _on_rounds(titles, standings),
    )
    return Finding(claim, evidence, topic)


def _claim(view: View, standings: Standings) -> str:
    if standings.optimal:
        return _reach_the_best(titles_of(view), standings)
    return _play_best(view, standings) if view.has_episodes else _come_closest(view, standings)


def _labels(methods: list[Method]) -> list[str]:
    return [method.label for method in methods]


def _reach_the_best(titles: Titles, standings: Standings) -> str:
    optimal = standings.optimal
    if len(optimal) == len(standings.methods) > 2:
        claim = f"All {counted(len(optimal), 'method')} reach"
    else:
        verb = "reaches" if len(optimal) == 1 else "reach"
        claim = f"{titles.subjects(_labels(optimal))} {verb}"
    claim += f" {best_point(standings.sample)}"
    networks = len(standings.sample.cases)
    if any(standing.networks < networks for method in optimal for standing in method.standings):
        claim += " in every finished run"
    elif networks > 1:
        claim += " on every network"
    if any(len(method.standings) > 1 for method in optimal):
        claim += ", from every start tried"
    return f"{claim}."


def _closeness_of_the_best(standings: Standings) -> str:
    """Return how near the optimum the best methods are, unless they are proven to be at it."""
    sample = standings.sample
    if sample.has_episodes and not sample.goes_by_bound and len(sample.cases) == 1:
        return ""  # they are the best run themselves
    if not standings.optimal:
        subject = "It" if len(standings.best) == 1 else "Each"
        return f"{subject} {_closeness(standings, standings.best)}."
    if not sample.has_two_ends:
        return ""
    closenesses = [result.closeness for method in standings.best for result in method.results]
    return f"That point's {statistic_name(standings)} {reference(sample)} is {closeness_text(sample, closenesses)}."


def _measures_of_the_best(standings: Standings) -> str:
    """Return what the episodes of the one best method measured, unless a sweep leaves no one number for that."""
    sample = standings.sample
    if len(standings.best) > 1 or len(standings.steps) > 1:
        return ""
    runs = sample.of(standings.best[0].label)
    its = f"Its {sample.statistic}" if len(runs) > 1 else "Its"
    if not sample.problem.has_queues:
        value = measured(runs, "value", sample.statistic).value
        return f"{its} value is {numbers.amount(value, sample.problem.unit)}." if math.isfinite(value) else ""
    delay = measured(runs, "delay").value
    energy = measured(runs, "energy").value
    if math.isinf(delay):
        return ""
    delay_text = numbers.amount(delay, "s/bit")
    energy_text = numbers.amount(energy, "J/bit")
    return f"{its} delay is {delay_text}, and {its.lower()} energy {energy_text}."


def _outages_of_the_best(titles: Titles, standings: Standings) -> str:
    """Return in how many episodes the first method was not valid. A median would hide up to half of them."""
    label = standings.best[0].label
    runs = standings.sample.of(label)
    outages = int((~runs["valid"]).sum())
    if not outages:
        return ""
    subject = "it" if len(standings.best) == 1 else titles.phrase(label)
    return f"But {subject} has no valid answer in {part_of(outages, len(runs), 'episode')}."


def _time_of_the_best(view: View, standings: Standings) -> str:
    if standings.race:
        return _race(view, standings, standings.race)
    first = standings.best[0]
    time = _time(first)
    if not time:
        return ""
    subject = "It" if len(standings.best) == 1 else titles_of(view).subject(first.label)
    return f"{subject} takes {time}."


def _race(view: View, standings: Standings, race: Race) -> str:
    titles = titles_of(view)
    fastest = race.fastest.label
    runner_up = titles.phrase(race.runner_up.label)
    rivals = "these" if race.rivals == len(standings.best) else "those whose times compare"
    if race.is_close:
        times = f"about the same time: {_time(race.fastest)} and {_time(race.runner_up)}"
        if race.rivals == 2:
            return f"{titles.subject(fastest)} and {runner_up} take {times}."
        return f"Of {rivals}, {titles.phrase(fastest)} and {runner_up} are the fastest, and take {times}."

    where = _where(view, standings, race.steps_won)
    times = f"it takes {_time(race.fastest)}, against {_time(race.runner_up)}"
    if race.rivals == 2:
        where += ", and slower at the rest" if where else ""
        return f"{titles.subject(fastest)} is faster than {runner_up}{where}: {times}."
    return f"Of {rivals}, {titles.phrase(fastest)} is the fastest{where}: {times} for {runner_up}."


def _where(view: View, standings: Standings, steps: int) -> str:
    """Return the words that limit a claim to some of the steps, or "" if it holds at all."""
    if steps == len(standings.steps):
        return ""
    return f" at {steps:,} of the {len(standings.steps):,} {steps_noun(view)}"


def _come_closest(view: View, standings: Standings) -> str:
    subject = titles_of(view).subjects(_labels(standings.best))
    is_one = len(standings.best) == 1
    if len(standings.methods) == 1:
        every = " on every network" if len(standings.sample.cases) > 1 else ""
        return f"{subject} does not reach {best_point(standings.sample)}{every}."
    if len(standings.best) == len(standings.methods):
        return f"{subject} come equally close to the optimum."
    if 2 * standings.steps_led < len(standings.steps):
        return _rank_best(view, standings, rival="comes closer to the optimum")
    verb = "comes" if is_one else "come"
    return f"{subject} {verb} closest to the optimum{_where(view, standings, standings.steps_led)}."


def _play_best(view: View, standings: Standings) -> str:
    """Return which methods do best in episodes. That claims nothing of the policies that did not run."""
    subject = titles_of(view).subjects(_labels(standings.best))
    is_one = len(standings.best) == 1
    if len(standings.methods) == 1:
        return f"{subject} is the only solver here."
    if len(standings.best) == len(standings.methods):
        return f"{subject} do equally well."
    if 2 * standings.steps_led < len(standings.steps):
        return _rank_best(view, standings, rival="does better")
    where = _where(view, standings, standings.steps_led) or " on these draws"
    return f"{subject} {'does' if is_one else 'do'} best{where}."


def _rank_best(view: View, standings: Standings, rival: str) -> str:
    """Return the claim for methods that lead at under half of the steps. `rival` is what another does at the rest."""
    subject = titles_of(view).subjects(_labels(standings.best))
    verb = "ranks" if len(standings.best) == 1 else "rank"
    return f"{subject} {verb} best over all {steps_noun(view)}, although another method {rival} at most of them."


def _time(method: Method) -> str:
    """Return a method's time over the steps and its starts, or "" if it has none."""
    seconds = [result.seconds for result in method.results if math.isfinite(result.seconds)]
    if not seconds:
        return ""
    time = numbers.duration(*seconds)
    if method.timing is Timing.SIMULATED:
        return f"{time} to simulate"
    return f"{time} by its own report" if method.timing is Timing.SELF_REPORTED else time


def _closeness(standings: Standings, methods: list[Method], *, names_the_reference: bool = True) -> str:
    """Return the closeness of some methods, as the predicate of a sentence."""
    sample = standings.sample
    name = statistic_name(standings)
    rows = [standing for method in methods for standing in method.standings]
    closenesses = [result.closeness for method in methods for result in method.results]
    finite = [closeness for closeness in closenesses if math.isfinite(closeness.hopeful)]
    if not finite and any(row.outage for row in rows):
        return f"lacks a valid answer too often to have a {name}"
    if not finite:
        return "has no finite gap, since the best value is 0"

    if names_the_reference:
        name += f" {reference(sample)}"
    text = closeness_text(sample, finite)
    predicate = f"has an unknown {name}" if text == "unknown" else f"has a {name} of {text}"
    if len(finite) < len(closenesses):
        return f"{predicate} where that is finite"
    is_near = max(distance for method in methods for distance in method.distances) <= PROVEN
    if is_near and not sample.has_episodes:
        # That alone would read as the optimum.
        worst = max(rows, key=lambda row: row.networks - row.networks_at_best)
        missed = part_of(worst.networks - worst.networks_at_best, worst.networks, "network")
        return f"{predicate} but misses {best_point(sample)} on {'up to ' if len(rows) > 1 else ''}{missed}"
    return predicate


def _result(standings: Standings, method: Method, *, names_the_reference: bool = False) -> str:
    """Return a method's closeness and time, as the predicate of a sentence."""
    closeness = _closeness(standings, [method], names_the_reference=names_the_reference)
    # The times of episodes do not compare.
    time = "" if standings.sample.has_episodes else _time(method)
    return f"{closeness}, and takes {time}" if time else closeness


def _on_the_others(titles: Titles, standings: Standings, others: list[Method], followers: int) -> Iterator[str]:
    """Yield a sentence on each of the next few methods and on the user's own, and then the names of the rest."""
    sample = standings.sample
    answering = [method for method in others if method.has_an_answer]
    own = [method for method in answering[followers:] if method.is_own][:_MOST_OWN]
    rest = [method for method in answering[followers:] if method not in own]
    silent = [method for method in others if not method.has_an_answer]

    # Unless a sentence before has named what a share is a share of, the first one must.
    needs_the_reference = sample.problem.most_is_best and bool(standings.optimal) and not sample.has_two_ends
    needs_the_reference |= not standings.optimal and not _closeness_of_the_best(standings)
    for place, method in enumerate(answering[:followers]):
        result = _result(standings, method, names_the_reference=needs_the_reference and place == 0)
        yield f"{'Then comes' if place else 'The next closest is'} {titles.phrase(method.label)}, which {result}."
    for method in own:
        yield f"Your {titles.phrase(method.label).removeprefix('the ')} {_result(standings, method)}."
    if rest:
        yield f"The table also has {titles.phrases(_labels(rest))}."
    if silent:
        yield f"{titles.subjects(_labels(silent))} gave no valid answer."


def _on_rounds(titles: Titles, standings: Standings) -> str:
    """Return the rounds and messages of the user's own agent, or else of the quickest, in a study of such methods."""
    if standings.level is None:
        return ""
    within = numbers.percent(standings.level)
    within += " of the optimum" if standings.sample.is_proven else " of the best known point"
    reaching = [method for method in standings.methods if all(math.isfinite(each.rounds) for each in method.results)]
    if not reaching:
        everywhere = " at every step" if len(standings.steps) > 1 else ""
        return f"No distributed method stays within {within} on most networks{everywhere}."

    method = min(reaching, key=lambda method: (not method.is_own, max(result.rounds for result in method.results)))
    rounds = numbers.span([result.rounds for result in method.results], numbers.count)
    messages = numbers.span([result.messages for result in method.results], numbers.count)
    usually = "a median of " if len(standings.sample.cases) > len(standings.steps) else ""
    return (
        f"{titles.subject(method.label)} stays within {within} after {usually}{rounds} "
        f"{'round' if rounds == '1' else 'rounds'} and {'no' if messages == '0' else messages} messages."
    )
