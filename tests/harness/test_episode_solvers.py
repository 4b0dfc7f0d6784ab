"""Every solver plays an episode, and each slot's powers are judged."""

import sys
import time
from dataclasses import dataclass

import numpy as np
import pytest

import wattwait as ww
from episodic import PAIR, TAKING_TURNS, lone_links, observations, playing
from support import needs_scip
from wattwait.solvers.registry import SOLVERS

SPECS = {name: name for name in SOLVERS if name != "file"} | {
    "pyomo": "pyomo[solver=ipopt]",
    "scip": "scip[time_limit=0.1]",
}
EVERY = [pytest.param(spec, marks=[needs_scip] * (name == "scip")) for name, spec in SPECS.items()]
NETWORKS = {
    "plain": PAIR,
    "infeasible": TAKING_TURNS,
    "with levels": PAIR.replace(levels=[0, 0.5, 1]),
    "with targets and a budget": PAIR.replace(min_sinr=1, p_total=1.5),
    "with an absent link": PAIR.replace(gain=[[8, 1], [2, 0]], arrival=[0.3, 0]),
}


@pytest.mark.parametrize("spec", EVERY)
def test_every_solver_plays_or_says_why_not(spec):
    statuses = set()
    for name, network in NETWORKS.items():
        problems = ["mean", "sum-rate"] + ["total-power"] * (network.min_sinr is not None)
        for problem in problems:
            result = ww.solve(network, problem=problem, solver=spec, slots=4, fading=0.5, csi_delay=1)
            statuses.add(result.status)
            assert result.status in ("solved", "unstable", "unsupported", "qos_missed", "constraint_missed"), name
            assert result.status == "solved" or result.message
            assert "withdrawn" not in result.message
    assert statuses & {"solved", "qos_missed"}


def test_a_solver_solves_each_slot_on_the_gains_that_it_sees():
    met = []

    def noting(problem):
        met.append((problem.network.beta + np.diag(problem.network.alpha), problem.seed))
        return problem.network.p_max

    ww.solve(PAIR, problem="sum-rate", solver=noting, slots=9, fading=0.5, csi_delay=2)
    gains, seeds = zip(*met, strict=True)
    assert (np.array(gains) == observations(PAIR, 9, fading=0.5, csi_delay=2)["gain"]).all()
    assert len(set(seeds)) == 9


def test_a_solver_keeps_its_last_powers_where_it_sees_no_feasible_ones():
    network = lone_links(0.9, 0.6)
    is_feasible = 1 - np.exp(-observations(network, 200, fading=0.0)["gain"].ravel()) > 0.6
    answers = iter(np.linspace(0.5, 1, 200))
    result = ww.solve(network, solver=lambda problem: [next(answers)], slots=200, fading=0.0)
    sent = np.append(0, np.linspace(0.5, 1, 200))[is_feasible.cumsum()]
    assert result.power[0] == pytest.approx(sent.mean(), rel=1e-12, abs=0)
    assert f"in {np.count_nonzero(~is_feasible)} of the slots" in result.message


def test_random_draws_again_in_each_slot_even_without_fading():
    result = ww.solve(PAIR, problem="sum-rate", solver="random", slots=400)
    assert result.power == pytest.approx([0.5, 0.5], abs=4.5 * 0.5 / 20)


@pytest.mark.parametrize("start", ["newton", "game", "max-min"])
@pytest.mark.parametrize("fading", [None, 0.7])
def test_fixed_is_the_policy_that_keeps_its_starts_powers(start, fading):
    power = ww.solve(PAIR, solver=start).power
    rules = {"false": lambda *_: power, "true": lambda _, __, seen: power * (seen["queue"] > 0)}
    for silent, rule in rules.items():
        fixed = ww.solve(PAIR, solver=f"fixed[start={start},silent={silent}]", slots=700, fading=fading)
        by_hand = ww.solve(PAIR, solver=playing(rule), slots=700, fading=fading)
        assert (fixed.value, fixed.delay, fixed.energy) == (by_hand.value, by_hand.delay, by_hand.energy)


def test_fixed_is_not_caught_at_the_equal_powers_of_a_symmetric_network():
    network = ww.generate("rayleigh", links=3, snr_db=20, fading=False)
    result = ww.solve(network, problem="sum-rate", slots=3)
    assert result.solver == "fixed"
    assert result.value == pytest.approx(np.log2(101), rel=1e-6, abs=0)


def test_fixed_keeps_a_given_start_or_a_simple_one():
    assert ww.solve(PAIR, start=[0.25, 0.5], slots=50).power == pytest.approx([0.25, 0.5], abs=1e-12)
    assert ww.solve(PAIR, solver="fixed[start=balanced]", slots=50).status == "solved"
    with pytest.raises(ww.InputError, match="the solver fixed keeps"):
        ww.solve(PAIR, solver="newton", start=[0.25, 0.5], slots=50)


