"""What a reader calls a solver or a problem, such as "MBI" and "Mean delay (26)".

A label that the user chose stays as it is, and so does any name that has no title here.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from wattwait.models.objectives.description import Description
from wattwait.models.support.memo import remembered
from wattwait.reports.samples.variants import IMPAIRMENTS, across, lines_along, tuned_lines
from wattwait.reports.typesetting.prose import capitalised, joined
from wattwait.reports.view import View
from wattwait.reports.wording.short_names import short_names

METHODS = {
    "game": "the best-response game",
    "pricing": "interference pricing",
    "foschini-miljanic": "Foschini-Miljanic",
    "mbi": "MBI",
    "mbi-smooth": "smoothed MBI",
    "newton": "Newton's method",
    "global": "the global search",
    "local-search": "local search",
    "ipopt": "IPOPT",
    "ipopt-direct": "direct IPOPT",
    "scipy": "SciPy",
    "pyomo": "Pyomo",
    "scip": "SCIP",
    "wmmse": "WMMSE",
    "fractional": "fractional programming",
    "least-power": "the least-power rule",
    "full-power": "full power",
    "max-min": "max-min SINR",
    "fplinq": "FPLinQ",
    "itlinq": "ITLinQ",
    "greedy": "greedy scheduling",
    "random": "random scheduling",
    "rounded": "rounding",
    "fixed": "fixed power",
    "max-weight": "max-weight",
    "file": "the file of answers",
}
"""Each built-in solver, as it reads in the middle of a sentence."""

_POINTS = {"balanced": "a balanced point", "random": "a random point", "given": "the given powers"}
"""The starts that are no solver's answer."""

_PROBLEMS = {
    "mean": "Mean delay",
    "max": "Max delay",
    "sum-rate": "Sum rate",
    "min-rate": "Minimum rate",
    "proportional-fair": "Proportional fairness",
    "efficiency": "Energy efficiency",
    "sum-efficiency": "Sum of efficiencies",
    "total-power": "Total power",
}

_LONGEST_LIST = 130

_SCENARIOS = {
    "massive-mimo": "massive-MIMO",
    "rayleigh": "Rayleigh",
    "d2d": "D2D",
    "isi": "ISI",
    "hetnet": "HetNet",
    "ad-hoc": "ad hoc",
}


@dataclass(frozen=True)
class Titles:
    """The titles in one report. A solver is given by its label, or by the label that its swept variants share."""

    built_in: frozenset[str]
    """The labels that begin with the name of a built-in solver, and stand for it."""
    short: dict[str, str]
    """The short form of each label, and of each problem's name."""

    def phrase(self, label: str) -> str:
        """Return a solver as it reads in the middle of a sentence."""
        short = self.short.get(label, label)
        return spec_phrase(short) if label in self.built_in else short

    def subject(self, label: str) -> str:
        """Return a solver as it reads at the beginning of a sentence. A user's name keeps its case."""
        phrase = self.phrase(label)
        return capitalised(phrase) if label in self.built_in else phrase

    def phrases(self, labels: Iterable[str]) -> str:
        """Return a list of solvers for the middle of a sentence. Several variants of one are only counted."""
        return _listed([self._variants(stem, own, self.phrase) for stem, own in _by_stem(labels).items()])

    def subjects(self, labels: Iterable[str]) -> str:
        """Return the same for the beginning of a sentence."""
        groups = list(_by_stem(labels).items())
        first = self._variants(*groups[0], self.subject)
        return _listed([first, *(self._variants(stem, own, self.phrase) for stem, own in groups[1:])])

    def _variants(self, stem: str, labels: list[str], name: Callable[[str], str]) -> str:
        if len(labels) == 1:
            return name(labels[0])
        algorithm = METHODS[stem] if labels[0] in self.built_in else self.phrase(labels[0]).partition("[")[0]
        return f"{len(labels):,} variants of {algorithm}"

    def heading(self, label: str) -> str:
        """Return a solver's short title, for a row of the first screen."""
        return _as_heading(self.phrase(label)) if label in self.built_in else self.phrase(label)

    def full(self, label: str) -> str:
        """Return a solver's title with all of its label, for a table or a legend."""
        return _as_heading(spec_phrase(label)) if label in self.built_in else label

    def problem(self, problem: Description) -> str:
        """Return a problem's title, which is shortened if it is a user's long name."""
        return problem_title(problem) if problem.name in _PROBLEMS else self.short.get(problem.name, problem.name)


def problem_title(problem: Description) -> str:
    """Return a problem's title, with its number if it is the paper's."""
    title = _PROBLEMS.get(problem.name, problem.name)
    return f"{title} {problem.equation}" if problem.equation else title


