"""The title of a report: how many methods ran, and on what networks."""

from typing import Any

from wattwait.reports.facts.settings import scenario_names, scenario_settings
from wattwait.reports.facts.suite import suite_results
from wattwait.reports.samples.steps import step_columns
from wattwait.reports.typesetting.prose import counted, joined
from wattwait.reports.view import View
from wattwait.reports.wording.short_names import short_names
from wattwait.reports.wording.suite import suite_networks
from wattwait.reports.wording.titles import scenario_title, titles_of

_MOST_KINDS = 2


def headline(view: View) -> str:
    """Return the title. It names one solver or two, and counts more."""
    titles = titles_of(view)
    solvers = view.solvers_that_ran or view.solvers
    if len(solvers) == 1:
        subject = titles.subject(solvers[0])
    elif len(solvers) == 2:
        subject = f"{titles.subject(solvers[0])} against {titles.phrase(solvers[1])}"
    else:
        subject = f"{len(solvers):,} power-control solvers"
    return f"{subject} in {episodes_phrase(view)}" if view.has_episodes else f"{subject} on {_networks(view)}"


def episodes_phrase(view: View) -> str:
    """Return the count of episodes, and their networks. Those are not counted, as several seeds may share one."""
    episodes = view.runs.drop_duplicates("position")
    count = counted(len(episodes), "episode")
    names = episodes["origin"].str.replace(r"/seed=\d+$", "", regex=True)
    if names.nunique() == 1 and episodes["scenario"].isna().all():
        (name,) = short_names(names).values()
        return f"{count} of the network {name}"
    noun = _network_noun(view, episodes)
    networks = f"one {noun}" if episodes["digest"].nunique() == 1 else f"{noun}s"
    return f"{count} of {networks} with {link_counts(episodes)}"


def _networks(view: View) -> str:
    suite = suite_results(view)
    if suite:
        return suite_networks(suite)
    networks = view.runs.drop_duplicates("position")
    if networks["origin"].nunique() == 1 and networks["scenario"].isna().all():
        (name,) = short_names(networks["origin"]).values()
        return f"{len(networks):,} settings of the network {name}" if step_columns(view) else f"the network {name}"
    return f"{counted(len(networks), _network_noun(view, networks))} of {link_counts(networks)}"


def _network_noun(view: View, networks: Any) -> str:
    """Return "network", after the scenarios that made these networks if they are few."""
    kinds = [scenario_title(name) for name in short_names(scenario_names(networks)).values()]
    has_few_kinds = networks["scenario"].notna().all() and len(kinds) <= _MOST_KINDS
    # "Rayleigh networks" would say that their gains are faded.
    is_misleading = any(scenario.name == "rayleigh" and scenario.gives_means for scenario in scenario_settings(view))
    return f"{joined(kinds)} network" if has_few_kinds and not is_misleading else "network"


def link_counts(runs: Any) -> str:
    """Return the size of these runs' networks, such as "32 links" or "8 to 64 links"."""
    fewest = int(runs["links"].min())
    most = int(runs["links"].max())
    return counted(most, "link") if fewest == most else f"{fewest:,} to {most:,} links"
