"""Small, uneven and degenerate networks, and a solver's runs on them as an ordinary study."""

import tempfile
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wattwait.harness.compare import run_plan
from wattwait.harness.execution.task import Contender
from wattwait.harness.planning.plan import make_plan
from wattwait.harness.planning.study import make_study
from wattwait.models.network.network import Network, keys_of
from wattwait.models.objectives.registry import objective_named
from wattwait.models.scenarios.massive_mimo import MassiveMimo

BUDGETED = _ALL_BUDGETS, _TOTAL_ALONE = "budgets", "p_total"


def probe(solver: Any, time_limit: float, problems: Sequence[str]) -> tuple[Contender, pd.DataFrame]:
    """One study for each kind of network that the problems need. Each run has its `network` and `rounds` too."""
    plain, kinds, rows = MassiveMimo(cells=2, users=3)(0), defaultdict(list), []
    for name in dict.fromkeys(problems):
        objective = objective_named(name)
        kinds[objective.description.has_queues, objective.needs_targets].append(name)
    for kind, names in kinds.items():
        networks = _probe_networks(plain, *kind)
        keys = {"networks": networks, "problems": names, "time_limit": time_limit, "solvers": [solver]}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "About the success function")  # ours, which the user did not choose
            plan = replace(make_plan(make_study(None, keys)), is_benchmark=False)
        if not plan.contenders[0].conditions:
            # Others meet p_total among the budgets, which agents refuse.
            plan = replace(plan, instances=[each for each in plan.instances if each.instance.name != _TOTAL_ALONE])
        with tempfile.TemporaryDirectory() as folder:
            stored, by_name = run_plan(plan, Path(folder)), {network.name: network for network in networks}
            runs = zip(stored.runs.to_dict("records"), stored.arrays("rounds", stored.runs["run_id"]), strict=True)
            rows += [run | {"network": by_name[run["instance"]], "rounds": rounds} for run, rounds in runs]
    return plan.contenders[0], pd.DataFrame(rows)


def _probe_networks(plain: Network, has_queues: bool, needs_targets: bool) -> list[Network]:
    spread, one_link = np.linspace(1, 2, plain.links), MassiveMimo(cells=1, users=1)(0)
    if needs_targets:
        plain, one_link = plain.replace(min_sinr=1.0), one_link.replace(min_sinr=1.0)
    scaled = {key: 2.0**43 * keys_of(plain)[key] for key in ("alpha", "phi", "cell_gain", "noise")}
    uneven = plain.replace(p_max=0.01 / spread, rho=spread, rate=1e6 * spread[::-1], inefficiency=spread)
    named = {
        "plain": plain,
        "plain again": plain,
        "other units": plain.replace(**scaled),
        "one link": one_link,
        "uneven": uneven if has_queues else uneven.replace(weight=spread),
        "theta": plain.replace(theta=0.9),
        _ALL_BUDGETS: plain.replace(
            p_total=plain.p_max.sum() / 10, budgets=[{"links": [0, 1], "limit": plain.p_max[0] / 10}]
        ),
        _TOTAL_ALONE: plain.replace(p_total=plain.p_max.sum() / 10),
    }
    if has_queues:
        named |= {
            "rho 0": plain.replace(rho=0),
            "shannon": plain.replace(success={"kind": "shannon", "bandwidth": 1}),
            "sigmoid": plain.replace(success={"kind": "sigmoid", "bits": 8}),
        }
    return [network.replace(name=name) for name, network in named.items()]
