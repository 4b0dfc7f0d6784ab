import numpy as np
import pytest
from hypothesis import given

import wattwait as ww
from support import PROBLEMS, SEEDS, random_network
from wattwait.solvers.log_form import LogForm
from wattwait.solvers.starts import STARTS


def differences(function, point, step=1e-6):
    return np.array(
        [(function(point + move) - function(point - move)) / (2 * step) for move in step * np.eye(len(point))]
    ).T


@pytest.mark.parametrize("name", PROBLEMS)
@given(SEEDS)
def test_the_peers_get_exact_derivatives(name, seed):
    network = random_network(seed)
    form = LogForm(ww.Problem(name, network, start=STARTS["random"](ww.Problem(name, network, seed), True)))
    point = form.initial
    multipliers = np.random.default_rng(seed).normal(size=len(form.constraints(point)))

    def lagrangian_gradient(at):
        return 0.7 * form.gradient(at) + (multipliers @ form.jacobian(at) if form.constrained else 0)

    pairs = [(form.gradient(point), form.objective), (form.hessian(point, multipliers, 0.7), lagrangian_gradient)]
    pairs += [(form.jacobian(point), form.constraints)] if form.constrained else []
    assert form.objective(point) == pytest.approx(1)
    for exact, function in pairs:
        np.testing.assert_allclose(exact, differences(function, point), atol=1e-5 * (np.abs(exact).max() + 1e-3))
