"""One suite for all solvers, across success functions, scenarios and problems."""

import numpy as np
import pytest

import wattwait as ww
from support import PROBLEMS, TWO_LINKS, FullExponential, OwnExponential, needs_scip, plain_cost
from wattwait.models.network.network import keys_of
from wattwait.models.scenarios.registry import SCENARIOS
from wattwait.solvers.registry import SOLVERS

SPECS = {name: name for name in SOLVERS if name != "file"}
SPECS |= {"pyomo": "pyomo[solver=ipopt]", "scip": "scip[time_limit=0.1]", "global": "global[gap=1e-3,time_limit=1]"}
EVERY = [pytest.param(spec, marks=[needs_scip] * (name == "scip")) for name, spec in SPECS.items()]
SECOND_ORDER = ("newton", "ipopt", "ipopt-direct", "scipy", "pyomo")
SUCCESS = {
    "exponential": {"delta": 0.7},
    "shannon": {"kind": "shannon", "bandwidth": 0.5},
    "sigmoid": {"kind": "sigmoid", "bits": 4},
}
SIZES = {
    "massive-mimo": {"cells": 2, "users": 2},
    "hetnet": {"users": 2, "small_cells": 1},
    "d2d": {"users": 2, "pairs": 2},
    "full-duplex": {"pairs": 2},
    "cell-free": {"users": 4, "pilots": 2},
}


def assert_sound(network, problem, spec):
    result, best = ww.solve(network, problem=problem, solver=spec), ww.solve(network, problem=problem)
    if result.status == "unsupported":
        assert spec.startswith("mbi")
        assert not network.rho.any()
        assert "global" in result.message
        return
    assert ((result.power >= 0) & (result.power <= network.p_max)).all()
    if spec in ("game", "full-power"):
        assert result.status in ("solved", "unstable", "qos_missed")
    else:
        # SLSQP's line search can end on rounding at the optimum. It is held to the same gap below.
        assert result.status in ("solved", "time_limit" * ("time_limit" in spec), "inaccurate" * (spec == "scipy"))
        assert result.cost == pytest.approx(
            plain_cost(network.replace(theta=None), problem, result.power), rel=1e-10, abs=0
        )
        assert "withdrawn" not in result.message
    if spec.startswith(SECOND_ORDER) and best.gap is not None and best.gap < 1e-8:
        assert result.gap < 1e-6


@pytest.mark.parametrize("spec", EVERY)
@pytest.mark.parametrize("kind", SUCCESS)
def test_scenarios_and_success_functions(spec, kind):
    for name in SCENARIOS:
        for problem in PROBLEMS:
            assert_sound(
                ww.generate(name, **SIZES.get(name, {"links": 4})).replace(success=SUCCESS[kind]), problem, spec
            )


@pytest.mark.parametrize("spec", EVERY)
@pytest.mark.parametrize("problem", PROBLEMS)
def test_uneven_links_one_link_and_free_delay(spec, problem):
    plain = ww.generate("massive-mimo", cells=2, users=2)
    uneven = plain.replace(rho=[0.01, 0.02, 0.03, 0.015], rate=[1e6, 2e6, 3e6, 5e5], inefficiency=[1, 4, 2, 3])
    with_theta = uneven.replace(theta=[0.5, 0.9999, 0.99, 0.999])
    for network in (
        uneven,
        with_theta,
        ww.generate("massive-mimo", cells=1, users=1),
        plain.replace(rho=0),
        with_theta.replace(rho=0),
    ):
        assert_sound(network, problem, spec)


@pytest.mark.parametrize("spec", [spec for name, spec in SPECS.items() if name != "scip"])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_unit_of_gains_and_noise_does_not_matter(spec, problem):
    network = ww.generate("massive-mimo", cells=2, users=3)
    usual = ww.solve(network, problem=problem, solver=spec)
    for factor in (1e-13, 1e13):
        scaled = network.replace(
            **{key: factor * keys_of(network)[key] for key in ("alpha", "phi", "cell_gain", "noise")}
        )
        np.testing.assert_allclose(ww.solve(scaled, problem=problem, solver=spec).power, usual.power, rtol=1e-9)


@pytest.mark.parametrize(
    "spec", ["game", "mbi", "mbi-smooth", "newton", "global", "ipopt", "ipopt-direct", "scipy", "max-min"]
)
@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_users_success_function_runs_the_same_code(spec, problem):
    built_in = ww.Network(**TWO_LINKS | {"p_max": 5e-4}, rho=0.01)
    expected = ww.solve(built_in, problem=problem, solver=spec)
    full, bare = (
        ww.solve(built_in.replace(success=own), problem=problem, solver=spec)
        for own in (FullExponential(), OwnExponential())
    )
    assert (full.cost, full.lower_bound) == pytest.approx((expected.cost, expected.lower_bound), rel=1e-7, abs=0)
    if spec in ("ipopt", "global"):
        assert bare.status == "unsupported"
    else:
        assert bare.cost == pytest.approx(expected.cost, rel=1e-7, abs=0)
        assert bare.lower_bound is None
        assert "curvature_bound" in bare.message


@pytest.mark.parametrize("name", ["game", "mbi", "newton", "ipopt", "ipopt-direct", "scipy"])
def test_limits_and_starts(name):
    network = ww.generate("massive-mimo", p_max_dbw=-10)
    assert ww.solve(network, solver=f"{name}[max_iterations=1]").status in ("iteration_limit", "unstable")
    hurried = ww.solve(network, solver=f"{name}[tol=1e-30]", time_limit=1e-6)
    assert (hurried.status, hurried.cost > 0) == ("time_limit", True)
    for start in ("random", "max-min"):
        result = ww.solve(network, solver=f"{name}[start={start}]")
        assert (result.status, result.start) == ("solved", start)


def test_an_infeasible_start_falls_back_and_says_so():
    network = ww.generate("massive-mimo", theta=0.99)
    assert ww.solve(network, solver="game").status == "qos_missed"
    assert ww.solve(network, solver="mbi").start == "max-min"
