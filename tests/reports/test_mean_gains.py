"""What a report says of a scenario with fading=false."""

import pytest

import wattwait as ww
from reporting import methods_text
from wattwait.harness.storage.table import read_results
from wattwait.reports.view import make_view
from wattwait.reports.wording.headline import headline


@pytest.mark.parametrize(("fading", "has_means"), [("true", False), ("false", True), ("[true,false]", True)])
def test_mean_gains_are_named_and_never_called_rayleigh(tmp_path, fading, has_means):
    scenario = f"rayleigh[links=2,fading={fading}]"
    ww.compare(scenarios=scenario, problems="sum-rate", solvers="full-power", seeds=2, out=tmp_path)
    view = make_view(read_results(tmp_path))
    assert ("the means over small-scale fading" in methods_text(view)) == has_means
    assert ("Rayleigh networks" in headline(view)) != has_means
