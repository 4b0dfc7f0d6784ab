"""The settings under which a study ran: of its scenarios, its networks and its solvers, and where each came from."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

from wattwait.models.episodes.episode import EPISODE_KEYS
from wattwait.models.scenarios.registry import SCENARIOS
from wattwait.reports.samples.variants import across, swept_options
from wattwait.reports.view import View

_KEY_OF_QUEUE_OPTION = {
    "rate": "rate",
    "rho": "rho",
    "arrival": "arrival",
    "delta": "success",
    "packet_bits": "success",
}
"""The options of a scenario that only some problems use, with the network key that each sets."""
_OPTIONS_REPLACED_BY_KEY = {
    "success": ("delta", "packet_bits"),
    "p_max": ("p_max_dbw", "snr_db"),
    "p_circuit": ("p_circuit_dbm",),
    "noise": ("noise_figure_db", "noise_density_dbm", "bandwidth", "snr_db", "noise_dbm"),
    "sinr_gap": ("sinr_gap_db",),
    "sinr_cap": ("sinr_cap_db", "capped"),
}
"""The options of a scenario that no longer hold once a network key is set. Other keys share their option's name."""
_STOP_OPTIONS = ("tol", "max_iterations")
_SWEPT = "swept"
"""The manifest has this in place of a swept option's values."""


class Source(Enum):
    """Where a setting's value came from."""

    USER = auto()
    DEFAULT = auto()
    ASSUMED = auto()
    """It is our default for something that the paper does not state."""


class Setting(NamedTuple):
    """One option or key."""

    option: str
    """It is named as a swept column is, such as `scenario.p_max_dbw`."""
    values: list[Any]
    """There is more than one if it was swept."""
    source: Source

    @property
    def key(self) -> str:
        return self.option.partition(".")[2]


@dataclass(frozen=True)
class ScenarioSettings:
    """One of the study's scenarios."""

    label: str
    name: str
    """The name of the scenario itself, whatever its label."""
    seeds: list[int]
    settings: list[Setting]

    @property
    def gives_means(self) -> bool:
        """Tell whether it is built in, and any of its networks has mean gains in place of a draw of fading."""
        is_unfaded = any(setting.key == "fading" and False in setting.values for setting in self.settings)
        return is_unfaded and self.name in SCENARIOS


@dataclass(frozen=True)
class SolverSettings:
    """One solver, with all its swept variants."""

    label: str
    method: str | None
    """Its name, if it is built in."""
    settings: list[Setting]
    has_spec: bool
    """Whether it was named by a SPEC. Of an object from Python, some options that were given may not be known."""
    other_starts: dict[str, int]
    """In how many runs each other start took the place of the one that it was to have."""


def scenario_names(runs: Any) -> list[str]:
    """Return the scenarios that made these networks, by their own names. The column `scenario` may hold any label."""
    origins = runs.loc[runs["scenario"].notna(), "origin"].drop_duplicates()
    return list(origins.str.replace(r"(?s)(\[|/seed=).*", "", regex=True).unique())


def has_papers_problems(view: View) -> bool:
    """Tell whether any of the view's problems is one of the paper's."""
    return any(view.problems[name].equation for name in view.runs["problem"].unique())


def scenario_settings(view: View) -> Iterator[ScenarioSettings]:
    """Yield those of each scenario that made any of the view's networks."""
    for label, entry in view.results.manifest["scenarios"].items():
        runs = view.runs[view.runs["scenario"] == label]
        if not runs.empty:
            seeds = sorted(int(seed) for seed in runs["seed"].unique())
            yield ScenarioSettings(label, scenario_names(runs)[0], seeds, list(_of_scenario(view, entry, runs)))


def network_settings(view: View) -> list[Setting]:
    """Return the keys that the study gave to all networks, and the defaults that network files relied on."""
    defaults = view.results.manifest["file_defaults"]
    settings = [Setting(f"network.{key}", [value], Source.USER) for key, value in view.study["set"].items()]
    settings += [Setting(f"network.{key}", values, Source.USER) for key, values in view.study["sweep"].items()]
    settings += [Setting(f"network.{key}", [value], Source.DEFAULT) for key, value in defaults.items()]
    return settings


def episode_settings(view: View) -> list[Setting]:
    """Return the settings of the view's episodes, or none if its runs are not episodes. None stands for no fading."""
    if not view.has_episodes:
        return []
    settings = []
    for key in EPISODE_KEYS:
        column = view.runs[key].drop_duplicates().astype(object)
        values = column.where(column.notna(), None).tolist()
        source = Source.DEFAULT if view.study.get(key) is None else Source.USER
        settings.append(Setting(f"episode.{key}", values, source))
    return settings


