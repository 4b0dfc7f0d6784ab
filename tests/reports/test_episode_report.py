"""The report of a study of episodes: its facts by their numbers, and its figures by their data."""

import math
import re
from contextlib import chdir

import numpy as np
import pytest

from reporting import (
    caveats_text,
    charts_of,
    conclusions_text,
    edited,
    frame_of,
    methods_text,
    printed,
    run_study,
    tables_of,
)
from support import ROOT
from wattwait.reports.diff import compare_results
from wattwait.reports.drawing.chart import BOUND
from wattwait.reports.drawing.figure import draw
from wattwait.reports.facts.episodes import all_bounds, formula_factors
from wattwait.reports.facts.optimum import narrowing
from wattwait.reports.figures.registry import figures_of
from wattwait.reports.methods.credits import bibtex
from wattwait.reports.page import write_report
from wattwait.reports.samples.problem import samples_of
from wattwait.reports.view import make_view

# Two links that hear only themselves. At full power each has an SINR of 1, and so the success 1 − 1/e.
ALONE = {"alpha": [1.0, 1.0], "phi": [0.0, 0.0], "beta": [[0.0, 0.0], [0.0, 0.0]], "noise": 1, "p_max": 1, "rate": 1}
SUCCESS = 1 - math.exp(-1)
ARRIVAL = 0.4
FULL = "fixed[start=full-power]"
PAIR = {"networks": "examples/two-links.json"}
STUDIES = {
    "long": PAIR | {"set": ALONE | {"arrival": ARRIVAL}, "problems": "mean", "solvers": FULL, "slots": 400_000},
    "seeds": PAIR
    | {"set": ALONE | {"arrival": ARRIVAL}, "problems": "max", "solvers": FULL, "slots": 20_000, "seeds": 7},
    "v": PAIR
    | {
        "set": {"arrival": 0.5},
        "problems": "mean",
        "solvers": ["max-weight[v=[10000,1000]]", "fixed", "max-weight"],
        "slots": 300,
        "seeds": 3,
    },
    "rho": PAIR
    | {"sweep": {"rho": [1e-3, 1e-5]}, "problems": "mean", "solvers": ["fixed", "max-weight"], "slots": 200},
    "stale": {
        "scenarios": "rayleigh[links=2]",
        "problems": "sum-rate",
        "solvers": ["wmmse", "fixed"],
        "seeds": 6,
        "slots": 8,
        "fading": 0.5,
        "csi_delay": [3, 0],
    },
    "fading": PAIR | {"problems": "mean", "solvers": "fixed", "slots": 300, "fading": ["none", 0.9]},
    "v and fading": PAIR
    | {
        "set": {"arrival": 0.5},
        "problems": "mean",
        "solvers": "max-weight[v=[1000,10000]]",
        "slots": 300,
        "fading": ["none", 0.5],
    },
    "agent": PAIR | {"problems": "sum-rate", "solvers": ["pricing", "fixed[start=wmmse]"], "slots": 10},
}


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    made = {}

    def view(name):
        if name not in made:
            with chdir(ROOT):
                made[name] = run_study(tmp_path_factory.mktemp("episodes"), **STUDIES[name])
        return made[name]

    return view


def changed(view, target, assignments, runs):
    """Copy the study, with these SQL assignments made to some of its runs."""
    ids = ", ".join(f"'{run_id}'" for run_id in runs["run_id"])
    return edited(view.results.folder, target, f"UPDATE runs SET {assignments} WHERE id IN ({ids})")


def made_unstable(view, target, runs):
    empty = ("cost", "value", "delay", "delay_p99", "delay_p999", "formula_delay", "tail")
    return changed(view, target, "status = 'unstable', " + ", ".join(f"{name} = NULL" for name in empty), runs)


def points(chart, series, panel=None):
    data = chart.data[chart.data["series"] == series]
    return data if panel is None else data[data["panel"] == panel]


