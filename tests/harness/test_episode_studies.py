"""Episodes in studies and commands: their settings, their storage, and a user's policy in a process of its own."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import wattwait as ww
from episodic import PAIR, playing
from own_objectives import COUPLED, Priced
from support import opened_whole, wait_until

MEASURED = ["value", "delay", "energy", "throughput", "delay_p99", "formula_delay", "lower_bound", "gap"]
POLICIES = """
import gc, os, time
from dataclasses import dataclass
from pathlib import Path
import numpy as np
import wattwait as ww

@dataclass
class Threshold(ww.Policy):
    packets: int = 0
    def act(self, network, observation):
        return network.p_max * (observation["queue"] > self.packets)

@dataclass
class Faulty(ww.Policy):
    fault: str = ""
    slot: int = -1
    def act(self, network, observation):
        self.slot += 1
        if self.slot == 5:
            {
                "raise": lambda: 1 / 0,
                "exit": lambda: os._exit(3),
                "hang": lambda: time.sleep(600),
            }.get(self.fault, lambda: None)()
            return network.p_max * (2 if self.fault == "invalid" else 1)
        time.sleep(0.1 * (self.fault == "slow"))
        return network.p_max

class Looking(ww.Policy):
    episodes = []
    def prepare(self):
        self.episodes.append(self)
    def act(self, network, observation):
        kinds = {type(each).__name__ for each in gc.get_objects()} if not observation["power"].any() else set()
        assert kinds.isdisjoint({"Referee", "QueueWorld", "Fading", "Episode"}), kinds
        assert len(self.episodes) == 1, "This process has met these draws before."
        return network.p_max

class Endless(ww.Policy):
    def act(self, network, observation):
        Path("playing").touch()
        return network.p_max

def halved(problem):
    return problem.network.p_max / 2
