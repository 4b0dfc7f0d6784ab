"""What `check` says of a network: how it was read, and what it can reach."""

import math
from collections.abc import Iterator
from typing import Any

import click
import numpy as np

from wattwait.cli.shared import print_pairs
from wattwait.harness.judging.phrases import AS_GIVEN
from wattwait.models.constraints.allowed import AllowedPowers
from wattwait.models.constraints.diagnosis import Diagnosis, why_infeasible
from wattwait.models.network.coupling.rows import stored_arrays
from wattwait.models.network.network import absent_links
from wattwait.models.network.success import BuiltInSuccess, SuccessFunction
from wattwait.models.network.units import to_dbm
from wattwait.models.objectives.relevance import keys_in_use
from wattwait.models.problem import Problem, uses_success
from wattwait.models.support.text import name_links, rounded

_MOST_BUDGETS_SHOWN = 8

Rows = Iterator[tuple[str, str]]


def diagnosis_fields(diagnosis: Diagnosis) -> dict[str, Any]:
    """For --json."""
    fields: dict[str, Any] = {"links_at_fault": diagnosis.at_fault, "links_failing_lemma_1": diagnosis.lemma_1}
    fields["links_failing_online"] = diagnosis.online
    for name in ("highest_theta", "sufficient_p_max", "budgets_at_fault", "sufficient_budgets", "highest_sinr"):
        fields[name] = getattr(diagnosis, name)
    return fields | {"highest_rate": _highest_rate(diagnosis), "target_share": diagnosis.target_share}


def print_check(problem: Problem, diagnosis: Diagnosis, *, at_given_powers: bool, assumes_rows: bool) -> None:
    allowed = problem.allowed
    orientation = [("orientation", "rows are receivers, columns are transmitters (assumed)")] if assumes_rows else []
    print_pairs([*_understood(problem), *orientation])
    if allowed.missing_links:
        return click.echo(f"\n{why_infeasible(allowed)}")
    if not (allowed.has_targets or allowed.needs_stable_queues):
        click.echo()
        print_pairs(_highest(problem, diagnosis))
        queues = ", and the problem needs no stable queues" * uses_success(problem)
        return click.echo(f"\nThe network is feasible: there are no targets{queues}.")
    aim = f"reach {allowed.target_keys(allowed.targeted)}" if allowed.has_targets else "keep a stable queue"
    click.echo(f"\nCan every link {aim}?")
    where = "the given powers" if at_given_powers else "the max-min point" if allowed.stable else "p_max"
    # These two know only p_max, so passing them says nothing about a budget.
    quick = {"Lemma 1 (11), sufficient": diagnosis.lemma_1, f"online test (13), at {where}": diagnosis.online}
    tests = ({} if allowed.has_budgets else quick) | {"exact test (14)-(16)": diagnosis.at_fault}
    rows = [(name, f"fails on {name_links(links)}" if links else "passes") for name, links in tests.items()]
    print_pairs([*rows, *_highest(problem, diagnosis), *_needed(allowed, diagnosis)])
    click.echo("\nThe network is feasible." if allowed.feasible else f"\n{why_infeasible(allowed)}")


def _highest_rate(diagnosis: Diagnosis) -> float:
    return math.log1p(diagnosis.highest_sinr) / math.log(2)


def _highest(problem: Problem, diagnosis: Diagnosis) -> Rows:
    def decibels(ratio: float) -> str:
        return f" ({math.floor(1000 * math.log10(ratio)) / 100:g} dB)" if ratio > 0 else ""

    if uses_success(problem) or problem.network.theta is not None:
        yield "highest common theta", rounded(diagnosis.highest_theta, math.floor, 6)
    yield "highest common SINR", rounded(diagnosis.highest_sinr, math.floor, 6) + decibels(diagnosis.highest_sinr)
    yield "highest common rate", f"{rounded(_highest_rate(diagnosis), math.floor, 6)} bit/s/Hz"
    if (share := diagnosis.target_share) is not None:
        yield "targets in reach", f"{rounded(100 * share, math.floor, 6)}% of each target's SINR{decibels(share)}"


def _needed(allowed: AllowedPowers, diagnosis: Diagnosis) -> Rows:
    def least(watts: float) -> str:
        return f"{rounded(watts, math.ceil, 4)} W ({to_dbm(watts):.1f} dBm)" if watts > 0 else "any"

    if diagnosis.sufficient_p_max is None or diagnosis.sufficient_budgets is None:
        yield f"{'limit' if allowed.has_budgets else 'p_max'} that suffices", "none: interference rules it out"
        return
    if allowed.has_own_p_max:
        yield "p_max that suffices", least(diagnosis.sufficient_p_max) + ", if the budgets do" * allowed.has_budgets
    at_fault = set(diagnosis.budgets_at_fault)
    names = sorted(diagnosis.sufficient_budgets, key=lambda name: name not in at_fault)
    for name in names[:_MOST_BUDGETS_SHOWN]:
        yield f"{name} that suffices", least(diagnosis.sufficient_budgets[name]) + ": at fault" * (name in at_fault)
    yield from _more_budgets(len(names))


