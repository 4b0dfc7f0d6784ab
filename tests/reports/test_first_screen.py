"""A report answers on its first screen, compares fairly, and says no number that its table does not bear out."""

import io
import re
from contextlib import chdir
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from rich.console import Console

import wattwait as ww
from sentence_checks import NUMBER, agrees, faults, read_table, value_of
from support import ROOT, require_program
from wattwait.harness.planning.plan import make_plan
from wattwait.harness.planning.study import make_study
from wattwait.harness.storage.table import read_results
from wattwait.reports import page as report
from wattwait.reports.caveats import caveats
from wattwait.reports.findings import all_findings
from wattwait.reports.methods import methods
from wattwait.reports.overview.closeness import closenesses
from wattwait.reports.overview.names import short_names
from wattwait.reports.overview.screen import first_screen
from wattwait.reports.tables import all_tables, summaries
from wattwait.reports.terminal import print_summary
from wattwait.reports.view import make_view

WORDY = "it is a b c d e f g h i j k l m n o p q r s t u v w x y z"
DEEP = "/projects/power control/experiments/second submission"
# Paths are from the project's folder. Whole ones would make labels, and so sentences, depend on where that lies.
STUDIES = {
    "default": {"seeds": 2},
    "sum-rate": {"scenarios": "rayleigh[links=4,snr_db=[0,20]]", "seeds": 6, "problems": "sum-rate"},
    "distributed": {
        "scenarios": "massive-mimo[cells=2,users=3]",
        "seeds": 6,
        "problems": "mean",
        "solvers": ["game", "pricing[loss=[0,0.5]]"],
    },
    "one run": {"networks": "examples/two-links.json", "problems": "max", "solvers": "mbi"},
    "unproven": {
        "scenarios": "rayleigh[links=40]",
        "seeds": 2,
        "problems": "sum-rate",
        "solvers": ["pricing", "wmmse"],
    },
    "wrong gains": {
        "scenarios": "massive-mimo[cells=2,users=3]",
        "seeds": 2,
        "csi_error": 0.3,
        "problems": "mean",
        "solvers": ["pricing", "newton"],
    },
    "unlike starts": {
        "scenarios": "massive-mimo[p_max_dbw=-30]",
        "seeds": 2,
        "sweep": {"rho": [0.01, 1]},
        "problems": "max",
        "solvers": ["mbi", "scipy[start=max-min]", "mbi[start=max-min]", "game"],
    },
    "targets": {
        "scenarios": "massive-mimo[p_max_dbw=-20]",
        "seeds": 2,
        "set": {"theta": 0.99, "arrival": 0.2, "p_max": 0.01, "success.delta": 1},
        "problems": "mean",
        "solvers": ["game", "newton", "scipy"],
    },
    "own problem": {
        "scenarios": "rayleigh[links=3]",
        "seeds": 5,
        "problems": "examples/my_problem.py:Priced",
    },
    "swept starts": {
        "scenarios": "massive-mimo[cells=2,users=3,p_max_dbw=[-40,-20]]",
        "seeds": 2,
        "problems": "max",
        "solvers": [f"{name}[start=[game,max-min,random]]" for name in ("mbi", "mbi-smooth", "newton")],
    },
    "two scenarios": {
        "scenarios": [
            "massive-mimo[p_max_dbw=[-30,-20],label=without-any-target]",
            "massive-mimo[p_max_dbw=[-40,-30,-20],theta=0.99,label=with-a-target]",
        ],
        "seeds": 1,
        "problems": "mean",
        "solvers": ["game[theta=0.99]", "newton", "examples/my_solver.py:equal_sinr"],
    },
    "in decibels": {
        "networks": "examples/two-links.json",
        "sweep": {"min_sinr": ["0 dB", "5 dB"]},
        "problems": "total-power",
        "solvers": "newton",
    },
    "proven": {"scenarios": "rayleigh[links=3]", "seeds": 2, "problems": "sum-rate", "solvers": "wmmse", "prove": 0.01},
    "crowded": {
        "scenarios": "rayleigh[links=2,snr_db=[0,5,10,15,20,25]]",
        "seeds": 1,
        "csi_error": 0.1,
        "problems": ["sum-rate", "min-rate", "efficiency"],
        "solvers": [
            *(f"full-power[label='{WORDY} {number} {WORDY}']" for number in range(7)),
            *(
                f"newton[start={start},max_iterations=[1,2],label='{start} {WORDY}']"
                for start in ("random", "max-min", "full-power")
            ),
        ],
    },
}
IN_A_BROWSER = list(STUDIES)[:6]
CHECKED = list(STUDIES)[:-1]


