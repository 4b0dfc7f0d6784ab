"""The tutorials on episodes print what their page shows, and bear out each claim of its prose.

An episode's draws follow from the bits of its gains, so they may differ between machines. The tolerances allow for
any draws.
"""

import re
from pathlib import Path

import numpy as np
import pytest

import wattwait as ww
from support import ROOT

pytestmark = pytest.mark.long

PAGE = ROOT / "docs" / "episode-tutorials.md"
NUMBER = r"\d+(?:\.\d+)?"


def about(number, share):
    return pytest.approx(number, rel=share, abs=0)


def run_tutorial(title, capsys):
    """Run a tutorial's blocks as one script, check each output that it shows, and return the script's names."""
    (section,) = [part for part in PAGE.read_text().split("\n## ") if part.startswith(title)]
    names = {"__name__": "__main__"}
    for language, text in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", section):
        if language == "python":
            capsys.readouterr()
            exec(text, names)
            continue
        printed = capsys.readouterr().out
        assert re.sub(NUMBER, "#", printed) == re.sub(NUMBER, "#", text)
        assert numbers_in(printed) == about(numbers_in(text), 0.15)
    return names


def numbers_in(text):
    return [float(number) for number in re.findall(NUMBER, text)]


def test_the_page_has_only_the_tutorials_that_run_here():
    assert re.findall(r"(?m)^## (.*)", PAGE.read_text()) == ["Does the optimum keep its promise?", "Train a policy"]


def test_the_optimum_on_real_queues(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run_tutorial("Does the optimum keep its promise?", capsys)

    promised = names["promised"]
    measured = names["measured"]
    assert measured.power == about(promised.power, 1e-6)
    assert measured.delay == about((1 - 0.5) * promised.delay, 0.01)
    assert promised.success.mean() == about(0.93, 0.01)
    assert measured.energy == about(promised.energy * 0.93 / 0.5, 0.01)

    rows = names["table"].set_index("solver")
    fixed = rows.loc["fixed"]
    silent = rows.loc["fixed[silent=true]"]
    assert silent["mean_power"] / fixed["mean_power"] == about(0.53, 0.05)
    assert 1 - silent["energy"] / fixed["energy"] == about(0.3, 0.1)
    assert silent["delay"] < fixed["delay"]

    by_v = rows.dropna(subset="solver.v").set_index("solver.v").sort_index()
    assert (np.diff(by_v["energy"]) < 0).all()
    assert (np.diff(by_v["delay"]) > 0).all()
    assert by_v["delay"][1000] == about(fixed["delay"], 0.04)
    assert by_v["energy"][1000] == about(fixed["energy"] / 2, 0.03)
    assert fixed["energy"] - silent["energy"] > (fixed["energy"] - by_v["energy"][1000]) / 2
    assert rows["gap"].idxmin() == "max-weight[v=300]"
    assert rows["gap"].min() == about(0.17, 0.1)

    assert Path("results/queues/report.html").exists()
    figures = {path.stem for path in Path("results/queues/figures").iterdir()}
    assert {"trade-off-mean", "delay-tail-mean", "formula-mean"} <= figures

    assert ww.solve(ww.generate("massive-mimo"), solver="fixed", slots=10_000).gap < 0.01


def test_the_learnt_policy_against_stale_wmmse(capsys):
    names = run_tutorial("Train a policy", capsys)

    trained = np.mean(names["history"][-20:])
    assert round(trained) == 6
    assert trained == about(2 * names["history"][0], 0.25)
    constant, own, rival, heard, caused = names["weights"]
    assert rival == about(-own, 0.1)
    assert np.abs([constant, heard, caused]).max() < own / 8

    table = names["table"]
    assert set(table["seed"]) == set(range(5))
    assert (table["status"] == "solved").all()
    assert (table.groupby("seed")["value_bound"].nunique() == 1).all()
    assert (table["value"] < table["value_bound"]).all()

    share = names["means"]["value"] / names["means"]["value_bound"]
    assert share[0, "Learnt"] == about(share[0, "wmmse"], 0.03)
    assert share[5, "wmmse"] < share[5, "Learnt"] < share[0, "Learnt"]
    assert 1 - share[5, "Learnt"] == about(0.18, 0.25)
    assert share[0, "Learnt"] - share[5, "Learnt"] > (1 - share[5, "Learnt"]) / 2


def test_stale_wmmse_loses_most_where_it_lets_several_links_send():
    network = ww.generate("rayleigh", links=4, snr_db=20, fading=False)
    env = ww.Environment(network, problem="sum-rate", slots=1000, fading=0.9, csi_delay=5)
    observation, _ = env.reset(seed=0)
    senders = []
    losses = []
    for _ in range(1000):
        seen = ww.solve(network.replace(gain=observation["gain"]), problem="sum-rate", solver="wmmse")
        observation, reward, *_ = env.step(seen.power)
        senders.append(np.sum(seen.link_rate > 0.1))
        losses.append(seen.value - reward)

    has_several = np.array(senders) > 1
    assert has_several.mean() == about(0.2, 0.35)
    assert np.mean(losses, where=has_several) > 2 * np.mean(losses, where=~has_several) > 0
