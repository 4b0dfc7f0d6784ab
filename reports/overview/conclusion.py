"""At most three sentences. Each number in them is in the first screen's table or the summary table."""

import math

import pandas as pd

from wattwait.reports import wording as say
from wattwait.reports.distributed.assumptions import knowledge_note, signalling
from wattwait.reports.overview.closeness import Closeness, span
from wattwait.reports.overview.names import joined, names_in, some_of
from wattwait.reports.overview.rounds import level_of, rounds_of, spent_by_point
from wattwait.reports.standings.starts import across_starts
from wattwait.reports.statistics import shifted_geometric_mean
from wattwait.reports.view import View

_MOST_SENTENCES = 3


def conclusion(view: View, shown: list[Closeness]) -> list[str]:
    """Of one problem or two."""
    if not shown:
        return ["No solver has a finished run on a feasible network, so there is nothing to compare."]
    uneven = knowledge_note(view, pd.concat(each.runs for each in shown))
    sentences = [uneven] if uneven else []
    for each in shown:
        # Picked one by one, the variants would set a method from one start against another from another.
        groups = across_starts(view, each.by_interest)
        best = {name: group for name, group in groups.items() if set(group) <= set(each.optimal)}
        others = dict([(name, group) for name, group in groups.items() if name not in best][: 4 - len(shown)])
        first, *rest = filter(None, [_at_the_optimum(view, each, best), _short_of_it(view, each, others, bool(best))])
        opening = f"On {names_in(view)[each.problem.name]}, {first}"
        if len(shown) > 1:
            sentences.append(f"{'; '.join([opening, *rest])}.")
        else:
            # A solver's name keeps its case.
            sentences += [f"{opening}.", *(f"Of the others, {clause}." for clause in rest)]
    effort = _rounds(view, shown[0]) or (_times(view, shown[0]) if len(shown) == 1 else "")
    if effort and len(sentences) < _MOST_SENTENCES:
        sentences.append(f"On {names_in(view)[shown[0].problem.name]}, {effort}.")
    return sentences


def _at_the_optimum(view: View, each: Closeness, groups: dict[str, list[str]]) -> str:
    in_order = sorted(groups, key=lambda name: min(map(view.index_of, groups[name])))
    if not (names := [names_in(view)[name] for name in in_order]):
        return ""
    everyone = len(names) > 2 and len(each.optimal) == len(each.ranked)
    subject = f"all {len(names):,} solvers" if everyone else some_of(names, "solver")
    where = " on every network" * (len(each.cases) > 1) + ", from every start tried" * _has_variants(groups)
    text = f"{subject} {'reach' if len(names) > 1 else 'reaches'} the {each.best_point}{where}"
    if each.has_two_ends:
        solvers = [solver for group in groups.values() for solver in group]
        return f"{text}, where the {_measure(each)}{_reference(each)}{_across(each, groups)} is {each.span(*solvers)}"
    return text


def _measure(each: Closeness) -> str:
    return f"{each.statistic} {each.measure}" if len(each.cases) > len(each.points) else each.measure


def _reference(each: Closeness) -> str:
    return f" {'of' if each.problem.most_is_best else 'to'} the {each.reference}"


def _across(each: Closeness, groups: dict[str, list[str]]) -> str:
    ranges = []
    if len(each.points) > 1:
        ranges.append("the sweep")
    if _has_variants(groups):
        ranges.append("the starts")
    return f" across {joined(ranges)}" if ranges else ""


def _has_variants(groups: dict[str, list[str]]) -> bool:
    return any(len(group) > 1 for group in groups.values())


def _short_of_it(view: View, each: Closeness, groups: dict[str, list[str]], follows_the_best: bool) -> str:
    measured, lacking = [], []
    for label, group in sorted(groups.items(), key=lambda item: max(map(each.ranked.index, item[1]))):
        name = names_in(view)[label]
        if not any(each.of(solver)["valid"].any() for solver in group):
            lacking.append(f"{name} gave no valid answer")
        elif not any(math.isfinite(value) for solver in group for value in each.by_point(solver)):
            lacking.append(f"{name} has no finite median gap")
        else:
            measured.append(f"{each.span(*group)} for {name}")
    if not measured:
        return joined(lacking)
    # A gap that follows "reaches the proven optimum" needs no second mention of it.
    reference = "" if follows_the_best and not each.problem.most_is_best else _reference(each)
    text = f"the {_measure(each)}{reference}{_across(each, groups)} is {joined(measured)}"
    return f"{text}, while {joined(lacking)}" if lacking else text


def _rounds(view: View, each: Closeness) -> str:
    if (sample := rounds_of(view, each.problem.name)) is None:
        return ""
    rounds = {solver: spent_by_point(view, sample, solver, "rounds") for solver in sample.runs["solver"].unique()}
    reaching = sorted((solver for solver in rounds if math.isfinite(max(rounds[solver]))), key=lambda s: max(rounds[s]))
    level = say.percent(level_of(sample))
    within = level if each.is_proven else f"{level} of the best known point"
    if not reaching:
        return f"no distributed solver stays within {within} on most networks" + " at every point" * (
            len(each.points) > 1
        )
    own = [solver for solver in reaching if each.of(solver)["family"].iloc[0] == "user"]
    parts = []
    named = sorted(list(dict.fromkeys([*own[:1], reaching[0], reaching[-1]]))[:2], key=reaching.index)
    for solver in named:
        messages = span(spent_by_point(view, sample, solver, "messages"), say.count)
        spent = span(rounds[solver], say.count)
        spent += f" round{'s' * (spent != '1')} and {messages if messages != '0' else 'no'} messages"
        parts.append(f"{spent} for {names_in(view)[solver]}")
    usually = "a median of " * (len(each.cases) > len(each.points))
    goal = f"reaching a gap of {level}" if each.is_proven else f"coming within {within}"
    text = f"{goal} takes {usually}{', and '.join(parts)}"
    assumed = signalling(view, sample.runs[sample.runs["solver"].isin(named)])
    return f"{text}, if {assumed}" if assumed else text


def times_by_point(each: Closeness, solver: str) -> list[float]:
    return [shifted_geometric_mean(own["counted_seconds"]) for own in each.at_points(solver)]


def _times(view: View, each: Closeness) -> str:
    """Only of solvers that got equally far, and whose times were measured alike."""
    manifest = view.results.manifest
    if manifest["study"]["warm_start"] or len({machine["processor"] for machine in manifest["machines"]}) > 1:
        return ""
    alike = [solver for solver in each.optimal if not each.of(solver)[["is_agent", "self_reported"]].any(axis=None)]
    times = {solver: seconds for solver in alike if all(map(math.isfinite, seconds := times_by_point(each, solver)))}
    if len(order := sorted(times, key=lambda solver: max(times[solver]))) < 2:
        return ""
    parts = [f"{span(times[solver], say.duration)} for {names_in(view)[solver]}" for solver in (order[0], order[-1])]
    return f"reaching the {each.best_point} takes {joined(parts)}"