"""


@pytest.fixture
def files(cli):
    Path("mine.py").write_text(POLICIES)
    ww.save(PAIR, "pair.json")


@pytest.mark.isolated
def test_a_users_policy_and_solver_get_the_numbers_of_solve_from_their_own_processes(files):
    episode = {"slots": 300, "fading": 0.5, "csi_delay": 2}
    solvers = ["mine.py:Threshold", "fixed[start=full-power,silent=true]", "mine.py:halved"]
    table = ww.compare(networks="pair.json", problems="max", solvers=solvers, **episode)
    assert list(table["status"]) == ["solved"] * 3
    for row, solver in zip(table.itertuples(), solvers, strict=True):
        alone = ww.solve(PAIR, problem="max", solver=solver, **episode)
        assert [getattr(alone, name) or np.nan for name in MEASURED] == pytest.approx(
            [getattr(row, name) for name in MEASURED], rel=0, abs=0, nan_ok=True
        )
        assert (alone.power == row.power).all()
        assert (row.slots, row.fading, row.csi_delay) == (300, 0.5, 2)
    assert table["value"][0] == table["value"][1]


@pytest.mark.long
def test_each_fault_of_a_policy_costs_only_its_own_row_and_names_its_slot(files):
    table = ww.compare(
        networks="pair.json",
        problems="mean",
        solvers="mine.py:Faulty[fault=[raise,exit,hang,invalid,slow,healthy]]",
        slots=30,
        time_limit=0.5,
    ).set_index("solver.fault")
    assert table["status"].to_dict() == {
        "raise": "failed",
        "exit": "crashed",
        "hang": "time_limit",
        "invalid": "invalid",
        "slow": "time_limit",
        "healthy": "solved",
    }
    assert all("In slot 5" in message for message in table["message"][["raise", "exit", "hang", "invalid"]])
    assert list(table["value"].notna()) == [False] * 5 + [True]


@pytest.mark.long
def test_a_policys_process_holds_no_world_and_never_meets_the_same_draws_twice(files):
    study = {"networks": "pair.json", "problems": "mean", "solvers": "mine.py:Looking", "slots": 20, "fading": 0.5}
    study |= {"out": "out", "report": False}
    assert list(ww.compare(**study, csi_delay=1)["status"]) == ["solved"]
    # The stored run is played again as a check, and then comes the same episode at another delay.
    assert list(ww.compare(**study, csi_delay=[0, 1])["status"]) == ["solved"] * 2


@pytest.mark.long
def test_a_policy_plays_an_objective_of_the_users_own_with_repeats():
    policy = playing(lambda _, __, seen: np.where(seen["gain"].diagonal() > 5e-13, 0.2, 0.1))
    episode = {"slots": 20, "fading": 0.0}
    table = ww.compare(networks=COUPLED, problems=Priced(), solvers=[policy, "fixed"], repeats=2, **episode)
    assert list(table["status"]) == ["solved"] * 2
    assert table["value"][0] == ww.solve(COUPLED, problem=Priced(), solver=policy, **episode).value
    assert table["gap"].isna().all()


@pytest.mark.long
def test_ctrl_c_ends_a_policy_that_always_answers_at_once(files):
    arguments = "compare --network pair.json --solver mine.py:Endless --problem sum-rate --slots 1e9 --out out"
    with subprocess.Popen([sys.executable, "-m", "wattwait", *arguments.split()]) as study:
        try:
            wait_until(Path("playing").exists)
            time.sleep(0.1)
            os.kill(study.pid, signal.SIGINT)
            assert study.wait(60) == 130
        finally:
            study.kill()
    assert list(ww.load_results("out")["status"]) == ["pending"]


@pytest.mark.long
def test_a_cluster_plays_the_same_episodes(files):
    from distributed import LocalCluster

    study = {"networks": "pair.json", "problems": "mean", "slots": 100, "fading": 0.5}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, dashboard_address=None) as cluster:
        there = ww.compare(**study, solvers="mine.py:Threshold", scheduler=cluster.scheduler_address)
    here = ww.compare(**study, solvers="fixed[start=full-power,silent=true]")
    assert (there["value"][0], there["lower_bound"][0]) == (here["value"][0], here["lower_bound"][0])


def test_each_setting_sweeps_by_a_list_or_by_sweep_and_a_longer_sweep_reruns_nothing(cli, files):
    common = [
        "compare",
        "--network",
        "pair.json",
        "--problem",
        "mean",
        "--solver",
        "newton",
        "--no-report",
        "--out",
        "out",
    ]
    assert cli(*common, "--slots", 20, "--fading", 0.5, "--csi-delay", 1).code == 0
    (first,) = ww.load_results("out").itertuples()
    assert cli(*common, "--slots", "[20,3e1]", "--sweep", "fading=[none,0.5]", "--csi-delay", "[0,1]").code == 0
    table = ww.load_results("out")
    assert table[["slots", "fading", "csi_delay"]].fillna(9).to_numpy().tolist() == [
        [slots, fading, delay] for slots in (20, 30) for fading in (9, 0.5) for delay in (0, 1)
    ]
    assert list(table["episode.csi_delay"]) == [0, 1] * 4
    assert table["instance"][3].endswith("/slots=20/fading=0.5/csi_delay=1")
    assert (table["run_id"][3], table["seconds"][3]) == (first.run_id, first.seconds)
    assert table["value"][0] == table["value"][1]
    assert table["value"][2] != table["value"][3]


def test_a_study_file_holds_the_settings_and_a_flag_replaces_them(cli, files):
    Path("study.toml").write_text(
        'networks = ["pair.json"]\nproblems = ["mean"]\nslots = 50\n[sweep]\nfading = [0, 0.9]\n'
    )
    assert set(ww.compare("study.toml")["fading"]) == {0, 0.9}
    steady = ww.compare("study.toml", fading="none")
    assert steady["fading"].isna().all()
    assert {"fixed", "fixed[silent=true]"} <= set(steady["solver"])


def test_seeds_give_a_files_network_one_episode_each():
    table = ww.compare(networks=PAIR, problems="mean", solvers="fixed", slots=200, seeds=3)
    assert list(table["seed"]) == [0, 1, 2]
    assert table["value"].nunique() == 3
    assert table["value"][0] == ww.solve(PAIR, slots=200).value


def test_a_scenario_gives_its_mean_gains_under_fading_and_each_seed_its_own_draws():
    study = {"problems": "min-rate", "solvers": "full-power", "slots": 5, "seeds": 2}
    drawn = ww.compare(scenarios="rayleigh[links=2]", fading=["none", 0.0], **study)
    of_means = ww.compare(networks=ww.generate("rayleigh", links=2, fading=False), fading=0.0, **study)
    assert list(drawn["value"][1::2]) == list(of_means["value"])
    assert of_means["value"].nunique() == 2
    static = ww.solve(ww.generate("rayleigh", links=2), problem="min-rate", solver="full-power")
    assert drawn["value"][0] == pytest.approx(static.value, rel=1e-12, abs=0)


def test_a_change_to_the_positions_that_changes_the_paths_reruns_an_episode(tmp_path):
    study = {
        "problems": "min-rate",
        "solvers": "full-power",
        "slots": 5,
        "fading": 0.0,
        "out": tmp_path,
        "report": False,
    }
    apart = ww.compare(networks=PAIR, **study)
    together = ww.compare(networks=PAIR.replace(positions={"transmitters": [[0, 0], [0, 0]]}), **study)
    assert apart["value"][0] != together["value"][0]


def test_solve_prints_and_saves_an_episode(cli, files):
    command = ["solve", "pair.json", "--slots", 30_000, "--fading=-0.3"]
    result = ww.solve(PAIR, slots=30_000, fading=-0.3)
    printed = json.loads(cli(*command, "--json").out)
    assert [printed[name] for name in MEASURED] == [getattr(result, name) for name in MEASURED]
    assert (printed["delay_low"], printed["delay_high"]) == result.intervals["delay"]
    assert printed["solver"] == "fixed"
    short = json.loads(cli("solve", "pair.json", "--slots", 50, "--json").out)
    assert (short["slots"], short["delay_p99"], short["delay_low"]) == (50, None, None)

    text = cli(*command, "--plot", "links.png").out
    assert "on every policy" in text
    assert "95% interval" in text
    assert "optimum" not in text
    for name in ("one.csv", "one.json", "one.mat") * 2:
        assert cli("solve", "pair.json", "--slots", 200, "--out", name).code == 0


@pytest.mark.parametrize("command", ["solve pair.json", "compare --network pair.json --out out"])
@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--slots 10 --fading 1.5", "from −1 to 1"),
        ("--slots 10 --fading nan", "from −1 to 1"),
        ("--slots 10 --fading true", "from −1 to 1"),
        ("--slots 10 --fading 0.5 --csi-delay 10", "Lower the delay"),
        ("--slots 10 --fading 0.5 --csi-delay -1", "whole number"),
        ("--slots 1e9 --fading 0.5 --csi-delay 1e8", "can be kept for only"),
        ("--slots 10 --csi-delay 1", "never change"),
        ("--slots 0", "whole number"),
        ("--slots 2.5", "whole number"),
        ("--slots inf", "whole number"),
        ("--slots 10,20", "in brackets"),
        ("--slots 10,000", "as 10000"),
        ("--slots []", "over nothing"),
        ("--fading 0.5", "--slots"),
        ("--csi-delay 1", "--slots"),
        ("--solver fixed", "--slots"),
        ("--slots 10 --solver fixed[start=fixed]", "is a policy"),
        ("--slots 10 --solver file[path=pair.json]", "cannot follow an episode"),
        ("--slots 10 --set arrival=0", "Set arrival"),
    ],
)
def test_bad_input_gets_one_error_before_any_run(cli, files, command, flags, cause):
    done = cli(*command.split(), *flags.split())
    assert (done.code, cause in done.err, "Traceback" in done.err) == (2, True, False), done.err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"suite": "gaussian-10"}, "suite cannot go with slots"),
        ({"csi_error": 0.1}, "use csi_delay"),
        ({"warm_start": True}, "warm_start cannot"),
        ({"sweep": {"slots": [1, 2]}}, "both given and swept"),
        ({"set": {"fading": 0.5}}, "no key of a network"),
        ({"fading": 0.5, "csi_delay": [1, 10]}, "Lower the delay"),
        ({"scenarios": "massive-mimo[cells=1,users=1001]", "seeds": 1}, "at most 1,000 links"),
    ],
)
def test_a_study_refuses_what_cannot_go_with_episodes(keys, cause):
    with pytest.raises(ww.InputError, match=cause):
        ww.compare(slots=10, **keys)


def test_a_policy_or_an_episode_is_refused_wherever_it_cannot_run(cli, files):
    ww.save([PAIR, PAIR], "stack.npz")
    for command, cause in {
        "solve stack.npz --slots 10": "--pick",
        "solve stack.npz --solver mine.py:Threshold --out labels.npz": "is a policy",
        "test-solver fixed": "is a policy",
        "solve pair.json --slots [10,20]": "use compare",
    }.items():
        done = cli(*command.split())
        assert (done.code, cause in done.err) == (2, True), done.err


def test_a_stored_study_of_episodes_opens_whole(cli):
    table = opened_whole(7)
    assert list(table["csi_delay"]) == [0, 0, 1, 1]
    assert table["delay_p99"].notna().all()
    assert "tail" in " ".join(ww.figures("old"))


def test_a_random_solver_draws_anew_in_each_episode_of_one_network():
    table = ww.compare(networks=PAIR, problems="sum-rate", solvers="random", seeds=3, slots=50)
    assert table["value"].nunique() == 3
