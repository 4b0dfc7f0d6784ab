"""The checks that every solver should pass, run as an ordinary study."""

import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wattwait.harness.compare import run_plan
from wattwait.harness.planning.contenders import require_one
from wattwait.harness.planning.plan import make_plan
from wattwait.harness.planning.study import make_study
from wattwait.models.network.network import Network, keys_of
from wattwait.models.objectives.registry import OBJECTIVES, PAPERS_PROBLEMS, objective_named
from wattwait.models.scenarios.massive_mimo import MassiveMimo
from wattwait.models.status import ERRORS, VALID, Status
from wattwait.models.support.errors import InputError
from wattwait.models.support.spec import parse_spec

_BUDGETED = "budgets"


class Check(NamedTuple):
    name: str
    required: bool
    """A check that is not required describes a property that a heuristic may lack."""
    faults: list[str]


def check_solver(solver: Any, time_limit: float, problems: Sequence[str] = ()) -> list[Check]:
    """On the named problems, else on all.

    A solver written for the paper's problems need not know that there are others, or budgets. So if it takes those and
    none is named, its faults elsewhere are only noted.
    """
    require_one(solver)
    if isinstance(solver, str) and parse_spec(solver).name == "file":
        raise InputError("A file of answers fits only its own networks. Price it with `compare` or `check --powers`.")
    runs = _probe(solver, time_limit, problems or list(OBJECTIVES))
    is_papers = runs["problem"].isin(PAPERS_PROBLEMS) & (runs["instance"] != _BUDGETED)
    if problems or (runs["status"][is_papers] == Status.UNSUPPORTED).all():
        return [*_required(runs), *_noted(runs)]
    elsewhere = [fault for check in _required(runs[~is_papers])[1:] for fault in check.faults]
    return [
        *_required(runs[is_papers]),
        Check("runs as well with budgets and on the other problems, or says unsupported", False, elsewhere),
        *_noted(runs),
    ]


def _probe(solver: Any, time_limit: float, problems: Sequence[str]) -> pd.DataFrame:
    """One study for each kind of network that the problems need."""
    plain, kinds, tables = MassiveMimo(cells=2, users=3)(0), defaultdict(list), []
    for name in dict.fromkeys(problems):
        objective = objective_named(name)
        kinds[objective.description.has_queues, objective.needs_targets].append(name)
    for kind, names in kinds.items():
        keys = {"networks": _probe_networks(plain, *kind), "problems": names, "time_limit": time_limit}
        with tempfile.TemporaryDirectory() as folder:
            tables.append(run_plan(make_plan(make_study(None, keys | {"solvers": [solver]})), Path(folder)).runs)
    return pd.DataFrame([row for table in tables for row in table.to_dict("records")])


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
        _BUDGETED: plain.replace(
            p_total=plain.p_max.sum() / 10, budgets=[{"links": [0, 1], "limit": plain.p_max[0] / 10}]
        ),
    }
    if has_queues:
        named |= {
            "rho 0": plain.replace(rho=0),
            "shannon": plain.replace(success={"kind": "shannon", "bandwidth": 1}),
            "sigmoid": plain.replace(success={"kind": "sigmoid", "bits": 8}),
        }
    return [network.replace(name=name) for name, network in named.items()]


def _required(runs: pd.DataFrame) -> list[Check]:
    status, refused = runs["status"], runs["status"] == Status.UNSUPPORTED
    return [
        Check("takes at least one problem", True, _listed(runs[refused & refused.all()])),
        Check("neither raises nor crashes", True, _listed(runs[status.isin(set(ERRORS) - {Status.INVALID})])),
        Check("returns K finite powers between 0 and p_max", True, _listed(runs[status == Status.INVALID])),
        Check("returns within its limits", True, _listed(runs[status.isin(VALID) & runs["value"].isna()])),
        Check("repeats its answer", True, _differing(runs, "plain again", 1e-9)),
        Check("claims no bound above a valid cost", True, _listed(runs[runs["overclaimed"]])),
        Check("agrees with the proven bound", True, _listed(runs[runs["withdrawn"]])),
    ]


def _noted(runs: pd.DataFrame) -> list[Check]:
    status = runs["status"]
    missed = status.isin([Status.UNSTABLE, Status.QOS_MISSED])
    return [
        Check("keeps every queue stable and meets θ", False, _listed(runs[missed])),
        Check("keeps every budget", False, _listed(runs[status == Status.CONSTRAINT_MISSED])),
        Check("ignores the unit of gains and noise", False, _differing(runs, "other units", 1e-6)),
    ]


def _listed(runs: pd.DataFrame) -> list[str]:
    return [f"{run.instance}, {run.problem}: {run.status}. {run.message}".strip() for run in runs.itertuples()]


def _differing(runs: pd.DataFrame, name: str, tolerance: float) -> list[str]:
    """From the run on the plain network."""
    faults = []
    for problem, other in runs[runs["instance"] == name].set_index("problem").iterrows():
        plain = runs[(runs["instance"] == "plain") & (runs["problem"] == problem)].iloc[0]
        # An unstable answer has no value, but it has an energy.
        has_queues = objective_named(problem).description.has_queues
        column, measure = ("energy", "energy per bit") if has_queues else ("value", "value")
        same = np.isclose(plain[column], other[column], rtol=tolerance, atol=0, equal_nan=True)
        if not same and Status.TIME_LIMIT not in (plain["status"], other["status"]):
            faults.append(f"{problem}: the {measure} differs.")
    return faults