def write_page(view):
    """Without the figures that are folded away, which take most of the time."""
    lead = report._with_lead(view, ())[1]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report, "_with_lead", lambda *_: ([lead], lead))
        report.write_report(view, view.results.folder)


@pytest.fixture(scope="module")
def view_of(tmp_path_factory):
    made = {}

    def view(name):
        if name not in made:
            folder = tmp_path_factory.mktemp("study")
            with chdir(ROOT):
                ww.compare(out=folder, report=False, **STUDIES[name])
            made[name] = make_view(read_results(folder))
            if name in IN_A_BROWSER:
                write_page(made[name])
        return made[name]

    return view


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=require_program("chromium"))


def passages(view):
    """All that a page says of the results, down to its tables. A finding goes with its details."""
    screen = first_screen(view)
    texts = [screen.title, *screen.alerts, *screen.conclusion, *screen.reservations, *screen.late_reservations]
    for finding in (finding for section in all_findings(view) for finding in section.findings):
        texts.append(" ".join([finding.lead, *finding.details, *(sentence for sentence, _ in finding.commands)]))
    return texts + list(caveats(view))


@cache
def tables_of(view):
    return {table.name: table for table in (*first_screen(view).tables, *all_tables(view))}


def table_named(view, name):
    table = tables_of(view)[name]
    return pd.DataFrame(table.rows, columns=[heading.partition(" (")[0] for heading in table.header])


def printed(view):
    console = Console(file=io.StringIO(), width=80)
    print_summary(view, console)
    return console.file.getvalue()


@pytest.mark.parametrize(("width", "height"), [(1280, 800), (390, 844)], ids=["desktop", "phone"])
@pytest.mark.parametrize("name", IN_A_BROWSER)
def test_the_first_screen(view_of, browser, name, width, height):
    view, page = view_of(name), browser.new_page(viewport={"width": width, "height": height})
    page.goto((view.results.folder / "report.html").as_uri())
    title = page.inner_text("h1")
    assert page.title() == title
    assert all(each in title for each in (*view.solvers, *view.problems))
    assert re.search("massive-mimo|rayleigh|two-links", title)
    assert 1 <= len(re.findall(r"\.(?:\s|$)", page.inner_text("#conclusion"))) <= 3
    before = page.evaluate(
        "getSelection().setBaseAndExtent(document.body, 0, document.images[0], 0), getSelection().toString()"
    )
    assert len(title.split()) < len(before.split()) < 200
    (figure,), table = page.locator("#first-screen img").all(), page.locator("#first-screen table").first.bounding_box()
    box = figure.bounding_box()
    assert figure.evaluate("image => image.naturalWidth") > 0
    assert 300 < box["width"] < width
    if width > height:
        assert max(box["y"] + 0.8 * box["height"], table["y"] + table["height"]) < height
        assert table["x"] + table["width"] < width
    else:
        assert box["y"] + box["height"] / 2 < height
        assert table["y"] + table["height"] < 2 * height
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert len(page.inner_text("body").split()) < 1700
    # So the page has no number that the next test does not see.
    said = page.locator("h1, #conclusion p, #first-screen li, #findings li > span, #findings li:not(:has(span))")
    texts = said.evaluate_all("items => items.map(item => item.firstChild.textContent)")
    assert [text for text in texts if text not in " ".join(passages(view))] == []


