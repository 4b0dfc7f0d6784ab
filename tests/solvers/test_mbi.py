import numpy as np
import pytest
from hypothesis import example, given

import wattwait as ww
from support import PROBLEMS, SEEDS, allowed, plain_cost, plain_success, random_network
from wattwait.models.problem import coefficients_of
from wattwait.solvers.kernels.progress import Limits, new_recorder
from wattwait.solvers.mbi.block_improvement import improve
from wattwait.solvers.mbi.solver import block_cost, run_stage
from wattwait.solvers.starts import STARTS


def step(problem, objective, power):
    """Take one iteration, and return the objective after it."""
    one_iteration = Limits(0.0, 1, np.inf)
    _, value = improve(coefficients_of(problem), objective, power, one_iteration, True, new_recorder(len(power)))
    return value


def along_each_block(network, power):
    trials = np.tile(power, (network.links, 6000, 1))
    for k in range(network.links):
        trials[k, :, k] = network.p_max[k] * np.geomspace(1e-9, 1, 6000)
    return trials.reshape(-1, network.links)


@given(SEEDS)
@example(4336)  # its start costs 1e242
def test_an_iteration_takes_the_best_point_of_the_best_block(seed):
    problem = ww.Problem("mean", random_network(seed), seed)
    start = STARTS["random"](problem, True)
    power = start.copy()
    step(problem, block_cost(problem, power), power)
    assert (power != start).sum() <= 1
    assert problem.cost(power) <= plain_cost(
        problem.network, "mean", along_each_block(problem.network, start)
    ).min() * (1 + 1e-9)


@given(SEEDS)
def test_an_epigraph_iteration_takes_the_best_point_that_keeps_t(seed):
    network = random_network(seed, theta=False)
    problem = ww.Problem("max", network, seed)
    power = STARTS["random"](problem, True)
    objective, trials = block_cost(problem, power), np.vstack([power, along_each_block(network, power)])
    level = objective.level[0]
    allowed = (
        network.rate * (plain_success(network, trials) - network.arrival) * level >= network.rho * (1 + 1e-13)
    ).all(axis=1)
    least = level + plain_cost(network.replace(rho=0), "max", trials[allowed]).min(initial=np.inf)
    assert problem.cost(power) >= step(problem, objective, power) * (1 - 1e-12) <= least * (1 + 1e-9)


def test_a_block_with_two_minima_gets_the_lower():
    # Link 0 can stay quiet for link 1's sake, or drown it.
    network = ww.Network(gain=[[10, 0], [1000, 10]], noise=1, p_max=1, p_circuit=2, rho=1e-5, rate=[1, 3])
    start = np.array([0.3, 1.0])
    costs = plain_cost(network, "mean", along_each_block(network, start)[:6000])
    dips = 1 + np.flatnonzero((costs[1:-1] < costs[:-2]) & (costs[1:-1] < costs[2:]))
    assert len(dips) == 2
    assert costs[dips[0]] < costs[dips[1]]
    problem = ww.Problem("mean", network)
    step(problem, block_cost(problem, start), start)
    assert plain_cost(network, "mean", start) <= costs.min()


@pytest.mark.parametrize("problem", PROBLEMS)
@given(SEEDS)
def test_the_objective_never_rises_and_skipping_changes_no_choice(problem, seed):
    network = ww.generate("massive-mimo", seed=seed, cells=2, users=4) if seed % 2 else random_network(seed)
    task = ww.Problem(problem, network, seed)
    start = STARTS["random"](task, True)
    power, objective, values = start.copy(), block_cost(task, start), [task.cost(start)]
    for _ in range(15):
        values.append(step(task, objective, power))
        assert task.cost(power) <= values[-1] * (1 + 1e-9)
        assert ww.check(network, power, problem=problem).status == "solved"
    assert (np.diff(values) <= 1e-10 * values[0]).all()
    ends = [start.copy(), start.copy()]
    for end, skip in zip(ends, (True, False), strict=True):
        run_stage(task, block_cost(task, start), end, Limits(1e-9, 150, np.inf), skip, new_recorder(network.links))
    np.testing.assert_allclose(*ends, rtol=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_mbi_stalls_on_max_and_the_smooth_variant_does_not(seed):
    network = ww.generate("massive-mimo", seed=seed, p_max_dbw=-40)
    faithful, smooth = (ww.solve(network, problem="max", solver=name) for name in ("mbi", "mbi-smooth"))
    assert smooth.gap < 1e-3
    assert (
        faithful.gap > 1e-2
        if faithful.start == "game"
        else faithful.cost <= ww.Problem("max", network).cost(allowed(network).max_min_point())
    )
