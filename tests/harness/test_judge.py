import numpy as np
import pytest

import wattwait as ww
from support import TWO_LINKS
from wattwait.harness.judging.gaps import WITHDRAWN
from wattwait.harness.judging.judge import judge, with_bound
from wattwait.harness.measuring.measure import RunLimits, assess_run, measure
from wattwait.harness.measuring.record import run_record
from wattwait.harness.measuring.supervisor import InProcess
from wattwait.harness.proving.following import SearchMonitor
from wattwait.solvers.base import Start
from wattwait.solvers.bounds.base import Proof
from wattwait.solvers.driver import TimedRun
from wattwait.solvers.newton.solver import Newton

NETWORK = ww.Network(**TWO_LINKS | {"p_max": 0.1})


@pytest.mark.parametrize(
    ("powers", "status"),
    [
        (np.float32([0.1, 0.1]), "solved"),
        ([[0.1], [0.1]], "solved"),
        ([0.1, 0.100001], "invalid"),
        ([0.1, -1e-3], "invalid"),
        ([0.1, np.inf], "invalid"),
        ([0.1], "invalid"),
        ([0.1, 0.1j], "invalid"),
        (["0.1", "0.1"], "invalid"),
        ([0.1, [0.1]], "invalid"),
        ([0.1, -1e-9], "unstable"),
    ],
)
def test_statuses(powers, status):
    result = ww.check(NETWORK, powers)
    assert result.status == status
    assert (result.cost is None) == bool(result.message) == (status != "solved")
    assert (result.energy is None) == (status == "invalid")


@pytest.mark.parametrize(("shortfall", "status"), [(5e-9, "solved"), (2e-8, "qos_missed")])
def test_thetas_tolerance(shortfall, status):
    network = ww.Network(gain=[[1e3]], noise=1, p_max=1, p_circuit=1e-3, rho=1e-3, theta=0.99)
    result = ww.check(network, [np.log(100) / 1e3 * (1 - shortfall)])
    assert (result.status, result.cost > 0) == (status, True)
    assert result.gap == (0 if status == "solved" else None)


def test_a_contradicted_bound_is_withdrawn():
    problem, solution = ww.Problem("mean", NETWORK), ww.Solution([0.1, 0.1])
    cost = problem.cost([0.1, 0.1])
    priced = judge(problem, solution).result
    assert with_bound(priced, Proof(cost / 2), cost).gap == 1
    assert with_bound(priced, Proof(cost / 2), cost / 3).message == WITHDRAWN
    result = with_bound(priced, Proof(cost * (1 + 1e-9)), cost)
    assert (result.lower_bound, result.gap, result.message) == (None, None, WITHDRAWN)


def test_stopping_short_is_still_priced_and_failing_is_not():
    problem = ww.Problem("mean", NETWORK)
    short, failed, odd = (
        judge(problem, ww.Solution([0.1, 0.1], status=status)).result for status in ("time_limit", "failed", "optimal")
    )
    assert (short.status, short.cost > 0, bool(short.message)) == ("time_limit", True, True)
    assert (failed.status, failed.cost, odd.status) == ("failed", None, "failed")


def test_medians_that_do_not_add_up_give_no_negative_time():
    solution = ww.Solution(NETWORK.p_max, trace=[(0.5, NETWORK.p_max)])
    done = TimedRun(solution, Start("given", NETWORK.p_max), seconds=3, seconds_build=2, seconds_solve=2, seconds_cpu=3)
    problem = ww.Problem("mean", NETWORK)
    measurement = assess_run(problem, None, done, RunLimits(), InProcess(SearchMonitor()))
    trace = run_record(problem, measurement, saw_true_network=True)["trace"]
    assert np.frombuffer(trace)[::2].tolist() == [0, 1.5, 3]


def test_a_bound_on_an_estimate_is_left_out_even_if_it_is_higher():
    measurements = [
        measure(ww.Problem("mean", NETWORK, seed), Newton(), RunLimits(csi_error=0.5), InProcess(SearchMonitor()))
        for seed in range(6)
    ]
    optimum = ww.solve(NETWORK).cost
    assert max(each.details["proof"].bound for each in measurements) > optimum
    assert [each.bracket.proof.bound for each in measurements] == pytest.approx([optimum] * 6, rel=1e-8, abs=0)
