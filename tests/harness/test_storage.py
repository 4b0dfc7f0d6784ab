"""Old results folders under a package that stores more, and the table of columns."""

import csv
import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import wattwait as ww
from support import ROOT, TWO_LINKS, copy_of_the_package, edit
from wattwait.harness.storage.columns import IDENTITY, MEASURES, STORED

RELEASED = ROOT / "tests" / "harness" / "written-by-dc49404"
STUDY = {"scenarios": "massive-mimo[cells=1,users=2]", "seeds": 1, "solvers": "full-power", "report": False}
# The second column needs the first, though the table lists it earlier.
NEW_COLUMNS = """
    Column("doubled", "", since=8, backfill="2 * reciprocal"),
    Column("reciprocal", "", tables=BOTH, since=2, backfill="1 / cost"),
    Column("unknown", "", since=2),
    Column("mean_power","""
READ = """
table = ww.load_results("old", traces=True)
table = table.assign(power=table["power"].map(list)).drop(columns=["trace", "dropped", "rounds"])
print(json.dumps(table.astype(object).where(table.notna(), None).to_dict("records")))
"""


@pytest.fixture
def later_release(tmp_path):
    """Runs Python in a package of format 8, beside the released folder as `old`."""
    package = copy_of_the_package(tmp_path)
    edit(package / "harness" / "storage" / "columns.py", '\n    Column("mean_power",', NEW_COLUMNS)
    edit(package / "harness" / "measuring" / "record.py", '"mean_power":', '"unknown": 7, "mean_power":')
    shutil.copytree(RELEASED, tmp_path / "old")

    def call(code, exit_code=0):
        command = [sys.executable, "-c", f"import json, os, sqlite3, wattwait as ww\n{code}"]
        variables = os.environ | {"NUMBA_DISABLE_JIT": "1"}
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True, check=False)
        assert done.returncode == exit_code, done.stderr
        return done.stdout

    return call


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def query(folder, text):
    with closing(sqlite3.connect(folder / "runs.sqlite")) as database:
        return database.execute(text).fetchall()


def layout(folder):
    return {table: [row[1] for row in query(folder, f"PRAGMA table_info({table})")] for table in STORED}


def assert_whole(rows):
    with (RELEASED / "results.csv").open() as file:
        saved = list(csv.DictReader(file))
    assert len(saved) == 12
    for row, old in zip(rows, saved, strict=True):
        assert {name: "" if row[name] is None else str(row[name]) for name in old} == old
        assert (len(row["power"]), row["unknown"]) == (2, None)
        assert row["doubled"] == pytest.approx(2 / row["cost"], rel=1e-12, abs=0)


def test_a_read_only_folder_is_read_whole_and_left_alone(later_release, tmp_path):
    # Root may write anywhere, so SQLite is told to refuse.
    read_only = """
connect = sqlite3.connect
sqlite3.connect = lambda path, **more: connect(f"file:{path}?mode=ro", uri=True, **more)
"""
    assert_whole(json.loads(later_release(read_only + READ)))
    later_release(read_only + "assert ww.figures('old', plots='doubled:p_max_dbw')")
    assert contents(tmp_path / "old") == contents(RELEASED)


def test_a_study_continues_in_a_migrated_folder(later_release, tmp_path):
    later_release(f"assert list(ww.compare(out='old', **{STUDY})['unknown']) == [7, 7]")
    kept = "SELECT id, cost, power, trace FROM runs"
    assert set(query(RELEASED, kept)) < set(query(tmp_path / "old", kept))
    assert query(tmp_path / "old", "SELECT count(*) FROM runs WHERE abs(doubled * cost - 2) < 1e-12") == [(12,)]
    assert json.loads((tmp_path / "old" / "manifest.json").read_text())["format"] == 8
    with pytest.raises(ww.InputError, match="Upgrade wattwait"):
        ww.load_results(tmp_path / "old")


def test_a_migration_that_is_killed_changes_nothing(later_release, tmp_path):
    killed = """
connect = sqlite3.connect
def dying(*arguments, **more):
    database = connect(*arguments, **more)
    database.set_trace_callback(lambda statement: statement.startswith("ALTER TABLE refs") and os._exit(9))
    return database
sqlite3.connect = dying
"""
    later_release(f"{killed}ww.compare(out='old', **{STUDY})", exit_code=9)
    assert layout(tmp_path / "old") == layout(RELEASED)
    assert len(ww.load_results(tmp_path / "old")) == 12
    assert_whole(json.loads(later_release(READ)))


def test_a_new_store_begins_with_the_released_columns_in_their_order(tmp_path):
    ww.compare(networks=ww.Network(**TWO_LINKS), solvers="full-power", out=tmp_path, report=False)
    for table, released in layout(RELEASED).items():
        assert layout(tmp_path)[table][: len(released)] == released
        # Any other column needs a new format number.
        assert {column.name for column in STORED[table] if column.since == 1} == set(released) - {"id"}


def test_the_manual_lists_the_public_columns():
    rows = [f"| `{each.name}` | {each.unit} | {each.meaning} |" for each in (*IDENTITY, *MEASURES) if each.public]
    table = re.search(r"\| Column \| Unit.*\n.*\n((?:\|.*\n)+)", (ROOT / "docs" / "results.md").read_text())[1]
    assert table.splitlines() == rows, "\n".join(["docs/results.md should have:", *rows])


def test_a_read_only_folder_is_diffed_quietly_and_reported_elsewhere(cli, monkeypatch):
    shutil.copytree(RELEASED, "old")
    access = os.access
    monkeypatch.setattr(os, "access", lambda path, mode: (str(path), mode) != ("old", os.W_OK) and access(path, mode))
    refused, diffed = cli("report", "old"), cli("diff", "old", "old")
    assert (refused.code, "Add --out" in refused.err) == (2, True)
    assert (diffed.code, diffed.err) == (0, "")
