"""A default tolerance reaches the optimum, and a looser one stops sooner."""

import pytest

import wattwait as ww


@pytest.mark.parametrize(
    "scenario",
    [
        "massive-mimo[cells=1]",
        "massive-mimo[cells=4]",
        "massive-mimo[cells=9]",
        "massive-mimo[cells=4,p_max_dbw=10]",
        "massive-mimo[cells=4,p_max_dbw=-40]",
        "d2d",
        "cell-free",
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_mbi_by_default_is_within_1e_6_of_the_proven_optimum_on_mean(scenario, seed):
    result = ww.solve(ww.generate(scenario, seed=seed), solver="mbi")
    assert (result.status, result.gap <= 1e-6) == ("solved", True)


def test_the_stall_of_mbi_on_max_is_no_matter_of_tolerance():
    network = ww.generate("massive-mimo", p_max_dbw=-40)
    usual, strict = (ww.solve(network, problem="max", solver=spec) for spec in ("mbi", "mbi[tol=1e-14]"))
    assert strict.gap > 0.01
    assert usual.gap < 1.05 * strict.gap


@pytest.mark.parametrize(
    ("spec", "problem"),
    [
        ("ipopt[tol={}]", "mean"),
        ("ipopt[tol={}]", "max"),
        ("ipopt[tol={}]", "sum-rate"),
        ("ipopt-direct[tol={}]", "mean"),
        ("newton[tol={}]", "mean"),
        ("newton[tol={}]", "sum-rate"),
        ("scipy[tol={}]", "mean"),
        ("mbi[tol={}]", "mean"),
        ("mbi-smooth[tol={}]", "mean"),
        ("game[tol={}]", "mean"),
        ("pricing[tol={}]", "mean"),
        ("wmmse[tol={}]", "sum-rate"),
        ("fractional[tol={}]", "efficiency"),
    ],
)
def test_a_loose_tolerance_takes_fewer_steps(spec, problem):
    network = ww.generate("massive-mimo", cells=2)
    loose, tight = (ww.solve(network, problem=problem, solver=spec.format(tol)) for tol in (0.1, 1e-10))
    assert loose.iterations < tight.iterations
