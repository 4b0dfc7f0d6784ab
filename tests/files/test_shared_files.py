"""Files that people really save, with answers from an independent implementation."""

import json

import pytest

import wattwait as ww
from support import SHARED, needs_shared

pytestmark = [needs_shared, pytest.mark.filterwarnings("ignore::wattwait.InputWarning")]


def cases_in(folder):
    cases = json.loads((SHARED / folder / "expected.json").read_text()) if SHARED.exists() else [{"file": "none"}]
    return [pytest.param(folder, case, id=case["file"]) for case in cases]


@pytest.mark.parametrize(("folder", "case"), [*cases_in("files"), *cases_in("odd-files")])
def test_each_is_read_right_or_refused_with_its_cause(cli, tmp_path, monkeypatch, folder, case):
    monkeypatch.chdir(SHARED / folder)
    column, problem = ("cost", ["--problem", "mean"]) if "costs" in case else ("value", [])
    expected = case[f"{column}s"]
    outcome = cli("compare", *case["args"], *problem, "--no-report", "--out", tmp_path / "out")
    if outcome.code or expected is None:
        assert (outcome.code, any(word in outcome.err for word in case["refusal"] or ())) == (2, True), outcome.err
    else:
        assert ww.load_results(tmp_path / "out")[column].tolist() == pytest.approx(expected, rel=1e-9, abs=0)
