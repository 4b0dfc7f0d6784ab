"""`prove` in a study: stored, resumed, interrupted, and reported."""

import html
import itertools
import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wattwait as ww
from reporting import (
    caveats_text,
    methods_text,
)
from support import ROOT, opened_whole
from wattwait.harness.compare import run_plan
from wattwait.harness.judging.request import ProofRequest
from wattwait.harness.planning.plan import make_plan
from wattwait.harness.planning.proofs import open_cases
from wattwait.harness.planning.study import make_study
from wattwait.harness.storage.table import read_results
from wattwait.reports.screen import first_screen
from wattwait.reports.view import make_view
from wattwait.reports.wording.caveats import alerts

TRAP = ww.generate("rayleigh", links=6)
"""Newton's method ends at a sum rate a fifth below the best."""


def study(folder, progress=None, **keys):
    """The results, and the counts of proofs that were shown."""
    shown, plan = [], make_plan(make_study(None, {"problems": "sum-rate", "solvers": "full-power"} | keys))
    results = run_plan(plan, folder, progress=progress or shown.append)
    return results, [(tally.done, tally.total) for tally in shown if tally.what == "proofs"]


def test_the_suggested_command_adds_proofs_and_repeats_nothing(cli):
    ww.save(TRAP, "a.json")
    Path("my study.toml").write_text('networks = ["a.json"]\nproblems = ["sum-rate"]\n')
    flags = ["--solver", "full-power", "--sweep", "p_max=[30 dBm,2]", "--time-limit", 5, "--jobs", 2, "--no-report"]
    too_brief = ["--prove", 0.01, "--prove-seconds", 1e-9]
    out = cli("compare", "my study.toml", *flags, *too_brief, "--fresh", "--out", "my out").out
    before, (command,) = ww.load_results("my out"), re.findall(r"(?m)^wattwait .*", out)
    assert "2 of 2 proofs finished" in cli(*shlex.split(command)[1:]).err
    after = ww.load_results("my out")
    pd.testing.assert_frame_equal(*(table[["run_id", "cost", "seconds"]] for table in (before, after)))
    on_or_off = max(np.log2(1 + TRAP.sinr(power)).sum() for power in itertools.product([0.0, 1.0], repeat=6))
    assert on_or_off <= after["value_bound"][0] < before["value_bound"][0] / 1.1
    assert (after["best_cost"] / after["lower_bound"]).between(1, 1.01).all()

    for looser in (["--prove", 0.1], ["--prove", 0.01, "--prove-seconds", 999]):
        assert "0 of 2" not in cli("compare", "my study.toml", *flags, *looser, "--out", "my out").err
        assert ww.load_results("my out")["lower_bound"].equals(after["lower_bound"])
    text = methods_text(make_view(read_results(Path("my out"))))
    assert "proven by branch and bound on 2 of 2 networks" in text
    assert "toward a gap of 1% for at most 60 s each, and reached it on 2" in text


def test_a_proof_outlasts_a_change_of_the_time_limit_but_not_of_the_network(tmp_path):
    def known(**keys):
        results, counts = study(tmp_path, networks=TRAP, **keys)
        return results.runs.loc[0, ["lower_bound", "best_cost", "bound_source", "search_gap"]].tolist(), counts

    proven, _ = known(prove=0.01)
    assert known(time_limit=10, prove=0.1) == (proven, [(1, 1)])
    assert known(time_limit=20, prove=0.01) == (proven, [(1, 1)])
    tighter, _ = known(time_limit=20, prove=1e-6)
    assert tighter[0] > proven[0]
    assert known() == known(time_limit=10) == (tighter, [])
    assert known(set={"p_max": 2}, prove=100)[0][2] == "alone"


@pytest.mark.long
def test_the_suggested_command_names_the_folder_that_is_reported(cli):
    ww.save(TRAP, "a.json")
    flags = ["--problem", "sum-rate", "--solver", "full-power", "--prove", 0.01, "--prove-seconds", 1e-9]
    out = cli("compare", "--network", "a.json", *flags, "--out", "old").out
    assert " --out old " in out
    shutil.copytree("old", "moved")
    (command,) = re.findall(r"(?m)^wattwait .*", cli("report", "moved").out)
    assert cli(*shlex.split(command)[1:]).code == 0
    assert [
        ww.load_results(folder)["lower_bound"][0] > 0.9 * ww.load_results(folder)["best_cost"][0]
        for folder in ("old", "moved")
    ] == [False, True]


