"""Agents play one round in each slot of an episode."""

import numpy as np
import pytest

import wattwait as ww
from episodic import PAIR, observations

IMPAIRED = "order=random,active=0.7,loss=0.2,delay=1,bits=6,sinr_error_db=1,price_error_db=1"


def noting_agent(notes):
    """An agent that sends another power in each slot, announces a price of 1, and notes all that it is given."""

    class Noting(ww.Agent):
        def announce(self, link, power, sinr):
            return ww.Announcement(price=1.0)

        def update(self, link, power, sinr, heard):
            notes.append((link.alpha, link.phi, power, sinr, heard.price))
            return (0.6 + link.index / 7) * power + 0.05

    return Noting


@pytest.mark.parametrize("options", ["order=synchronous", IMPAIRED])
@pytest.mark.parametrize("keys", [{}, {"sinr_gap": 2, "weight": [1, 0, 2]}])
def test_without_fading_the_slots_send_the_powers_of_a_static_runs_rounds(options, keys):
    network = ww.Network(gain=[[8, 5, 1], [6, 6, 2], [3, 1, 9]], noise=1, p_max=1, p_circuit=0.1, **keys)
    slots = 6
    by_round = [
        ww.solve(network, problem="efficiency", solver=f"pricing[{options},max_iterations={rounds}]")
        for rounds in range(1, slots + 1)
    ]
    episode = ww.solve(network, problem="efficiency", solver=f"pricing[{options}]", slots=slots)
    assert episode.power == pytest.approx(np.mean([run.power for run in by_round], axis=0), rel=1e-12, abs=0)
    assert episode.value == pytest.approx(np.mean([run.value for run in by_round]), rel=1e-12, abs=0)
    assert (episode.messages, episode.tree_messages) == (by_round[-1].messages, by_round[-1].tree_messages)


@pytest.mark.parametrize("order", ["synchronous", "sequential"])
@pytest.mark.parametrize("csi_delay", [0, 3])
def test_agents_measure_and_hear_on_the_gains_that_they_see(csi_delay, order):
    network = PAIR.replace(phi=[0.5, 0.25])
    notes = []
    ww.solve(network, solver=noting_agent(notes)(order=order), slots=8, fading=0.5, csi_delay=csi_delay)
    alpha, phi, power, sinr, price = np.array(notes).reshape(8, 2, 5).transpose(2, 0, 1)

    gain = observations(network, 8, fading=0.5, csi_delay=csi_delay)["gain"]
    assert (alpha == gain[:, [0, 1], [0, 1]]).all()
    assert phi == pytest.approx(network.phi * alpha / network.alpha, rel=1e-12, abs=0)
    assert price == pytest.approx(gain[:, [1, 0], [0, 1]], rel=1e-12, abs=0)
    first_links_sinr = alpha[:, 0] * power[:, 0] / (1 + phi[:, 0] * power[:, 0] + gain[:, 0, 1] * power[:, 1])
    assert sinr[:, 0] == pytest.approx(first_links_sinr, rel=1e-12, abs=0)


def test_with_gains_that_are_one_slot_old_an_agent_is_given_the_sinr_that_it_really_had():
    notes = []
    result = ww.solve(PAIR, solver=noting_agent(notes), slots=8, fading=0.5, csi_delay=1)
    ww.solve(PAIR, solver=noting_agent(notes), slots=9, fading=0.5, csi_delay=1)
    given_after_each_slot = np.array(notes[-16:]).reshape(8, 2, 5)[:, :, 3]
    assert result.sinr == pytest.approx(given_after_each_slot.mean(axis=0), rel=1e-12, abs=0)


class Breaking(ww.Agent):
    """Link 1 gives the reply `last` in slot 3."""

    def __init__(self, last):
        self.last = last
        self.slot = -1

    def update(self, link, power, sinr, heard):
        self.slot += 1
        return 1 / self.last if (self.slot, link.index) == (3, 1) else power


def test_an_agents_fault_is_reported_with_its_slot_and_its_link():
    invalid = ww.solve(PAIR, solver=Breaking(0.5), slots=10)
    assert invalid.status == "invalid"
    assert invalid.message.startswith("In slot 3: Link 1 returned the power 2, which is above p_max.")
    failed = ww.solve(PAIR, solver=Breaking(0), slots=10)
    assert failed.status == "failed"
    assert "In slot 3. On link 1." in failed.message


def test_agents_cannot_be_asked_for_several_rounds_in_a_slot():
    result = ww.solve(PAIR, solver="pricing[max_iterations=10]", slots=10)
    assert (result.status, "one round in each slot" in result.message) == ("unsupported", True)


def test_a_study_gives_a_users_agents_the_numbers_that_solve_gives():
    settings = {"slots": 40, "fading": 0.9, "csi_delay": 1}
    solvers = ["pricing", noting_agent([])(loss=0.5)]
    table = ww.compare(networks=PAIR, problems="sum-rate", solvers=solvers, **settings)
    alone = [ww.solve(PAIR, problem="sum-rate", solver=solver, **settings) for solver in solvers]
    assert sorted(zip(table["value"], table["messages"], strict=True)) == sorted((r.value, r.messages) for r in alone)
    assert ["steady gains" in result.message for result in alone] == [True, False]
    assert alone[1].messages == 2 * 40