@pytest.mark.parametrize("name", STUDIES)
def test_no_report_of_episodes_speaks_of_an_optimum_that_a_policy_could_reach(played, name):
    view = played(name)
    exhibits = [*tables_of(view).values(), *charts_of(view).values()]
    texts = [printed(view), methods_text(view), *(f"{each.title} {each.caption}" for each in exhibits)]
    text = " ".join(" ".join(texts).split())
    about_slots = r"optimum of (each|every) slot's"
    assert not re.findall(r"optimum|optimal|best known|best point|\bnan\b", re.sub(about_slots, "", text))
    assert "No policy can beat the bound" in text
    assert "--prove" not in text


def test_the_formula_is_too_high_by_the_factor_of_a_queue_with_a_constant_success(played):
    view = played("long")
    (factor,) = formula_factors(view, samples_of(view)[0]).medians[FULL]
    assert factor == pytest.approx(1 / (1 - ARRIVAL), abs=0.05)
    (mark,) = points(charts_of(view)["formula-mean"], FULL).itertuples()
    assert mark.x == pytest.approx((1 - ARRIVAL) / (SUCCESS - ARRIVAL), abs=0.08)
    assert mark.y == pytest.approx(1 / (SUCCESS - ARRIVAL), abs=1e-6)


def test_the_tail_is_geometric_on_a_logarithmic_axis_and_leads_the_report_of_one_solver(played):
    chart = figures_of(played("long")).lead
    assert chart.name == "delay-tail-mean"
    curve = points(chart, FULL).head(8)
    assert list(curve["x"]) == list(range(1, 9))
    expected = ((1 - SUCCESS) / (1 - ARRIVAL)) ** curve["x"]
    assert list(curve["y"] / expected) == pytest.approx([1] * 8, abs=0.15)
    assert draw(chart).axes[0].get_yscale() == "log"


def test_one_episode_shows_its_own_intervals(played):
    view = played("long")
    (run,) = view.runs.itertuples()
    (row,) = frame_of(tables_of(view)["measured-mean"]).to_dict("records")
    shown = [float(number) for number in re.findall(r"[\d.]+", row["delay"])]
    assert shown == pytest.approx([run.delay, run.delay_low, run.delay_high], abs=0.005)
    assert float(row["99.9% delay"].split()[0]) == run.delay_p999


def test_the_seeds_of_a_file_are_episodes_of_one_network(played):
    view = played("seeds")
    assert "7 episodes of the network two-links" in printed(view)
    assert "7 independent episodes of one network" in caveats_text(view)
    (row,) = frame_of(tables_of(view)["measured-max"]).to_dict("records")
    delays = view.runs["delay"]
    shown = [float(number) for number in re.findall(r"[\d.]+", row["delay"])]
    assert shown == pytest.approx([delays.median(), delays.min(), delays.max()], abs=0.005)


def test_a_percentile_that_one_episode_lacks_is_not_taken_over_the_others(played, tmp_path):
    whole = changed(played("seeds"), tmp_path / "whole", "delay_p99 = 9", played("seeds").runs)
    view = changed(whole, tmp_path / "short", "delay_p99 = NULL", whole.runs.head(1))
    assert frame_of(tables_of(whole)["measured-max"])["99% delay"][0].startswith("9.00")
    assert frame_of(tables_of(view)["measured-max"])["99% delay"][0] == "–"
    assert "1 of 7 valid runs is too short for the 99% delay" in caveats_text(view)


@pytest.mark.parametrize(
    ("first_tail", "first_p99", "expected"),
    [
        # At the delay 3, the first episode's share may be anything up to 0.1, which is above the second's.
        ([0.1], 50, [0.4, 0.2]),
        # It has no curve, but at most 1% of its packets waited longer than 1.
        ([], 1, [0.4, 0.2, 0.05, 0.02]),
    ],
)
def test_the_median_tail_ends_where_a_shorter_curve_could_change_it(played, tmp_path, first_tail, first_p99, expected):
    view = make_view(played("seeds").results, instances=["*=0", "*=1", "*=2"])
    tails = [first_tail, [0.4, 0.2, 0.05, 0.02], [0.8, 0.6, 0.4, 0.2]]
    statements = [f"UPDATE runs SET delay_p99 = {first_p99}, delay_p999 = NULL WHERE id = '{view.runs['run_id'][0]}'"]
    for run_id, shares in zip(view.runs["run_id"], tails, strict=True):
        stored = np.column_stack([np.arange(1.0, len(shares) + 1), shares]).tobytes().hex()
        statements.append(f"UPDATE runs SET tail = x'{stored}' WHERE id = '{run_id}'")
    results = edited(view.results.folder, tmp_path / "tails", *statements).results
    curve = points(charts_of(make_view(results, instances=["*=0", "*=1", "*=2"]))["delay-tail-max"], FULL)
    assert list(curve["y"]) == pytest.approx(expected, abs=1e-12)