@pytest.mark.isolated
def test_an_interrupted_proof_is_kept_and_continued_and_one_that_ran_out_is_not(tmp_path):
    def interrupt(tally):
        if any(gap < 0.999 * loose.gap for gap in tally.gaps):
            raise KeyboardInterrupt

    loose = ww.solve(ww.generate("rayleigh", links=60), problem="sum-rate", solver="newton")
    keys = {"scenarios": "rayleigh[links=60]", "seeds": 1, "prove": 1e-6}
    with pytest.raises(KeyboardInterrupt):
        study(tmp_path, interrupt, prove_seconds=600, **keys)
    cut = read_results(tmp_path)
    assert cut.runs["bound_gap"][0] < loose.gap
    assert cut.runs["best_cost"][0] <= loose.cost
    assert "lacks 1 proof" in " ".join(alerts(make_view(cut)))

    results, counts = study(tmp_path, prove_seconds=0.01, **keys)
    assert (counts[0], counts[-1]) == ((0, 1), (1, 1))
    assert results.runs["lower_bound"][0] >= cut.runs["lower_bound"][0]
    assert results.runs["best_cost"][0] <= cut.runs["best_cost"][0]
    view = make_view(results)
    assert alerts(view) == []
    assert re.search(r"0.0001% that was asked for is not proven on 1 of 1 .* ran out of its 0.01 s", caveats_text(view))
    assert "prove=1e-06, prove_seconds=60 " in first_screen(view).advice.sentence
    assert study(tmp_path, prove_seconds=0.01, **keys)[1] == [(1, 1)]


@pytest.mark.parametrize(
    ("status", "gap", "seconds", "retry_failed", "is_open"),
    [
        (None, 0.05, 10, False, False),
        (None, 0.01, 10, False, True),
        ("solved", 0.001, 1, False, True),
        ("pending", 0.01, 1, False, True),
        ("time_limit", 0.01, 10, True, False),
        ("time_limit", 0.001, 10, False, False),
        ("time_limit", 0.02, 5, False, False),
        ("time_limit", 0.02, 10, False, True),
        ("time_limit", 0.01, 11, False, True),
        ("crashed", 0.01, 10, False, False),
        ("crashed", 0.01, 10, True, True),
    ],
)
def test_a_search_is_repeated_only_if_it_could_get_further(status, gap, seconds, retry_failed, is_open):
    case = {"bound_gap": 0.05, "search_status": status, "search_gap": 0.01, "search_seconds": 10, "slots": None}
    cases = pd.DataFrame([case])
    assert len(open_cases(cases, ProofRequest(gap, seconds), retry_failed=retry_failed)) == is_open


def test_a_results_folder_of_format_4_opens_whole(cli):
    opened_whole(4)
    assert cli("report", "old").code == 0
    page = html.unescape(Path("old/report.html").read_text())
    assert "wattwait ran its own branch and bound" in page
    assert "proven optimal within the 10% asked for" in page
    assert "--prove" not in page


def test_a_results_folder_of_format_5_opens_whole(cli):
    opened_whole(5)
    assert cli("report", "old").code == 0
    page = html.unescape(Path("old/report.html").read_text())
    assert "On 2 of them wattwait tried a short branch-and-bound search" in page


def test_a_results_folder_of_format_6_opens_whole(cli):
    assert opened_whole(6)["tree_messages"].notna().tolist() == [True, False]
    assert cli("report", "old").code == 0
    assert "a spanning tree would have carried" in Path("old/report.html").read_text()


def test_a_study_of_your_own_solver_continues_in_a_folder_of_format_4(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "harness" / "format-4", tmp_path / "old")
    keys = {"scenarios": "rayleigh[links=3]", "seeds": 1, "problems": "sum-rate", "out": folder, "report": False}
    first, second = (ww.compare(solvers=lambda problem: problem.network.p_max, **keys) for _ in range(2))
    assert (first["status"][0], first["seconds"][0]) == ("solved", second["seconds"][0])
    assert json.loads((folder / "manifest.json").read_text())["format"] == 7