def _more_budgets(count: int) -> Rows:
    if count > _MOST_BUDGETS_SHOWN:
        yield "...", f"and {count - _MOST_BUDGETS_SHOWN:,} more budgets"


def _span(values: Any, unit: str = "") -> str:
    low, high = f"{values.min():.4g}", f"{values.max():.4g}"
    return f"{low if low == high else f'{low} to {high}'} {unit}".strip()


def _decibels(values: Any, unit: str = "dB", offset: float = 0.0) -> str:
    positive = values[values > 0]
    ends = np.array([positive.min(), positive.max()]) if positive.size else None
    return "none" if ends is None else _span(np.round(10 * np.log10(ends) + offset, 1), unit)


def _understood(problem: Problem) -> Rows:
    network, allowed, used = problem.network, problem.allowed, keys_in_use(problem.network, [problem.objective])
    beta = network.interference
    mates = np.bincount(beta.serving)[beta.serving] > 1
    yield "links", f"{network.links:,}" + f", in {beta.stations:,} cells" * beta.shares_stations
    if (absent := absent_links(network)).any():
        yield "absent", f"{name_links(np.flatnonzero(absent))}: a direct gain or p_max is 0"
    yield "direct gain", _decibels(network.alpha)
    yield "cross gain", _decibels(np.concatenate([stored_arrays(beta.outer)[-1].ravel(), beta.own[mates]]))
    if (given := beta.count_of_pairs()) < (pairs := network.links * (network.links - 1)):
        yield "pairs with a gain", f"{given:,} of {pairs:,}. {AS_GIVEN}"
    yield "self-interference", _decibels(network.phi)
    yield "noise", _decibels(network.noise, "dBm", 30)
    yield (
        "p_max",
        _decibels(network.p_max, "dBm", 30) if allowed.has_own_p_max else "none: only the budgets limit a link",
    )
    if "p_circuit" in used:
        yield "p_circuit", _decibels(network.p_circuit, "dBm", 30)
    yield from _budgets(allowed)
    most = "at p_max" + ", budgets aside" * allowed.has_budgets if allowed.has_own_p_max else "with a whole budget"
    yield f"SNR {most}", _decibels(network.alpha * network.p_max / network.noise)
    full = ", all scaled to the budgets" if allowed.has_budgets else ", all at p_max"
    yield f"SINR{full}", _decibels(network.sinr(allowed.fitted(network.p_max)))
    if "success" in used:
        yield "success", _success(network.success)
    if uses_success(problem):
        yield "arrival", _span(network.arrival)
        yield from _targets(problem, "theta")
        yield "rho", _span(network.rho, "J/s")
        yield "rate", _span(network.rate / 1e6, "Mbit/s")
    else:
        yield "weight", _span(network.weight)
        yield from _targets(problem, "targets")
    if "inefficiency" in used:
        yield "inefficiency", _span(network.inefficiency)


def _success(success: SuccessFunction) -> str:
    if not isinstance(success, BuiltInSuccess):
        return "your own"
    return f"{success.kind}, {success.key} {_span(success.parameter)}"


def _targets(problem: Problem, name_of_none: str) -> Rows:
    if not problem.allowed.has_targets:
        yield name_of_none, "none"
    for key, sinr in problem.allowed.targets.items():
        if sinr.any():
            given = _span(getattr(problem.network, key)[sinr > 0], "bit/s/Hz" * (key == "min_rate"))
            where = "" if sinr.all() else f", on {name_links(np.flatnonzero(sinr))}"
            yield key, f"{given} (SINR {_decibels(sinr)}){where}"


def _budgets(allowed: AllowedPowers) -> Rows:
    weights, limits, _ = allowed.budgets
    for row, limit in enumerate(limits[:_MOST_BUDGETS_SHOWN]):
        members = weights[row] > 0
        where = "all links" if members.all() else name_links(np.flatnonzero(members))
        weighted = f", with weights {_span(weights[row][members])}" * bool((weights[row][members] != 1).any())
        yield allowed.budgets.name(row), f"{limit:.4g} W ({to_dbm(limit):.1f} dBm) on {where}{weighted}"
    yield from _more_budgets(len(limits))
