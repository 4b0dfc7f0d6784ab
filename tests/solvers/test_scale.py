import tracemalloc

import numpy as np
import pytest

import wattwait as ww
from support import PROBLEMS
from wattwait.models.network.coupling.systems import solve_coupled
from wattwait.solvers.kernels.newton_system import MOST_DIRECT_LINKS


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(
    "options",
    [
        {"cells": 12},
        {"cells": 12, "p_max_dbw": -40},
        {"cells": 2, "users": 40, "antennas": 512},
        {"cells": 12, "theta": 0.98, "rho": 0.01},
    ],
)
def test_conjugate_gradients_prove_the_optimum_in_either_form(problem, options):
    cells = ww.generate("massive-mimo", **options)
    assert cells.links > MOST_DIRECT_LINKS
    structured, dense = (ww.solve(network, problem=problem) for network in (cells, cells.replace(beta=cells.beta)))
    assert (structured.status, dense.status) == ("solved", "solved")
    assert max(structured.gap, dense.gap) < 1e-9
    assert structured.cost == pytest.approx(dense.cost, rel=1e-9, abs=0)
    assert ww.solve(cells, problem=problem, solver="ipopt").gap < 1e-7


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(
    "success", [{"kind": "shannon", "bandwidth": 1}, {"kind": "sigmoid", "bits": 3}, {"delta": 0.15}]
)
def test_large_networks_that_are_not_convex(problem, success):
    network = ww.generate("hetnet", users=20, small_cells=25, rho=1e-3).replace(success=success)
    ours, theirs = (ww.solve(network, problem=problem, solver=solver) for solver in ("newton", "ipopt[start=newton]"))
    assert ours.status == "solved"
    assert ours.cost <= theirs.cost * (1 + 1e-7)


def test_blocked_elimination():
    network = ww.generate("interference-channel", links=150, cross_gain_db=-140)
    scale = 0.1 / network.alpha
    expected = np.linalg.solve(np.eye(150) - scale[:, None] * network.beta, scale * network.noise)
    np.testing.assert_allclose(solve_coupled(network.interference, scale, network.noise), expected, rtol=1e-10)


@pytest.mark.parametrize(("problem", "solver"), [("mean", "newton"), ("max", "newton"), ("mean", "game")])
def test_a_network_of_cells_never_becomes_a_full_matrix(problem, solver):
    ww.solve(ww.generate("massive-mimo"), problem=problem, solver=solver)
    tracemalloc.start()
    try:
        network = ww.generate("massive-mimo", cells=250)
        result = ww.solve(network, problem=problem, solver=solver)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * network.links**2
    assert result.gap < (1e-8 if solver == "newton" else 1)


@pytest.mark.parametrize("seed", range(3))
def test_a_problem_that_is_not_convex_is_solved_past_the_size_that_is_factorised(seed):
    network = ww.generate("rayleigh", links=MOST_DIRECT_LINKS + 6, seed=seed)
    ours = ww.solve(network, problem="max")
    polished = ww.solve(network, problem="max", solver="scipy", start=ours.power)
    assert ours.status == "solved"
    assert ours.cost <= polished.cost * (1 + 1e-6)