@pytest.mark.parametrize(
    ("network", "problem", "cause"),
    [(PAIR, "sum-rate", "full buffers"), (PAIR.replace(levels=[0.5, 1]), "mean", "levels")],
)
def test_fixed_cannot_fall_silent_without_queues_or_a_level_of_zero(network, problem, cause):
    result = ww.solve(network, problem=problem, solver="fixed[silent=true]", slots=5)
    assert (result.status, cause in result.message) == ("unsupported", True)


def in_slot_7(answer, otherwise=(0.5, 0.5)):
    return playing(lambda slot, *_: answer if slot == 7 else otherwise)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ([0.5, np.nan], "not finite on link 1"),
        ([2, 0], "above p_max"),
        ([-1, 0], "negative"),
        ([1], "shape"),
        (None, "None"),
    ],
)
def test_an_invalid_power_ends_the_episode_and_is_reported_with_its_slot(answer, cause):
    result = ww.solve(PAIR, solver=in_slot_7(answer), slots=20)
    assert (result.status, result.value, result.throughput) == ("invalid", None, None)
    assert result.message.startswith("In slot 7: ")
    assert cause in result.message


def test_an_exception_and_a_solver_that_gives_up_are_reported_with_their_slot():
    raising = ww.solve(PAIR, solver=playing(lambda slot, *_: [0, 0 / (3 - slot)]), slots=20)
    assert (raising.status, "ZeroDivisionError" in raising.message, "In slot 3." in raising.message) == (
        "failed",
        True,
        True,
    )
    answers = iter([[1, 1], ww.Solution(None, status="failed", message="No luck.")])
    giving_up = ww.solve(PAIR, problem="sum-rate", solver=lambda problem: next(answers), slots=20)
    assert (giving_up.status, giving_up.message) == ("failed", "In slot 1: No luck.")


@pytest.mark.parametrize(
    ("keys", "cause"), [({"p_total": 1.2}, "p_total is exceeded"), ({"levels": [0, 0.5, 1]}, "off its")]
)
@pytest.mark.parametrize("problem", ["mean", "sum-rate"])
def test_a_miss_of_a_budget_or_a_level_in_one_slot_leaves_a_value_but_no_gap(keys, cause, problem):
    network = PAIR.replace(**keys)
    missing = ww.solve(network, problem=problem, solver=in_slot_7([0.9, 0.9]), slots=20)
    assert (missing.status, missing.gap, missing.value > 0) == ("constraint_missed", None, True)
    assert missing.message.startswith("In slot 7: ")
    assert cause in missing.message
    assert ww.solve(network, problem=problem, solver=in_slot_7([0.5, 0.5]), slots=20).status == "solved"


def test_silent_links_miss_a_budget_only_in_a_slot_in_which_they_send_together():
    network = lone_links([1 - 1e-15] * 2, 0.1, p_total=1.5)
    first = observations(network, 500)["queue"].all(axis=1).argmax()
    assert first > 0
    for slots, status in ((first, "solved"), (500, "constraint_missed")):
        result = ww.solve(network, solver="fixed[silent=true]", start=[1, 1], slots=slots)
        assert result.status == status
    assert result.message.startswith(f"In slot {first}: ")


def test_a_miss_of_a_target_in_one_slot_leaves_a_value_but_no_gap():
    result = ww.solve(PAIR.replace(min_sinr=1), problem="sum-rate", solver=in_slot_7([0.5, 0.01]), slots=20)
    assert (result.status, result.gap, result.qos_met) == ("qos_missed", None, 1 - 1 / 40)
    assert result.message.startswith("In slot 7: The target is missed on link 1")


def test_a_target_binds_only_a_link_with_a_packet_and_only_where_it_is_within_reach():
    network = lone_links(0.9, 0.3, min_sinr=1)
    assert ww.solve(network, solver="fixed[silent=true]", slots=500).qos_met == 1
    fading = ww.solve(network, solver="fixed[start=full-power,silent=true]", slots=2000, fading=0.0)
    assert fading.status == "solved"
    assert fading.qos_met == pytest.approx(np.exp(-1 / network.alpha[0]), abs=0.08)
    assert ww.solve(network, start=[0.9], slots=2000, fading=0.0).status == "qos_missed"


@pytest.mark.parametrize(("problem", "fading"), [("total-power", 0.0), ("sum-rate", 0.0), ("mean", None)])
def test_a_target_that_is_never_within_reach_is_missed(problem, fading):
    solver = "full-power" if problem == "mean" else None
    result = ww.solve(PAIR.replace(min_sinr=1e9), problem=problem, solver=solver, slots=20, fading=fading)
    assert (result.status, result.gap, result.qos_met) == ("qos_missed", None, 0)
    assert "never met on links 0, 1" in result.message


