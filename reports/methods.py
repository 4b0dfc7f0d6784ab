"""A methods paragraph for the user's paper."""

from collections.abc import Mapping
from typing import Any

from wattwait.models.objectives.registry import objective_named
from wattwait.models.support.spec import format_value
from wattwait.models.support.text import shortened
from wattwait.reports import wording as say
from wattwait.reports.statistics import TIME_SHIFT
from wattwait.reports.view import View

PAPER = 'A. Zappone, L. Sanguinetti and M. Debbah, "Energy-Delay Efficient Power Control in Wireless Networks"'


def bibtex(version: str) -> str:
    return f"""@misc{{zappone-energy-delay,
  author = {{Zappone, Alessio and Sanguinetti, Luca and Debbah, M{{\\'e}}rouane}},
  title  = {{Energy-Delay Efficient Power Control in Wireless Networks}}
}}
@misc{{wattwait,
  title = {{wattwait: energy-delay power control, benchmarked against proven optima}},
  note  = {{Version {version}}}
}}
"""


def methods(view: View) -> list[str]:
    manifest = view.results.manifest
    study = manifest["study"]
    compared = f"{say.plural(len(view.solvers), 'solver')} on {say.plural(view.runs['position'].nunique(), 'network')}"
    objectives = [objective_named(name).description for name in view.runs["problem"].unique()]
    papers = " and ".join(f"{each.name} is its {each.equation}" for each in objectives if each.equation)
    networks = [f"We compared {compared}{f', on the problems of {PAPER}: {papers}' * bool(papers)}."]
    networks += [
        f"The problem {each.name} {'maximises' if each.most_is_best else 'minimises'} {each.meaning}, in {each.unit}."
        + " Its cost is the reciprocal of that." * each.most_is_best
        for each in objectives
        if not each.equation
    ]
    for name, scenario in manifest["scenarios"].items():
        assumed = {key: scenario["options"][key] for key in scenario["assumed"]}
        stated = {key: value for key, value in scenario["options"].items() if key not in assumed}
        networks.append(f"The scenario {name}, on seeds {_seeds(study['seeds'])}, has {_settings(stated)}.")
        networks.append(
            f"Our assumptions, which the paper does not state, are its signal model and {_settings(assumed)}."
        )
    for what, values in (
        ("Network files left these at their defaults", manifest["file_defaults"]),
        ("All networks have", study["set"]),
        ("We swept", study["sweep"]),
    ):
        networks += [f"{what}: {_settings(values)}."] * bool(values)
    solvers = [
        f"{entry['label']} ({_settings(entry['options']) or 'no options'})"
        for entry in manifest["solvers"]
        if entry["label"] in view.solvers
    ]
    judging = (
        f"The solvers were {'; '.join(solvers)}. Every cost was recomputed from the returned powers. Powers within "
        "1e-6 of their limits were clipped, and θ counted as met within 1e-8 of its SINR. A gap is (cost − bound) / "
        "bound, for a proven lower bound on the global optimum. Runs with no valid answer count as infinite in "
        "medians and as unsolved in profiles. Intervals are 95% percentile bootstrap intervals over seeds."
    )
    machines = "; ".join(
        f"{m['processor']} ({m['cores']} cores, {m['memory_gib']} GiB, {m['system']})" for m in manifest["machines"]
    )
    limits = {key: study[key] for key in ("time_limit", "memory_limit", "csi_error") if study[key]}
    linear = f" IPOPT's linear solver was {manifest['ipopt_linear_solver']}." * bool(manifest["ipopt_linear_solver"])
    versions = ", ".join(f"{name} {version}" for name, version in manifest["versions"].items())
    timing = (
        "Times are wall times on one BLAS thread after an untimed warm-up, with the start point and model building, "
        f"as the median of {say.plural(study['repeats'], 'repeat')}. They are averaged geometrically with a shift of "
        f"{say.duration(TIME_SHIFT)}. {f'The runs had {_settings(limits)}. ' * bool(limits)}"
        f"They ran on {machines or 'no machine yet'}, with {versions}.{linear}"
    )
    return [" ".join(networks), judging, timing]


def _settings(values: Mapping[str, Any]) -> str:
    def shown(value: Any) -> str:
        text = value if isinstance(value, str) else f"{value:.12g}" if isinstance(value, float) else format_value(value)
        return shortened(text, 80)

    return ", ".join(f"{key} = {shown(value)}" for key, value in values.items() if value is not None)


def _seeds(seeds: str | list[int]) -> str:
    if isinstance(seeds, list):
        return say.listed(map(str, seeds))
    first, stop = map(int, seeds.split(":"))
    return f"{first} to {stop - 1}"
