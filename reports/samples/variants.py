"""Solvers that are one algorithm, and differ only in options that were swept."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from wattwait.reports.view import View


class Impairment(NamedTuple):
    """An option of the simulator that makes the agents' world imperfect."""

    meaning: str
    ideal: Any
    """The value at which it does nothing."""


IMPAIRMENTS = {
    "loss": Impairment("chance that an announcement is lost", 0),
    "delay": Impairment("rounds for an announcement to arrive", 0),
    "bits": Impairment("significant bits of a number announced", None),
    "price_error_db": Impairment("error of a heard price (dB)", 0),
    "neighbours": Impairment("receivers that a link hears", None),
    "active": Impairment("chance that a link updates in a round", 1),
    "sinr_error_db": Impairment("error of a measured SINR (dB)", 0),
    "order": Impairment("order in which the links take turns", "synchronous"),
}


class Line(NamedTuple):
    """Solvers that differ only in one swept option."""

    label: str
    """The label that they share, which lacks that option."""
    option: str
    values: dict[str, Any]
    """Each solver's value of the option, in the study's order."""


def without_options(label: str, *keys: str) -> str:
    """Return a solver's label, less these options."""
    for key in keys:
        label = re.sub(rf"(?<=[\[,]){re.escape(key)}=[^,\]]*,?", "", label)
        label = re.sub(r",(?=\])|\[\]", "", label)
    return label


def swept_options(view: View, solver: str) -> dict[str, Any]:
    """Return a solver's value of each of its options that the study sweeps."""
    columns = view.entry_of(solver)["columns"]
    return {column.removeprefix("solver."): value for column, value in columns.items()}


def impairments_of(view: View, solver: str) -> set[str]:
    """Return the impairments under which an agent ran. An older folder lacks those that came later."""
    conditions = view.entry_of(solver).get("conditions", {})
    return {key for key, impairment in IMPAIRMENTS.items() if conditions.get(key, impairment.ideal) != impairment.ideal}


def across(view: View, solvers: Iterable[str], options: Iterable[str]) -> dict[str, list[str]]:
    """Return the solvers that differ only in sweeps of these options, under the label that they share.

    Any other solver stands alone, under its own label.
    """
    wanted = set(options)
    groups: dict[tuple[str, ...], list[str]] = {}
    for solver in solvers:
        keys = [key for key in swept_options(view, solver) if key in wanted]
        groups.setdefault((without_options(solver, *keys), *keys), []).append(solver)

    labelled = {}
    for (shared_label, *_keys), group in groups.items():
        is_taken = shared_label in view.solvers or shared_label in labelled
        if len(group) > 1 and not is_taken:
            labelled[shared_label] = group
        else:
            labelled |= {solver: [solver] for solver in group}
    return labelled


def lines_along(view: View, solvers: Iterable[str], option: str) -> list[Line]:
    """Return the lines on which only this option changes. A grid of two options has several."""
    lines: dict[str, dict[str, Any]] = {}
    for solver in solvers:
        swept = swept_options(view, solver)
        if option in swept:
            lines.setdefault(without_options(solver, option), {})[solver] = swept[option]
    return [Line(label, option, values) for label, values in lines.items() if len(values) > 1]


def tuned_lines(view: View, solvers: list[str]) -> list[Line]:
    """Return the solvers as lines along a number that tunes them, in its rising order. Any other is a line of its own.

    That number is the `v` of max-weight, whether it was swept or listed, or else a solver's first swept number.
    """
    groups: dict[tuple[str, str], dict[str, Any]] = {}
    for solver in solvers:
        option, value = _tuning(view, solver)
        label = without_options(solver, option) if option else solver
        groups.setdefault((label, option), {})[solver] = value

    lines: list[Line] = []
    for (label, option), values in groups.items():
        is_taken = (label in solvers and label not in values) or any(line.label == label for line in lines)
        if len(values) > 1 and not is_taken:
            lines.append(Line(label, option, dict(sorted(values.items(), key=lambda item: item[1]))))
        else:
            lines += [Line(solver, option, {solver: value}) for solver, value in values.items()]
    return lines


def _tuning(view: View, solver: str) -> tuple[str, Any]:
    """Return the option that tunes a solver with its value, or an empty name if it has none."""
    entry = view.entry_of(solver)
    if entry["method"] == "max-weight":
        return "v", entry["options"]["v"]
    for option, value in swept_options(view, solver).items():
        if isinstance(value, int | float) and not isinstance(value, bool):
            return option, value
    return "", None