def value_name(problem: Description) -> str:
    """Return what a built-in problem's value is called in the middle of a sentence. A user's is just a value."""
    return _PROBLEMS.get(problem.name, "value").lower()


def case_noun(view: View) -> str:
    """Return what each solver has one run on."""
    return "episode" if view.has_episodes else "network"


def scenario_title(name: str) -> str:
    return _SCENARIOS.get(name, name)


def spec_phrase(spec: str) -> str:
    """Return a built-in solver's SPEC as it reads in a sentence: `mbi[tol=0.01]` is "MBI (tol=0.01)"."""
    name, _, options = spec.partition("[")
    if name not in METHODS:
        return spec
    if not options:
        return METHODS[name]
    spaced = re.sub(r",(?=\w+=|…)", ", ", options.removesuffix("]"))
    return f"{METHODS[name]} ({_options_of_fixed(spaced) if name == 'fixed' else spaced})"


def _options_of_fixed(options: str) -> str:
    """Return them in words, since they say what the policy is, as in "from WMMSE, silent when idle"."""

    def start_in_words(match: re.Match[str]) -> str:
        return f"from {_POINTS.get(match[1]) or METHODS.get(match[1], match[1])}"

    options = re.sub(r"(?:^|(?<=, ))start=([\w-]+)(?=,|$)", start_in_words, options, count=1)
    return options.replace("silent=true", "silent when idle").replace("silent=false", "never silent")


def start_phrase(start: str) -> str:
    """Return a start as it reads after the word "from"."""
    if start in _POINTS:
        return _POINTS[start]
    name = start.partition("[")[0]
    if name in ("full-power", "max-min") or name not in METHODS:
        return spec_phrase(start)
    return f"the answer of {spec_phrase(start)}"


def start_heading(starts: list[str]) -> str:
    """Return the starts of one solver, for a cell of a table."""
    return " or ".join(_as_heading(_POINTS.get(start) or spec_phrase(start)) for start in starts)


def _listed(names: list[str]) -> str:
    """Return as many of the names as suit a sentence, and a count of the rest."""
    count = len(names)
    while count > 1 and len(", ".join(names[:count])) > _LONGEST_LIST:
        count -= 1
    # "And 1 more" would be hardly shorter than that name.
    return joined(names, most=count if count < len(names) - 1 else len(names))


def _by_stem(labels: Iterable[str]) -> dict[str, list[str]]:
    """Return the labels by what comes before their options."""
    groups: dict[str, list[str]] = {}
    for label in labels:
        groups.setdefault(label.partition("[")[0] or label, []).append(label)
    return groups


def _as_heading(phrase: str) -> str:
    return capitalised(re.sub("^(the|a) ", "", phrase))


@remembered
def titles_of(view: View) -> Titles:
    """Return the titles of a view's solvers and problems."""
    stands_for = _labels_in(view)
    built_in = {label for label, solver in stands_for.items() if _is_named_as_built_in(view, solver)}
    # A title must never be mistaken for a label that the user chose.
    chosen = {label.casefold() for label in stands_for if label not in built_in}
    distinct = {label for label in built_in if _as_heading(spec_phrase(label)).casefold() not in chosen}
    return Titles(frozenset(distinct), short_names(view.problems) | short_names(stands_for))


def command_line_names(view: View) -> dict[str, str]:
    """Return the name by which commands know each problem and method that the report calls by a title."""
    titles = titles_of(view)
    problems = [view.problems[name] for name in view.runs["problem"].unique()]
    names = {titles.problem(problem): problem.name for problem in problems if problem.name in _PROBLEMS}
    for solver in view.solvers:
        method = solver.partition("[")[0]
        if solver in titles.built_in and method in METHODS:
            names[_as_heading(METHODS[method])] = method
    return names


def _labels_in(view: View) -> dict[str, str]:
    """Return each label that a report may use, with one of the solvers that it stands for."""
    labels = {solver: solver for solver in view.solvers}
    swept = [column.removeprefix("solver.") for column in view.swept if column.startswith("solver.")]
    for options in (["start"], IMPAIRMENTS, swept):
        for label, solvers in across(view, view.solvers, options).items():
            labels.setdefault(label, solvers[0])
    for option in swept:
        for line in lines_along(view, view.solvers, option):
            labels.setdefault(line.label, next(iter(line.values)))
    if view.has_episodes:
        for line in tuned_lines(view, view.solvers):
            labels.setdefault(line.label, next(iter(line.values)))
    return labels


def _is_named_as_built_in(view: View, solver: str) -> bool:
    method = view.entry_of(solver)["method"]
    return method in METHODS and method == solver.partition("[")[0]
