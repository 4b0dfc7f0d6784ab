"""A methods paragraph for the user's paper."""

from collections.abc import Iterator, Mapping
from typing import Any

from wattwait.harness.judging.phrases import AS_GIVEN
from wattwait.models.network.keys import TARGET_KEYS
from wattwait.models.objectives.relevance import BUDGET_KEYS
from wattwait.models.support.spec import format_value
from wattwait.models.support.text import shortened
from wattwait.reports import wording as say
from wattwait.reports.bounds.sources import bound_sources
from wattwait.reports.caveats import declined
from wattwait.reports.distributed.methods import simulation
from wattwait.reports.intervals import FEWEST_DRAWS
from wattwait.reports.standings.points import makers
from wattwait.reports.statistics import TIME_SHIFT
from wattwait.reports.typesetting import works
from wattwait.reports.typesetting.bibliography import credits
from wattwait.reports.values.methods import definition, measures
from wattwait.reports.values.sample import value_samples
from wattwait.reports.view import View

PAPER = works.PAPER.mention
_DROPPED = (
    "It leaves out each cross gain whose interference at Pmax is below least_inr_db relative to the noise. "
    "Values and proven bounds are those of the network as given, without these gains."
)
_MOST_VALUES = 20
_QUEUE_OPTIONS = {"rate": "rate", "rho": "rho", "arrival": "arrival", "delta": "success", "packet_bits": "success"}
"""The options of a scenario that only some problems use, with the network key that each sets."""
_OPTIONS_OF = {
    "success": ("delta", "packet_bits"),
    "p_max": ("p_max_dbw", "snr_db"),
    "p_circuit": ("p_circuit_dbm",),
    "noise": ("noise_figure_db", "noise_density_dbm", "bandwidth", "snr_db"),
}
"""The options of a scenario that no longer hold once a network key is set. Other keys share their option's name."""


def methods(view: View) -> list[str]:
    manifest = view.results.manifest
    study = manifest["study"]
    never_ran = set(view.declined["solver"]) - set(view.counted["solver"])
    ran = [solver for solver in view.solvers if solver not in never_ran]
    compared = f"{say.plural(len(ran), 'solver')} on {say.plural(view.runs['position'].nunique(), 'network')}"
    objectives = [view.problems[name] for name in view.runs["problem"].unique()]
    papers = " and ".join(f"{each.name} is its {each.equation}" for each in objectives if each.equation)
    networks = [f"We compared {compared}{f', on the problems of {PAPER}: {papers}' * bool(papers)}."]
    networks += [definition(each) for each in objectives if not each.equation]
    networks += _setting(view)
    changed = [*study["set"], *study["sweep"]]
    for name, scenario in manifest["scenarios"].items():
        if (runs := view.runs[view.runs["scenario"] == name]).empty:
            continue
        unused = [option for option, key in _QUEUE_OPTIONS.items() if not view.uses(key)]
        unused += [option for key in changed for option in _OPTIONS_OF.get(key.partition(".")[0], (key,))]
        options = {key: _as_run(runs, key, value) for key, value in scenario["options"].items() if key not in unused}
        # An option is assumed in that the paper does not give it, which matters only on the paper's problems.
        assumed = {key: options[key] for key in scenario["assumed"] if key in options and papers}
        stated = {key: value for key, value in options.items() if key not in assumed}
        maker = "" if name.startswith(kind := makers(runs)[0]) else f" ({kind})"
        networks.append(f"The scenario {name}{maker}, on {_seeds(runs)}, has {_settings(stated, 'scenario')}.")
        assumptions = " and ".join(filter(None, ["its signal model", _settings(assumed, "scenario")]))
        networks += [f"Our assumptions, which the paper does not state, are {assumptions}."] * bool(papers)
        networks += [_DROPPED] * (options.get("least_inr_db") is not None)
    networks += [AS_GIVEN] * bool(view.runs["scenario"].isna().any())
    for what, values in (
        ("Network files left these at their defaults", manifest["file_defaults"]),
        ("In place of their own values, all networks have", study["set"]),
        ("We swept", study["sweep"]),
    ):
        networks += [f"{what}: {_settings(values, 'network')}."] * bool(values)
    solvers = [_solver(view.entry_of(solver)) for solver in ran]
    judging = [f"The solvers were {'; '.join(solvers)}."] * bool(solvers)
    judging += credits(view)
    judging += [*declined(view, with_reason=False), *_judging(view)]
    machines = "; ".join(
        f"{m['processor']} ({m['cores']} cores, {m['memory_gib']} GiB, {m['system']})" for m in manifest["machines"]
    )
    limits = _settings({key: study[key] or None for key in ("time_limit", "memory_limit", "csi_error")}, "study")
    linear = f" IPOPT's linear solver was {manifest['ipopt_linear_solver']}." * bool(manifest["ipopt_linear_solver"])
    versions = ", ".join(f"{name} {version}" for name, version in manifest["versions"].items())
    repeats = f"as the median of {study['repeats']:,} repeats" if study["repeats"] > 1 else "each measured once"
    timing = (
        "Times are wall times on one BLAS thread after an untimed warm-up, with the start point and model building, "
        f"{repeats}. They are averaged geometrically with a shift of "
        f"{say.duration(TIME_SHIFT)}. {f'The runs had {limits}. ' * bool(limits)}"
        f"They ran on {machines or 'no machine yet'}, with {versions}.{linear}{say.simulated_time(view.counted)}"
    )
    return list(filter(None, [" ".join(networks), " ".join(judging), " ".join(simulation(view)), timing]))