def replaces_own_fading(view: View) -> bool:
    """Tell whether any episode that fades is of a built-in scenario that can draw fading of its own."""
    labels = view.runs.loc[view.runs["fading"].notna(), "scenario"].unique()
    entries = view.results.manifest["scenarios"]
    return any("fading" in entries[label]["options"] for label in labels if label in entries)


def solver_settings(view: View) -> Iterator[SolverSettings]:
    """Yield those of each solver that ran. Of a user's solver, only the options that were given are known."""
    solvers = view.solvers_that_ran
    all_swept = {key for solver in solvers for key in swept_options(view, solver)}
    for label, variants in across(view, solvers, all_swept).items():
        entries = [view.entry_of(solver) for solver in variants]
        all_options = [entry["options"] | entry.get("conditions", {}) for entry in entries]
        settings = []
        # In an episode an agent plays a round in every slot, so nothing stops it.
        unused = _STOP_OPTIONS if view.has_episodes and "conditions" in entries[0] else ()
        for key in all_options[0]:
            if key in unused:
                continue
            values = _distinct([options[key] for options in all_options])
            source = Source.USER if _was_given(key, entries[0]) else Source.DEFAULT
            if key == "start" and values == [None] and entries[0]["method"] is not None:
                # Its default start depends on the problem, so the runs tell which it was.
                values = list(view.counted.loc[view.counted["solver"].isin(variants), "start"].dropna().unique())
            if source is Source.USER or values not in ([None], []):
                settings.append(Setting(f"solver.{key}", values, source))
        yield SolverSettings(
            label=label,
            method=entries[0]["method"],
            settings=settings,
            has_spec=entries[0]["spec"] is not None,
            other_starts=_other_starts(view, variants),
        )


def _other_starts(view: View, solvers: list[str]) -> dict[str, int]:
    others: Counter[str] = Counter()
    for solver in solvers:
        wanted = view.entry_of(solver)["options"].get("start")
        if isinstance(wanted, str):
            used = view.counted.loc[view.counted["solver"] == solver, "start"].dropna()
            others.update(start for start in used if start.partition("[")[0] != wanted.partition("[")[0])
    return dict(others)


def _distinct(values: list[Any]) -> list[Any]:
    """Return the values without repeats. They may be lists or tables, which a set cannot hold."""
    return [value for place, value in enumerate(values) if value not in values[:place]]


def _names_option(spec: str, key: str) -> bool:
    return re.search(rf"[\[,]\s*{re.escape(key)}\s*=", spec) is not None


def _was_given(key: str, entry: dict[str, Any]) -> bool:
    """Tell whether the user gave a solver this option."""
    is_users_own = entry["method"] is None and key not in entry.get("conditions", {})
    if is_users_own:
        return True
    if entry["spec"] is None:
        # An object from Python has no SPEC, but its options hold the conditions that it was given.
        return key in entry["options"]
    return _names_option(entry["spec"], key)


def _of_scenario(view: View, entry: dict[str, Any], runs: Any) -> Iterator[Setting]:
    """Yield the options of one scenario that held in its networks, and that matter to the study's problems."""
    changed_keys = [key.partition(".")[0] for key in (*view.study["set"], *view.study["sweep"])]
    replaced = {option for key in changed_keys for option in _OPTIONS_REPLACED_BY_KEY.get(key, (key,))}
    if runs["fading"].notna().all():
        # Episodes that fade take the mean gains, whatever this option was.
        replaced.add("fading")
    unused = {option for option, key in _KEY_OF_QUEUE_OPTION.items() if not view.uses(key)}
    # Nobody can look up the defaults of a user's own scenario, so all its options count as given.
    is_own = scenario_names(runs)[0] not in SCENARIOS
    spec = runs["origin"].iloc[0]

    for key, value in entry["options"].items():
        is_swept = value == _SWEPT
        is_given = is_swept or _names_option(spec, key) or (is_own and value is not None)
        if key in replaced or (not is_given and (key in unused or value is None)):
            continue
        values = runs[f"scenario.{key}"].dropna().drop_duplicates().tolist() if is_swept else [value]
        # An option is assumed in that the paper does not give it, which matters only on the paper's problems.
        is_assumed = key in entry["assumed"] and has_papers_problems(view)
        default = Source.ASSUMED if is_assumed else Source.DEFAULT
        yield Setting(f"scenario.{key}", values, Source.USER if is_given else default)