@pytest.mark.parametrize("name", CHECKED)
def test_every_number_in_a_sentence_is_borne_out_by_the_table(view_of, name):
    view = view_of(name)
    table, described = read_table(view.results.folder), " ".join(methods(view))
    texts = passages(view) + re.findall(r"We compared .*? networks?|On \S+ a bound was proven .*?\.", described)
    assert [fault for text in texts for fault in faults(text, table)] == []


def test_that_check_sees_any_wrong_number(view_of):
    view = view_of("default")
    table, (_, on_mean, *_) = read_table(view.results.folder), passages(view)
    for text in (on_mean, all_findings(view)[1].findings[0].lead, "It took 3 steps."):
        numbers = list(re.finditer(r"\d[\d,]*(\.\d+)?", text))
        assert numbers
        for number in numbers:
            wrong = f"{1.2 * float(number[0].replace(',', '')) or 1:f}"
            assert faults(text[: number.start()] + wrong + text[number.end() :], table), number


@pytest.mark.parametrize("name", CHECKED)
def test_the_conclusion_quotes_the_tables_beside_it(view_of, name):
    screen = first_screen(view_of(name))
    cells = " ".join(cell for table in screen.tables for row in (table.header, *table.rows) for cell in row)
    quoted = re.findall(NUMBER, re.sub(r"\[.*?\]|\(infinite.*?\)|±\S+", "", " ".join(screen.conclusion)))
    assert {number.removesuffix(" ms") for number in quoted} <= set(re.findall(NUMBER, cells))


@pytest.mark.long
def test_a_crowded_study_keeps_to_a_screen(view_of):
    view = view_of("crowded")
    screen = first_screen(view)
    assert len(" ".join([screen.title, *screen.conclusion, *screen.reservations]).split()) <= 180
    assert len(screen.conclusion) <= 3
    assert "The tables also cover efficiency." in screen.reservations + screen.late_reservations
    for table in screen.tables:
        names = [row[0] for row in table.rows if not row[0].startswith("start: ")]
        assert (len(set(names)), max(map(len, names)) < 50) == (12, True)
        assert table.caption.startswith("It shows 12 of 13 solvers and 5 of 6 points.")
    assert len(next(summaries(view)).rows) == 13 * 6


def test_a_games_own_target_that_is_missed_is_said_beside_the_conclusion(view_of):
    assert "some links miss the θ that they aim for" in " ".join(printed(view_of("two scenarios")).split())
    assert "aim for" not in printed(view_of("targets"))


def test_the_methods_say_that_proofs_are_about_a_files_network_as_given(view_of):
    assert ["network as given" in " ".join(methods(view_of(name))) for name in ("one run", "default")] == [True, False]


def test_a_long_label_keeps_what_tells_it_from_its_variants():
    labels = [f"pricing[delay=10,loss={loss},max_iterations=600,tol=0]" for loss in (0, 0.5)]
    assert list(short_names(labels).values()) == ["pricing[loss=0,…]", "pricing[loss=0.5,…]"]


@pytest.mark.parametrize(
    "expected",
    [
        {"examples/mine.py:solve": "examples/mine.py:solve"},
        {f"{DEEP}/mine.py:solve": "mine.py:solve", "examples/other.py:solve": "other.py:solve", "game": "game"},
        {f"{DEEP}/mine.py:solve[step={step}]": f"mine.py:solve[step={step}]" for step in (1, 2)},
        {f"{DEEP}/{version}/src/mine.py:solve": f"{version}/src/mine.py:solve" for version in ("old", "new")},
        {f"{DEEP}/old/mine.py:solve": "old/mine.py:solve", "mine.py:solve": "mine.py:solve"},
        {f"{DEEP}/mine.py:solve": "mine.py:solve", "ipopt[formulation=a/b.py:c]": "ipopt[formulation=a/b.py:c]"},
        {f"{DEEP}/mine.py:solve[a={a},max_iterations=600,tol=0.001]": f"mine.py:solve[a={a},…]" for a in (1, 2)},
    ],
)
def test_a_long_path_keeps_its_file_and_the_folders_that_tell_it_apart(expected):
    assert short_names(expected) == expected