def _as_run(runs: Any, option: str, value: Any) -> Any:
    """The manifest says of a swept option only that it was swept."""
    if value != "swept":
        return value
    values = runs[f"scenario.{option}"].dropna().drop_duplicates().tolist()
    return values[0] if len(values) == 1 else values


def _solver(entry: Mapping[str, Any]) -> str:
    """Of a user's solver, only the options that were given are known."""
    options = [_settings(entry["options"] | entry.get("conditions", {}), "solver")]
    options += ["otherwise " * any(options) + "its own defaults"] * (entry["family"] == "user")
    return str(entry["label"]) + f" ({', '.join(filter(None, options))})" * any(options)


def _setting(view: View) -> Iterator[str]:
    if not view.has_only_queues:
        weights = "Links have the weights that the networks give" if view.uses("weight") else "Every link has weight 1"
        yield f"A link's rate is log2(1 + SINR), in bit/s/Hz. {weights}."
    if view.uses("min_sinr", "min_rate") or (view.uses("theta") and not view.has_only_queues):
        keys = list(filter(view.uses, TARGET_KEYS))
        strictest = ", of which the strictest binds" * (len(keys) > 1)
        yield f"Where a network gives links a target ({', '.join(keys)}){strictest}, a valid answer meets it."
    if keys := list(filter(view.uses, BUDGET_KEYS)):
        yield f"Where a network limits sums of powers ({', '.join(keys)}), a valid answer keeps those budgets."


def _judging(view: View) -> Iterator[str]:
    only_queues, target = view.has_only_queues, ""
    if only_queues and view.uses("theta") and not view.uses("min_sinr", "min_rate"):
        target = ", and θ counted as met within 1e-8 of its SINR"
    elif view.uses(*TARGET_KEYS):
        target = ", and a target counted as met within 1e-8 of its SINR"
    yield f"Every {'cost' if only_queues else 'value'} was recomputed from the returned powers."
    yield f"Powers within 1e-6 of their limits were clipped{target}."
    if view.uses(*BUDGET_KEYS):
        yield "A budget counted as kept within 1e-6 of its limit."
    if not view.queued.runs.empty:
        gap = "A gap" if only_queues else f"On {say.listed(view.queued.runs['problem'].unique())}, a gap"
        yield (
            f"{gap} is (cost − bound) / bound, for a proven lower bound on the global optimum. Runs with no valid "
            f"answer{' there' * (not only_queues)} count as infinite in medians and as unsolved in profiles."
        )
    yield from measures(list(value_samples(view)))
    yield from bound_sources(view)
    if view.counted["draw"].nunique() >= FEWEST_DRAWS:
        yield (
            "Intervals have a level of 95%, and count the networks of one seed as one observation. A median's lies "
            "between two order statistics. A mean's is Student's t interval, widened for skewness by Hall's "
            "transformation."
        )
        if any(sample.problem.most_is_best for sample in value_samples(view)):
            yield (
                "A mean share's extends the Clopper-Pearson interval to values between 0 and 1, and so does the lower "
                "end of a mean value where outages can occur."
            )


def _settings(values: Mapping[str, Any], owner: str) -> str:
    return ", ".join(
        f"{key} = {_shown(value)}{_unit(f'{owner}.{key}', value)}" for key, value in values.items() if value is not None
    )


def _shown(value: Any) -> str:
    if isinstance(value, list) and _is_numeric(value):
        text = ", ".join(map(_shown, value[:_MOST_VALUES]))
        return f"[{text}{f' and {len(value) - _MOST_VALUES:,} more' * (len(value) > _MOST_VALUES)}]"
    text = value if isinstance(value, str) else f"{value:.12g}" if isinstance(value, float) else format_value(value)
    return shortened(text, 80)


def _is_numeric(value: Any) -> bool:
    return all(isinstance(each, int | float) for each in (value if isinstance(value, list) else [value]))


def _unit(option: str, value: Any) -> str:
    """Unless the option's name or its value already has it."""
    unit = say.name_and_unit(option)[1]
    is_said = unit in ("", "linear") or option.endswith(("_db", "_dbm", "_dbw", "_ghz", "_bits"))
    return "" if is_said or not _is_numeric(value) else f" {unit}"


def _seeds(runs: Any) -> str:
    first, *rest = seeds = sorted(map(int, runs["seed"].unique()))
    if not rest:
        return f"seed {first}"
    return f"seeds {f'{first} to {rest[-1]}' if rest[-1] - first == len(rest) else say.listed(map(str, seeds))}"
