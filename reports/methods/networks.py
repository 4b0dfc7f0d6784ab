"""What the methods text says of the problems and the networks."""

from collections.abc import Iterator

from wattwait.files.reading import READING_KEYS
from wattwait.harness.judging.phrases import AS_GIVEN
from wattwait.models.network.keys import TARGET_KEYS
from wattwait.models.objectives.relevance import BUDGET_KEYS
from wattwait.reports.facts.settings import (
    ScenarioSettings,
    Source,
    has_papers_problems,
    network_settings,
    scenario_settings,
)
from wattwait.reports.typesetting import numbers, works
from wattwait.reports.typesetting.prose import counted, joined
from wattwait.reports.view import View
from wattwait.reports.wording.headline import episodes_phrase, link_counts
from wattwait.reports.wording.settings import settings_text
from wattwait.reports.wording.titles import problem_title, scenario_title

_DROPPED_GAINS = (
    "It leaves out each cross gain whose interference at Pmax, relative to the noise, is below that least INR. "
    "Values and proven bounds are those of the network as given, without these gains."
)


def networks(view: View) -> Iterator[str]:
    """Yield the sentences of the first paragraph."""
    solvers = counted(len(view.solvers_that_ran), "solver")
    if view.has_episodes:
        yield f"We compared {solvers} in {episodes_phrase(view)}."
    else:
        cases = counted(view.runs["position"].nunique(), "network")
        yield f"We compared {solvers} on {cases} of {link_counts(view.runs)}."
    yield from _problems(view)
    yield from _constraints(view)
    for scenario in scenario_settings(view):
        yield from _scenario(view, scenario)
    if view.runs["scenario"].isna().any():
        yield from _given_networks(view)

    settings = network_settings(view)
    given = [setting for setting in settings if setting.source is Source.USER]
    defaults = [setting for setting in settings if setting.source is Source.DEFAULT]
    if given:
        opening = "As the suite specifies" if view.study.get("suite") else "In place of their own values"
        yield f"{opening}, all networks had {settings_text(given)}."
    if defaults:
        yield f"Network files that did not give these had {settings_text(defaults)}."
    if view.study["csi_error"]:
        error = numbers.exact_percent(view.study["csi_error"])
        yield f"The solvers saw each gain with its own error, uniform in ±{error}, and were judged on the true gains."


def _problems(view: View) -> Iterator[str]:
    problems = [view.problems[name] for name in view.runs["problem"].unique()]
    equations = [problem.equation for problem in problems if problem.equation]
    if equations:
        subject = "The problem" if len(equations) == 1 else "The problems"
        yield f"{subject} {joined(equations)} {'is' if len(equations) == 1 else 'are'} from {works.PAPER.mention}."
    specs = view.results.manifest.get("problem_specs", {})
    for problem in problems:
        # A user's label hides the options that their problem was given.
        spec = specs.get(problem.name)
        title = f"{problem.name} ({spec})" if spec and spec != problem.name else problem_title(problem)
        unit = f", in {problem.unit}" if problem.unit else ""
        yield f"The problem {title} {'maximises' if problem.most_is_best else 'minimises'} {problem.meaning}{unit}."


def _constraints(view: View) -> Iterator[str]:
    # On a problem with queues, the SINR gap is in use only where it turns a target rate into an SINR.
    if not view.has_only_queues or view.uses("sinr_gap"):
        yield _rate(view)
    if not view.has_only_queues:
        yield "Links have the weights that the networks give." if view.uses("weight") else "Every link has weight 1."
    if view.uses("min_sinr", "min_rate") or (view.uses("theta") and not view.has_only_queues):
        when = " in each slot in which some powers can" if view.has_episodes else ""
        yield f"Where a network gives links a target, a valid answer meets it{when}."
        if sum(map(view.uses, TARGET_KEYS)) > 1:
            yield "Of a link's several targets, the strictest binds."
    if view.uses(*BUDGET_KEYS):
        yield "Where a network limits sums of powers, a valid answer keeps those budgets."
    if view.uses("levels"):
        yield "Where a network has power levels, which are shares of Pmax, each link of a valid answer sends at one."


def _rate(view: View) -> str:
    """Return the sentence that defines a link's rate."""
    sinr = "SINR"
    symbols = []
    if view.uses("sinr_cap"):
        sinr = "min(SINR, cap)"
        symbols.append("cap is its SINR cap, if it has one")
    if view.uses("sinr_gap"):
        sinr += " / Γ"
        symbols.append("Γ is its SINR gap")
    where = f", where {', and '.join(symbols)}" if symbols else ""
    return f"A link's rate is log2(1 + {sinr}), in bit/s/Hz{where}."


def _scenario(view: View, scenario: ScenarioSettings) -> Iterator[str]:
    by_source = {source: [each for each in scenario.settings if each.source is source] for source in Source}
    subject = "Networks" if scenario.label.startswith(scenario.name) else f"The networks called {scenario.label}"
    drawn = f"{subject} were drawn from the {scenario_title(scenario.name)} scenario, on {_seeds(scenario.seeds)}"
    yield f"{drawn}, with {settings_text(by_source[Source.USER])}." if by_source[Source.USER] else f"{drawn}."
    if any(setting.key == "least_inr_db" and setting.values != [None] for setting in scenario.settings):
        yield _DROPPED_GAINS
    if scenario.gives_means:
        yield "With fading = false, a network's gains are the means over small-scale fading."
    if by_source[Source.ASSUMED]:
        yield f"Where the paper is silent, we assumed our own signal model, {settings_text(by_source[Source.ASSUMED])}."
    elif has_papers_problems(view):
        yield "Its signal model is our own assumption, which the paper does not state."
    if by_source[Source.DEFAULT]:
        yield "The table of parameters lists its other defaults."


def _given_networks(view: View) -> Iterator[str]:
    reading = [f"{key} = {view.study[key]}" for key in READING_KEYS if view.study.get(key) is not None]
    if reading:
        yield f"Network files were read with {joined(reading)}."
    if view.has_episodes:
        given = view.runs[view.runs["scenario"].isna()]
        seeds = sorted(int(seed) for seed in given["seed"].fillna(0).unique())
        yield f"Each given network, of {link_counts(given)}, was played on {_seeds(seeds)}."
    yield AS_GIVEN


def _seeds(seeds: list[int]) -> str:
    if len(seeds) == 1:
        return f"seed {seeds[0]}"
    are_consecutive = seeds[-1] - seeds[0] == len(seeds) - 1
    return f"seeds {seeds[0]} to {seeds[-1]}" if are_consecutive else f"seeds {joined(map(str, seeds))}"