def test_the_terminal_has_the_tables_and_a_few_lines(view_of):
    lines = printed(view_of("default")).splitlines()
    is_row = [bool(re.search(r"\S  +\S|─", line)) for line in lines]
    assert sum(is_row) == 2 * (2 + 5 + 2)
    assert sum(bool(line.strip()) for line in lines) - sum(is_row) <= 15
    assert "No valid answer (qos_missed): game in 2 of 2 runs." in printed(view_of("targets"))


def test_every_row_of_the_default_study_differs_and_like_is_compared_with_like(view_of):
    view = view_of("default")
    costs = view.runs.pivot(index=["problem", "position"], columns="solver", values=["cost", "start_cost"])
    assert not costs["cost"].T.duplicated().any()
    assert costs["start_cost", "mbi"].equals(costs["start_cost", "ipopt"].rename(("start_cost", "mbi")))
    assert "starts differ" not in " ".join(passages(view))
    assert "SINR reports" not in " ".join(passages(view))


def test_the_example_gives_each_method_every_start():
    solvers = [each.describe() for each in make_plan(make_study(ROOT / "examples" / "mbi-starts.toml", {})).contenders]
    starts = pd.DataFrame([{"method": each["method"], "start": each["options"]["start"]} for each in solvers])
    assert starts.groupby("method")["start"].agg(tuple).tolist() == [("game", "max-min", "random")] * 4


def test_unlike_starts_are_shown_and_named_beside_the_conclusion(view_of):
    view = view_of("unlike starts")
    screen, runs = first_screen(view), view.runs.query("solver == 'mbi' and `network.rho` == 1")
    assert [text[:30] for text in screen.reservations[:2]] == [
        "On max the starts differ: thei",
        "On max, mbi[start=max-min] bar",
    ]
    short, summary = table_named(view, "overview-max"), table_named(view, "summary-max").set_index(["ρ", "solver"])
    assert short["solver"].tolist()[:5] == [
        *("start: game", "→ mbi"),
        *("start: max-min", "→ scipy[start=max-min]", "→ mbi[start=max-min]"),
    ]
    start = np.median(runs["start_cost"] / runs["lower_bound"] - 1)
    assert agrees(short["1"][0], start)
    assert agrees(summary.loc[("1", "mbi"), "start's gap"], start)
    assert "On those 2 only" in " ".join(passages(view))


def test_a_start_that_misses_its_targets_has_no_gap(view_of):
    view = view_of("targets")
    assert view.runs["start_cost"].notna().any()
    starts = table_named(view, "summary-mean").set_index("solver")["start's gap"]
    assert (starts["game"], value_of(starts["newton"])[0] > 0) == ("∞", True)


def test_tables_keep_the_points_of_a_sweep_apart(view_of):
    view = view_of("default")
    gaps = view.runs.query("problem == 'max' and solver == 'game'").groupby("scenario.p_max_dbw")["gap"].median()
    short = table_named(view, "overview-max").set_index("solver").loc["→ game"]
    summary = table_named(view, "summary-max").query("solver == 'game'").set_index("Pmax")["gap"]
    for point, gap in gaps.items():
        assert agrees(short[f"{point:g}"], gap)
        assert agrees(summary[f"{point:g}"], gap)
    for name in ("pairs-max", "rounds-max"):
        assert set(table_named(view, name)["Pmax"]) - {""} == {"-40", "-30", "-20", "-10"}
    assert "∞" not in set(table_named(view, "rounds-max")["messages"])


def test_the_methods_give_no_default_that_was_changed(view_of):
    changed, swept = (" ".join(methods(view_of(name))) for name in ("targets", "unlike starts"))
    assert re.findall(r"\b(?:arrival|p_max_dbw|delta) = [\d.-]*\d", changed) == ["arrival = 0.2", "delta = 1"]
    assert ("rho = 1 J/s" in swept, "rho = 1 J/s" in changed, "arrival = 0.1" in swept) == (False, True, True)


