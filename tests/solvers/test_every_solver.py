"""One suite for all solvers, across success functions, scenarios and problems."""

import numpy as np
import pytest

import wattwait as ww
from constrained import ALL_PROBLEMS, NOT_CONVEX, constrained_network, is_allowed, plain_budgets, plain_value
from support import PROBLEMS, TWO_LINKS, FullExponential, OwnExponential, needs_scip, plain_cost
from wattwait.models.network.network import keys_of
from wattwait.models.scenarios.registry import SCENARIOS
from wattwait.solvers.registry import SOLVERS

POLICIES = [name for name, kind in SOLVERS.items() if kind.traits.is_policy]
"""These give no one answer. `tests/harness/test_episode_solvers.py` plays them, with all the others."""
SPECS = {name: name for name in SOLVERS if name not in ("file", "local-search", *POLICIES)}
SPECS |= {"pyomo": "pyomo[solver=ipopt]", "scip": "scip[time_limit=0.1]", "global": "global[gap=1e-3,time_limit=1]"}
EVERY = [pytest.param(spec, marks=[needs_scip] * (name == "scip")) for name, spec in SPECS.items()]
PAPERS_METHODS = ("game", "mbi", "mbi-smooth")
SCHEDULERS = ("fplinq", "itlinq", "greedy")
NOT_FOR_QUEUES = ("wmmse", "fractional", "foschini-miljanic", *SCHEDULERS)
BLIND_TO_LIMITS = ("random", "rounded")
"""These choose on or off on any problem, and leave it to the judge to find a missed limit."""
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
    "hexagonal": {"cells": 2, "links": 4},
}


def assert_sound(network, problem, spec):
    result = ww.solve(network, problem=problem, solver=spec)
    best = ww.solve(network, problem=problem, solver="newton")
    if spec in NOT_FOR_QUEUES or (spec == "least-power" and network.theta is None):
        assert result.status == "unsupported"
        return
    if result.status == "unsupported":
        assert spec.startswith("mbi")
        assert not network.rho.any()
        assert "global" in result.message
        return
    assert ((result.power >= 0) & (result.power <= network.p_max)).all()
    if spec in ("game", "full-power", *BLIND_TO_LIMITS):
        assert result.status in ("solved", "unstable", "qos_missed")
    else:
        # SLSQP's line search can end on rounding at the optimum. It is held to the same gap below.
        # Pricing can go on creeping along a direction in which the cost is flat.
        short = {"scipy": "inaccurate", "pricing": "iteration_limit"}.get(spec)
        assert result.status in ("solved", "time_limit" * ("time_limit" in spec), short)
        assert result.cost == pytest.approx(
            plain_cost(network.replace(theta=None), problem, result.power), rel=1e-10, abs=0
        )
        assert "withdrawn" not in result.message
    # A local method must reach the optimum wherever the certificate alone shows that the cost is convex enough.
    if spec.startswith(SECOND_ORDER) and best.gap < 1e-8:
        assert result.gap < 1e-6
    if spec == "pricing" and best.gap < 1e-8:
        assert result.gap < 1e-4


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


@pytest.mark.parametrize("spec", [*EVERY, "local-search"])
@pytest.mark.parametrize("problem", ["mean", "sum-rate"])
def test_levels_are_kept_or_refused(spec, problem):
    network = ww.generate("massive-mimo", cells=1, users=3).replace(levels=[0, 0.3, 0.9], sinr_gap=2, sinr_cap=20)
    result = ww.solve(network, problem=problem, solver=spec)
    if result.status == "unsupported":
        assert "rounded" in result.message or (spec in SCHEDULERS and problem == "mean")
    else:
        assert set(result.power) <= set(network.levels * network.p_max[0])
        assert "withdrawn" not in result.message


def takes(spec, problem, targets, budgets, network):
    if spec in PAPERS_METHODS:
        return problem in PROBLEMS and not budgets
    if spec in SCHEDULERS:
        return problem == "sum-rate" and not targets and not budgets
    rules = {
        "wmmse": problem == "sum-rate" and not targets,
        "fractional": problem in NOT_CONVEX,
        "least-power": targets,
        "foschini-miljanic": problem == "total-power" and not network.budgets,
        "pricing": problem not in ("min-rate", "total-power") and not network.budgets,
    }
    return rules.get(spec, True)


@pytest.mark.parametrize("spec", EVERY)
@pytest.mark.parametrize("problem", ALL_PROBLEMS)
def test_a_constraint_is_honoured_or_refused(spec, problem):
    for seed, (targets, budgets) in enumerate([(False, False), (False, True), (True, False), (True, True)]):
        if problem in PROBLEMS and not budgets:
            continue
        network = constrained_network(seed, problem, 3, targets, budgets)
        result = ww.solve(network, problem=problem, solver=spec)
        if not takes(spec, problem, targets or problem == "total-power", budgets, network):
            assert result.status == "unsupported"
        elif spec in BLIND_TO_LIMITS:
            assert ((result.power == 0) | (result.power == network.p_max)).all()
            is_missed = result.status in ("constraint_missed", "qos_missed", "unstable")
            assert is_missed or is_allowed(network, result.power, 1e-8)
        elif spec == "full-power":
            assert all(row @ result.power <= limit * (1 + 1e-12) for row, limit in plain_budgets(network))
            assert (result.status in ("qos_missed", "unstable")) or is_allowed(network, result.power, 1e-8)
        else:
            may_stop_short = spec == "scipy"
            assert result.status in ("solved", "time_limit" * ("time_limit" in spec), "inaccurate" * may_stop_short)
            assert is_allowed(network, result.power, 1e-8)
            # A queue that is only just stable has a delay of few digits.
            rel = 1e-7 if spec == "least-power" else 1e-10
            assert result.value == pytest.approx(plain_value(network, problem, result.power), rel=rel, abs=0)
            assert "withdrawn" not in result.message


@pytest.mark.parametrize(
    ("spec", "problem"),
    [
        # The seed of `random` is a hash of the network's numbers.
        *(
            (spec, each)
            for spec in SPECS.values()
            for each in PROBLEMS
            if spec not in (SPECS["scip"], "random", *NOT_FOR_QUEUES)
        ),
        *((spec, "sum-rate") for spec in ("wmmse", *SCHEDULERS)),
        *(("fractional", each) for each in NOT_CONVEX),
    ],
)
def test_the_unit_of_gains_and_noise_does_not_matter(spec, problem):
    network = ww.generate("massive-mimo", cells=2, users=3).replace(theta=0.9 if spec == "least-power" else None)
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