def test_unstable_episodes_count_against_a_policy_everywhere(played, tmp_path):
    stable = played("seeds")
    by_delay = stable.runs.sort_values("delay")
    view = made_unstable(stable, tmp_path / "some", by_delay.head(3))
    charts = charts_of(view)
    assert list(points(charts["trade-off-max"], FULL)["x"]) == [by_delay["delay"].max()]
    first_shares = [tail[0, 1] for tail in view.results.arrays("tail", by_delay.tail(4)["run_id"])]
    assert points(charts["delay-tail-max"], FULL)["y"].iloc[0] == pytest.approx(max(first_shares), abs=1e-12)
    assert all("outage 42.9%" in charts[f"{name}-max"].legend[FULL] for name in ("trade-off", "delay-tail", "formula"))
    assert "no valid answer in 3 of 7 episodes" in conclusions_text(view)

    mostly = made_unstable(stable, tmp_path / "most", by_delay.head(4))
    assert frame_of(tables_of(mostly)["measured-max"])["delay"][0].startswith("∞")
    assert "delay-tail-max" not in charts_of(mostly)


def test_energy_against_delay_joins_swept_and_listed_values_of_v_in_rising_order(played):
    view = played("v")
    chart = figures_of(view).lead
    assert chart.name == "trade-off-mean"
    line = points(chart, "max-weight")
    assert list(line["label"]) == ["v = 0", "v = 1,000", "v = 10,000"]
    medians = view.runs.groupby("solver")[["delay", "energy"]].median()
    order = ["max-weight", "max-weight[v=1000]", "max-weight[v=10000]", "fixed"]
    assert chart.data[["x", "y"]].to_numpy().tolist() == medians.loc[order].to_numpy().tolist()
    written = {text.get_text() for text in draw(chart).axes[0].texts}
    assert "v = 10,000" in written
    assert written <= set(line["label"])


def test_a_setting_with_no_mark_is_counted_in_the_legend(played, tmp_path):
    runs = played("v").runs
    view = made_unstable(played("v"), tmp_path / "copy", runs[runs["solver"] == "max-weight[v=10000]"])
    assert "1 of 3 marks missing" in figures_of(view).lead.legend["max-weight"]
    rows = frame_of(tables_of(view)["measured-mean"])
    assert list(rows["seed"][:3]) == ["0", "1", "2"]
    assert set(rows.loc[rows["status"] == "unstable", "delay"]) == {"–"}


def test_a_sweep_of_rho_is_a_line_only_for_a_solver_that_follows_it(played):
    chart = figures_of(played("rho")).lead
    assert list(points(chart, "fixed")["label"]) == ["ρ = 10 μJ/s", "ρ = 1 mJ/s"]
    assert list(points(chart, "max-weight")["label"]) == [""]


def test_the_share_of_the_bound_is_drawn_against_the_csi_delay(played):
    view = played("stale")
    runs = view.runs
    chart = figures_of(view).lead
    assert chart.name == "sweep-share-episode.csi_delay-sum-rate"
    shares = (100 * runs["value"] / runs["value_bound"]).groupby([runs["solver"], runs["csi_delay"]]).mean()
    for solver in ("wmmse", "fixed"):
        line = points(chart, solver)
        assert list(line["x"]) == [0, 3]
        assert list(line["y"]) == pytest.approx(list(shares[solver]), abs=1e-9)
        assert ((line["low"] < line["y"]) & (line["y"] < line["high"]) & (line["high"] <= 100)).all()
    bound = points(charts_of(view)["sweep-episode.csi_delay-sum-rate"], BOUND)
    assert list(bound["y"]) == pytest.approx([runs["value_bound"].mean()] * 2, abs=1e-9)