def test_the_methods_give_what_was_run_with_its_units(view_of):
    view = view_of("default")
    text = " ".join(methods(view))
    for phrase in (
        "on seeds 0 to 1,",
        "p_max_dbw = [-40, -30, -20, -10],",
        "bandwidth = 180000 Hz",
        "cell_side = 500 m",
    ):
        assert phrase in text
    assert re.findall("θ|Intervals|1 repeat|no options", text) == []
    narrowed = " ".join(methods(make_view(view.results, instances=["*=-30]/seed=1"])))
    assert "on seed 1, has p_max_dbw = -30," in narrowed
    labelled = " ".join(methods(view_of("two scenarios")))
    assert "equal_sinr (its own defaults)" in labelled
    assert "The scenario with-a-target (massive-mimo)," in labelled


def test_a_swept_start_is_never_set_against_another(view_of):
    view = view_of("swept starts")
    reached, others, *_ = first_screen(view).conclusion
    assert reached == "On max, newton reaches the proven optimum on every network, from every start tried."
    assert re.findall(r"for (\S+?)[ .]", others) == ["mbi-smooth", "mbi"]
    drawn = set(report._with_lead(view, ())[1].data["series"])
    assert drawn == {"mbi[start=game]", "mbi-smooth[start=game]", "newton[start=game]"}


def test_the_slack_of_a_proof_does_not_part_solvers_that_tie(view_of):
    view = view_of("own problem")
    runs = view.runs.assign(bound_gap=9.99e-7, least_gap=(view.runs["contender"] > 0) * 1e-8)
    (each,) = closenesses(replace(view, runs=runs.assign(most_gap=runs["least_gap"] + runs["bound_gap"])))
    assert each.is_proven
    assert each.optimal == view.solvers


def test_the_avoidable_part_is_given_for_every_solver(view_of):
    for view in map(view_of, ("default", "one run")):
        *_, text = (text for text in passages(view) if "avoidable part" in text)
        assert re.findall(r"for ([\w-]+)", text) == view.solvers


def test_sentences_say_where_outages_are(view_of):
    text = " ".join(passages(view_of("two scenarios")))
    assert re.search(r"% to [\d.]+% \(infinite at 2 of 4 points\) for game", text)
    assert re.search(r"miss θ, on 4 of 4 networks.* On the 2 networks whose own targets it misses, its cost", text)


def test_a_figure_says_what_it_pools(view_of):
    captions = {chart.name: chart.caption for chart in report.all_charts(view_of("two scenarios"))}
    for name in ("gaps", "gap-rounds", "energy", "fairness", "performance-profile", "data-profile"):
        assert "It pools all scenarios and all values of Pmax (dBW)." in captions[f"{name}-mean"]
    assert "Each point pools all scenarios." in captions["sweep-scenario.p_max_dbw-mean"]


def test_a_sweep_in_decibels_is_tabled_in_decibels_and_no_title_has_another_unit(view_of):
    view = view_of("in decibels")
    table = tables_of(view)["summary-total-power"]
    assert (table.header[0], [row[0] for row in table.rows]) == ("target SINR (dB)", ["0", "5"])
    assert "(W" not in table.title + " ".join(chart.caption for chart in report.all_charts(view))


def test_a_wide_table_keeps_its_words_in_the_terminal_and_its_place_on_the_screen(view_of, browser):
    view = view_of("two scenarios")
    table, text = first_screen(view).tables[0], printed(view)
    assert {word for row in (table.header, *table.rows) for cell in row for word in cell.split()} <= set(text.split())
    assert max(map(len, text.splitlines())) <= 80
    write_page(view)
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    page.goto((view.results.folder / "report.html").as_uri())
    assert page.locator("#first-screen table").bounding_box()["y"] < 500