@pytest.mark.parametrize("problem", ["total-power", "efficiency"])
def test_a_solver_that_sees_the_true_gains_reaches_the_bound_although_fades_put_targets_out_of_reach(problem):
    gain = observations(PAIR, 30, problem="sum-rate", fading=0.0)["gain"]
    normalised = 2 * gain / gain.diagonal(axis1=1, axis2=2)[:, :, None]
    least_powers = np.linalg.solve(3 * np.eye(2) - normalised, 2 / gain.diagonal(axis1=1, axis2=2)[:, :, None])
    out_of_reach = np.count_nonzero(((least_powers < 0) | (least_powers > 1)).any(axis=1))
    assert 0 < out_of_reach < 30

    solver = "newton" if problem == "total-power" else "global"
    result = ww.solve(PAIR.replace(min_sinr=2), problem=problem, solver=solver, slots=30, fading=0.0)
    assert (result.status, result.gap < 2e-3) == ("solved", True)
    assert f"out of reach in {out_of_reach} of the slots" in result.message
    assert "proof" not in result.message


def test_a_target_does_not_bind_where_meeting_it_would_leave_the_slot_no_value():
    network = PAIR.replace(levels=[0, 0.3, 1], min_sinr=[0.5, 0])
    assert ww.solve(network, problem="min-rate", slots=12, fading=0.0).status == "solved"


def test_the_time_limit_also_holds_in_the_last_slot():
    slow_at_the_end = playing(lambda slot, network, _: time.sleep(0.02 * (slot == 2)) or network.p_max)
    result = ww.solve(PAIR, solver=slow_at_the_end, slots=3, time_limit=0.01)
    assert (result.status, result.value) == ("time_limit", None)


def test_an_exit_is_reported_with_its_slot():
    result = ww.solve(PAIR, solver=playing(lambda slot, *_: sys.exit(4) if slot == 2 else [1, 1]), slots=5)
    assert (result.status, "In slot 2." in result.message) == ("crashed", True)


def test_only_full_buffers_can_be_infeasible():
    out_of_reach = PAIR.replace(min_sinr=6)
    assert ww.solve(out_of_reach, problem="sum-rate", solver="full-power", slots=5).status == "infeasible"
    assert ww.solve(out_of_reach, problem="sum-rate", solver="full-power", slots=5, fading=0.0).value > 0
    absent = PAIR.replace(gain=[[8, 1], [2, 0]])
    assert ww.solve(absent, problem="min-rate", solver="full-power", slots=5, fading=0.0).status == "infeasible"
    assert ww.solve(absent, solver="full-power", slots=200, fading=0.0).status == "unstable"


@dataclass
class Counting(ww.Policy):
    share: float = 1.0
    slots: int = 0

    def prepare(self):
        self.is_ready = True

    def act(self, network, observation):
        self.slots += 1
        observation["gain"][:] = observation["queue"][:] = 0
        return self.share * network.p_max * (self.is_ready and self.slots <= 10)


def test_each_episode_gets_a_new_prepared_policy_whose_writes_change_nothing():
    policy = Counting(share=0.5)
    results = [ww.solve(PAIR, problem="sum-rate", solver=policy, slots=10) for _ in range(2)]
    assert policy.slots == 0
    for result in results:
        assert result.value == pytest.approx(ww.check(PAIR, [0.5, 0.5], problem="sum-rate").value, rel=1e-12, abs=0)


def test_an_observation_holds_no_more_than_its_own_numbers():
    def asserting(_slot, network, seen):
        assert sorted(seen) == ["gain", "power", "queue", "sinr"]
        assert all(array.base is None for array in seen.values())
        return network.p_max

    for problem in ("mean", "sum-rate"):
        assert ww.solve(PAIR, problem=problem, solver=playing(asserting), slots=20, fading=0.5).status == "solved"


def test_a_class_that_is_no_proper_policy_is_refused():
    class Forgetful(ww.Policy):
        pass

    class Narrow(ww.Policy):
        def act(self, observation):
            return 0

    with pytest.raises(ww.InputError, match=r"subclass of wattwait\.Policy"):
        ww.solve(PAIR, solver=lambda network, observation: network.p_max, slots=5)
    for kind in (Forgetful, Narrow):
        with pytest.raises(ww.InputError, match=r"must define act\(self, network, observation\)"):
            ww.solve(PAIR, solver=kind, slots=5)


def test_the_plot_of_an_episode_speaks_of_means_and_of_the_bound():
    title = ww.plot(PAIR, ww.solve(PAIR, problem="sum-rate", solver="full-power", slots=5)).get_suptitle()
    assert title.endswith("of the bound\nmeans over 5 slots")
