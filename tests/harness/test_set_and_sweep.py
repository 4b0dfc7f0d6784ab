"""Weights, targets and budgets in --set, --sweep and a study's tables."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import wattwait as ww
from support import ROOT, SMALL, stack_of
from wattwait.cli.shared import assignments
from wattwait.harness.compare import instance_rows
from wattwait.harness.planning.plan import make_plan
from wattwait.harness.planning.sources import Sources
from wattwait.harness.planning.study import make_study
from wattwait.models.network.digests import content_digest
from wattwait.models.network.network import has_own_p_max

pytestmark = pytest.mark.filterwarnings("ignore::wattwait.InputWarning")

EXAMPLE = ROOT / "examples" / "budget.json"
PAIR = "{links=[0,1],limit=20 W}"


@pytest.fixture(params=["scenario", "file", "stack"])
def source(request, tmp_path, monkeypatch):
    """The keys of a study on networks of three links. The stack has as many instances."""
    monkeypatch.chdir(tmp_path)
    if request.param == "scenario":
        return {"scenarios": [SMALL], "seeds": 1}
    network = ww.Network(gain=np.eye(3), noise=1, p_max=1, p_circuit=1)
    ww.save(network if request.param == "file" else [network] * 3, "n.npz")
    return {"networks": ["n.npz"]}


def networks_of(keys, fixed=(), swept=(), path=None):
    """The first network, at each point of the sweeps."""
    study = make_study(path, keys | {"set": assignments(fixed), "sweep": assignments(swept)})
    instances = list(Sources(study).instances())
    return [each.network() for each in instances if each.origin is instances[0].origin]


def rows(network):
    return [(budget["weights"].tolist(), budget["limit"]) for budget in network.budgets]


def test_set(source):
    fixed = ["min_sinr=[0 dB,10 dB,0]", "min_rate=2", "weight=[1,2,3]", "p_total=30 dBm", f"budgets=[{PAIR}]"]
    (network,) = networks_of(source, [*fixed, "p_circuit=none"])
    assert (*network.min_sinr, network.p_total) == pytest.approx((1, 10, 0, 1), rel=1e-12, abs=0)
    assert (network.min_rate.tolist(), network.weight.tolist(), network.p_circuit) == ([2] * 3, [1, 2, 3], None)
    assert (rows(network), has_own_p_max(network)) == ([([1, 1, 0], 20)], True)


def test_p_max_follows_a_swept_total(source):
    networks = networks_of(source, ["p_max=none"], ['p_total=[0.1,"30 dBm"]', "min_sinr=[0 dB,10 dB]"])
    found = [(network.p_max[2], network.min_sinr[2]) for network in networks]
    np.testing.assert_allclose(found, [(0.1, 1), (0.1, 10), (1, 1), (1, 10)], rtol=1e-12)


def test_a_sweep_of_budgets_whose_links_count_from_1(source):
    swept = "budgets=[none,[],{links=3,limit=1},[{links=[1,2],limit=2},{weights=[0,1,2],limit=3}]]"
    found = list(map(rows, networks_of(source | {"index_base": 1}, swept=[swept])))
    assert found == [[], [], [([0, 0, 1], 1)], [([1, 1, 0], 2), ([0, 1, 2], 3)]]


def test_a_study_file_removes_keys_and_finds_arrays_beside_it(source):
    Path("study").mkdir()
    arrays = {"w": [1, 2, 3], "v": [[3], [2], [1]], "b": {"weights": [1, 0, 1], "limit": "2 W"}}
    scipy.io.savemat("study/keys.mat", arrays)
    lines = ["[set]", 'p_max = "none"', "p_total = 4", 'budgets = "@keys.mat:b"']
    lines += ["[sweep]", 'weight = ["@keys.mat:w", "@keys.mat:v", "none"]']
    Path("study/s.toml").write_text("\n".join(lines))
    networks = networks_of(source, path=Path("study/s.toml"))
    assert [network.weight.tolist() for network in networks] == [[1, 2, 3], [3, 2, 1], [1, 1, 1]]
    assert networks[0].p_max.tolist() == [2, 4, 2]


def test_the_stored_flags_make_each_network_again():
    keys = {"scenarios": [SMALL], "seeds": 1, "solvers": ["full-power"]}
    budgets = [None, [{"weights": np.array([1e-9, 0, 2]), "limit": "20 W"}]]
    plan = make_plan(make_study(None, keys | {"set": {"p_max": None, "p_total": 1}, "sweep": {"budgets": budgets}}))
    for planned, row in zip(plan.instances, instance_rows(plan), strict=True):
        assert content_digest(*networks_of(keys, json.loads(row[-1])[5::2])) == planned.digest


def test_load_replaces_and_removes():
    network = ww.load(EXAMPLE, budgets=None, min_sinr="none", p_total="1 W", weight=2)
    assert (network.budgets, network.min_sinr, network.p_max.tolist(), network.weight[0]) == ([], None, [1] * 3, 2)


def test_generate_and_convert(cli):
    fixed = ["--set", f"budgets=[{PAIR}]", "--set", "min_sinr=0 dB", "--set", "p_circuit=none"]
    assert cli("generate", SMALL, "--seeds", "0:3", *fixed, "--out", "s.mat").code == 0
    assert cli("convert", "s.mat", "s.toml", "--set", "p_total=[1,2,3]", "--set", "p_max=none").code == 0
    found = [(rows(each), each.p_max[2], each.min_sinr[0], each.p_circuit) for each in stack_of(Path("s.toml"))]
    assert found == [([([1, 1, 0], 20)], total, 1, None) for total in (1, 2, 3)]


@pytest.mark.parametrize(
    ("flags", "named", "unnamed"),
    [
        ([], "p_max what the budgets allow", "p_circuit"),
        (["--set", "p_max=1"], "success", "p_max"),
        (["--sweep", "p_max=[1,2]"], "success", "p_max"),
        (["--sweep", "p_max=[1,none]"], "p_max", "p_total"),
        (["--sweep", "success.delta=[1,2]"], "rho", "success"),
    ],
)
def test_the_defaults_that_are_told_are_those_used(cli, flags, named, unnamed):
    run = cli("compare", "--network", EXAMPLE, "--set", "p_circuit=0.01", "--solver", "full-power", "--dry-run", *flags)
    (line,) = [line for line in run.err.splitlines() if line.startswith("Defaults used")]
    assert (run.code, named in line, unnamed in line) == (0, True, False)