def test_a_sweep_of_fading_keeps_the_step_with_none(played):
    view = played("fading")
    charts = charts_of(view, ["throughput:fading"])
    line = points(charts["sweep-episode.fading-mean"], "fixed", "delay")
    assert list(line["x"]) == ["none", "0.9"]
    assert list(line["y"]) == list(view.runs["delay"])
    assert list(charts["throughput-episode.fading-mean"].data["y"]) == list(view.runs["throughput"])
    assert [panel.title for panel in charts["trade-off-mean"].panels] == [
        "fading correlation = none",
        "fading correlation = 0.9",
    ]


def test_only_loose_optima_of_the_slots_get_advice_to_prove(played, tmp_path):
    queues = played("v")
    assert queues.runs["gap"].min() > 0
    assert narrowing(queues) is None
    assert narrowing(played("stale")) is None

    loose = edited(played("stale").results.folder, tmp_path / "loose", "UPDATE refs SET slot_gap = 0.2")
    (bounds,) = all_bounds(loose)
    assert (bounds.loose, bounds.episodes, bounds.widest) == (12, 12, 0.2)
    assert narrowing(loose).request.prove == 0.01
    assert "known within 20%" in caveats_text(loose)


def test_without_a_bound_solvers_go_by_the_best_run(played, tmp_path):
    view = edited(played("stale").results.folder, tmp_path / "copy", "UPDATE refs SET bound = NULL")
    assert "share of the best run" in conclusions_text(view)
    assert all(BOUND not in set(chart.data["series"]) for chart in charts_of(view).values())


def test_the_methods_cite_what_played_and_state_no_option_that_had_no_effect(played):
    assert {"neely-energy", "tassiulas-stability"} <= set(re.findall(r"@\w+\{(.*),", bibtex(played("v"))))
    view = played("agent")
    assert "shi-wmmse" in bibtex(view)
    assert "one round in each slot" in methods_text(view)
    assert "tolerance" not in methods_text(view)


def test_the_page_is_written_with_its_exports(played, tmp_path):
    page = write_report(played("long"), tmp_path).read_text()
    assert "times the measured delay" in page
    assert "best point" not in page
    assert (tmp_path / "figures" / "delay-tail-mean.csv").exists()
    assert (tmp_path / "tables" / "measured-mean.tex").exists()


def test_diff_says_when_the_episodes_differ(played, tmp_path):
    before = played("long").results
    after = edited(before.folder, tmp_path / "copy", change=lambda manifest: manifest["study"].update(slots=5)).results
    assert compare_results(before, before, 0.0).notes == []
    (note,) = compare_results(before, after, 0.0).notes
    assert "slots differs" in note


def test_seeds_that_give_the_same_static_network_are_one_observation(tmp_path):
    scenario = "rayleigh[links=2,fading=[false,true]]"
    view = run_study(tmp_path, scenarios=scenario, seeds=6, problems="min-rate", solvers="full-power")
    assert list(view.runs.groupby("scenario.fading")["draw"].nunique()) == [1, 6]
    same, different = frame_of(tables_of(view)["summary-min-rate"])["time"]
    assert "[" not in same
    assert "[" in different
    assert "All use the same seeds" in charts_of(view)["sweep-scenario.fading-min-rate"].caption
    narrowed = make_view(view.results, instances=["*fading=false*"])
    assert "1 independent network, too few for an interval. Identical networks count as one." in caveats_text(narrowed)


def test_a_figure_against_v_keeps_episodes_with_fading_apart_from_those_without(played):
    view = played("v and fading")
    charts = charts_of(view)
    for number, (fades, text) in enumerate([(False, "none"), (True, "0.5")], start=1):
        chart = charts[f"sweep-solver.v-at-{number}-mean"]
        runs = view.runs[view.runs["fading"].notna() == fades]
        assert list(points(chart, "max-weight", "delay")["y"]) == list(runs["delay"])
        assert chart.title.endswith(f"with fading correlation = {text}")
