"""The checks that every solver should pass, run as an ordinary study."""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wattwait.harness.compare import run_plan
from wattwait.harness.planning.contenders import require_one
from wattwait.harness.planning.plan import make_plan
from wattwait.harness.planning.study import make_study
from wattwait.models.network.network import Network, keys_of
from wattwait.models.scenarios.massive_mimo import MassiveMimo
from wattwait.models.status import ERRORS, VALID, Status
from wattwait.models.support.errors import InputError
from wattwait.models.support.spec import parse_spec


class Check(NamedTuple):
    name: str
    required: bool
    """A check that is not required describes a property that a heuristic may lack."""
    faults: list[str]


def probe_networks() -> list[Network]:
    plain = MassiveMimo(cells=2, users=3)(0)
    spread = np.linspace(1, 2, plain.links)
    scaled = {key: 2.0**43 * keys_of(plain)[key] for key in ("alpha", "phi", "cell_gain", "noise")}
    named = {
        "plain": plain,
        "plain again": plain,
        "other units": plain.replace(**scaled),
        "one link": MassiveMimo(cells=1, users=1)(0),
        "uneven": plain.replace(p_max=0.01 / spread, rho=spread, rate=1e6 * spread[::-1], inefficiency=spread),
        "theta": plain.replace(theta=0.9),
        "rho 0": plain.replace(rho=0),
        "shannon": plain.replace(success={"kind": "shannon", "bandwidth": 1}),
        "sigmoid": plain.replace(success={"kind": "sigmoid", "bits": 8}),
    }
    return [network.replace(name=name) for name, network in named.items()]


def check_solver(solver: Any, time_limit: float, networks: list[Network] | None = None) -> list[Check]:
    require_one(solver)
    if isinstance(solver, str) and parse_spec(solver).name == "file":
        raise InputError("A file of answers fits only its own networks. Price it with `compare` or `check --powers`.")
    study = make_study(None, {"networks": networks or probe_networks(), "solvers": [solver], "time_limit": time_limit})
    with tempfile.TemporaryDirectory() as folder:
        runs = run_plan(make_plan(study), Path(folder)).runs

    def listed(faulty: Any) -> list[str]:
        return [
            f"{run.instance}, {run.problem}: {run.status}. {run.message}".strip() for run in runs[faulty].itertuples()
        ]

    def differing(name: str, tolerance: float) -> list[str]:
        first, second = (runs[runs["instance"] == each].set_index("problem") for each in ("plain", name))
        settled = (first["status"] != Status.TIME_LIMIT) & (second["status"] != Status.TIME_LIMIT)
        same = np.isclose(first["energy"], second["energy"], rtol=tolerance, atol=0, equal_nan=True)
        return [f"{problem}: the energy per bit differs." for problem in first.index[settled & ~same]]

    status, refused = runs["status"], runs["status"] == Status.UNSUPPORTED
    return [
        Check("takes at least one problem", True, listed(refused & refused.all())),
        Check("neither raises nor crashes", True, listed(status.isin(set(ERRORS) - {Status.INVALID}))),
        Check("returns K finite powers between 0 and p_max", True, listed(status == Status.INVALID)),
        Check("returns within its limits", True, listed(status.isin(VALID) & runs["value"].isna())),
        Check("repeats its answer", True, differing("plain again", 1e-9)),
        Check("claims no bound above a valid cost", True, listed(runs["overclaimed"])),
        Check("agrees with the proven bound", True, listed(runs["withdrawn"])),
        Check("keeps every queue stable and meets θ", False, listed(status.isin([Status.UNSTABLE, Status.QOS_MISSED]))),
        Check("ignores the unit of gains and noise", False, differing("other units", 1e-6)),
    ]
