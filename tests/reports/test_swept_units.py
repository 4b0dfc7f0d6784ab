"""Sweeps that were written with units, and axes that span little."""

import numpy as np
import pytest

import wattwait as ww


def test_a_sweep_with_units_is_drawn_in_order_and_in_watts(tmp_path):
    network, sweep = ww.Network(gain=[[1000.0]], noise=1, p_max=9), {"p_total": ["5 mW", "30 dBm", "500 mW", 2]}
    ww.compare(networks=network, problems="sum-rate", solvers="full-power", sweep=sweep, out=tmp_path, report=False)
    line = ww.figures(tmp_path)["sweep-network.p_total-sum-rate"].axes[0].lines[0]
    watts = np.array([0.005, 0.5, 1, 2])
    assert line.get_xdata() == pytest.approx(watts, rel=1e-12, abs=0)
    assert line.get_ydata() == pytest.approx(np.log2(1 + 1000 * watts), rel=1e-9, abs=0)
    assert list(ww.load_results(tmp_path)["network.p_total"]) == ["5 mW", "30 dBm", "500 mW", "2"]


def test_a_logarithmic_axis_that_spans_little_can_be_read(tmp_path):
    keys = {"scenarios": "massive-mimo[cells=1,users=2,p_max_dbw=-35]", "seeds": 2, "problems": "mean"}
    ww.compare(solvers=["newton", "full-power"], out=tmp_path, report=False, **keys)
    axes = ww.figures(tmp_path)["energy-mean"].axes[0]
    low, high = axes.get_xlim()
    assert high < 2 * low and sum(low <= tick <= high for tick in axes.get_xticks()) >= 3
