"""The keys weight, min_sinr, min_rate, p_total and budgets of a Network."""

import pickle

import numpy as np
import pytest

import wattwait as ww
from wattwait.models.network.digests import content_digest
from wattwait.models.network.network import budgets_of, circuit_power, has_own_p_max

BARE = {"gain": np.eye(3) + 0.125, "noise": 1}
PAIR = {"links": [0, 1], "limit": 2}


def test_targets_are_linear_or_in_decibels():
    network = ww.Network(**BARE, p_max=1, min_sinr=["10 dB", 0, "−10dB"], min_rate=2)
    assert network.min_sinr == pytest.approx([10, 0, 0.1], rel=1e-12, abs=0)
    assert (network.min_rate.tolist(), network.weight.tolist()) == ([2] * 3, [1] * 3)
    assert (network.p_total, network.budgets, network.p_circuit) == (None, [], None)
    assert circuit_power(network).tolist() == [0] * 3


def test_budgets_are_rows_after_the_total():
    network = ww.Network(**BARE, p_total="4 W", budgets=[PAIR, {"weights": [0, 2, 0.5], "limit": 1}])
    budgets = budgets_of(network)
    assert (budgets.weights.tolist(), budgets.limits.tolist()) == ([[1, 1, 1], [1, 1, 0], [0, 2, 0.5]], [4, 2, 1])
    assert [budgets.name(row) for row in range(3)] == ["p_total", "budgets[0]", "budgets[1]"]
    assert (network.p_max.tolist(), has_own_p_max(network)) == ([2, 0.5, 2], False)


def test_p_max_follows_the_budgets_unless_it_was_given():
    network = ww.Network(**BARE, p_total=4, budgets=PAIR)
    assert network.replace(p_total=8).p_max.tolist() == [2, 2, 8]
    assert network.replace(budgets=None).p_max.tolist() == [4, 4, 4]
    assert network.replace(p_max=3).replace(p_total=8).p_max.tolist() == [3, 3, 3]
    assert network.replace(p_max=3).replace(p_max=None).p_max.tolist() == [2, 2, 4]
    with pytest.raises(ww.InputError, match="No budget limits link 2"):
        network.replace(p_total=None)
    with pytest.raises(ww.InputError, match="Give all the budgets"):
        network.replace(**{"budgets.0.limit": 1})


@pytest.mark.parametrize("weight", [-0.0, 5e-324])
def test_a_vanishing_weight_does_not_limit_its_link(weight):
    assert ww.Network(**BARE, p_total=4, budgets={"weights": [1, 1, weight], "limit": 2}).p_max.tolist() == [2, 2, 4]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"weight": [1, -1, 1]}, "weight.*link 1.*is -1"),
        ({"weight": "3 dB"}, "real number"),
        ({"min_sinr": -3}, '"-3 dB"'),
        ({"min_sinr": "5 dBm"}, "not a ratio"),
        ({"min_sinr": "9999 dB"}, "finite"),
        ({"min_rate": 1e6}, "bit/s/Hz"),
        ({"min_rate": -1}, "from 0"),
        ({"p_total": [1, 2, 3]}, "one power"),
        ({"p_total": -10}, '"-10 dBm"'),
        ({"p_total": "3 dB"}, "not a power"),
        ({"p_max": None}, "lacks p_max"),
        ({"budgets": 3}, "list of tables"),
        ({"budgets": [PAIR, 3]}, r"budgets\[1\] is 3"),
        ({"budgets": {"links": [0]}}, "needs a limit"),
        ({"budgets": PAIR | {"weights": 1}}, "either links or weights"),
        ({"budgets": {"link": [0], "limit": 1}}, "Did you mean 'links'"),
        ({"budgets": PAIR | {"limit": 0}}, "positive"),
        ({"budgets": PAIR | {"links": []}}, "limits no link"),
        ({"budgets": PAIR | {"links": [2, 3]}}, "from 0 to 2.*--index-base 1"),
        ({"budgets": PAIR | {"links": [-1]}}, "from 0 to 2"),
        ({"budgets": PAIR | {"links": [0.5]}}, "holds 0.5"),
        ({"budgets": PAIR | {"links": [1, 1, 0]}}, "link 1 twice"),
        ({"budgets": PAIR | {"links": [True, False]}}, "real number"),
        ({"budgets": {"weights": [1, 1], "limit": 1}}, "2 entries"),
        ({"budgets": {"weights": [1, -1, 0], "limit": 1}}, "at least 0"),
    ],
)
def test_bad_input_names_its_cause(changes, words):
    with pytest.raises(ww.InputError, match=words):
        ww.Network(**BARE | {"p_max": 1} | changes)


def test_the_arrays_are_its_own_and_read_only_also_after_pickling():
    given = np.array([1.0, 2.0, 3.0])
    network = ww.Network(**BARE, weight=given, min_sinr=given, min_rate=given, budgets={"weights": given, "limit": 1})
    digest = content_digest(network)
    given *= 2
    network.budgets[0]["limit"] = 5
    for each in (network, pickle.loads(pickle.dumps(network))):
        arrays = each.weight, each.min_sinr, each.min_rate, each.p_max, each.budgets[0]["weights"]
        assert not any(array.flags.writeable for array in (*arrays, budgets_of(each).limits))
        assert (content_digest(each), has_own_p_max(each), each.p_circuit) == (digest, False, None)


def test_a_network_of_format_1_keeps_the_digest_that_seeds_its_runs():
    network = ww.Network(gain=[[4, 1], [3, 6]], noise=1, p_max=2, p_circuit=0.5)
    for same in (network, network.replace(weight=1, min_sinr=0, min_rate=0, budgets=[])):
        assert content_digest(same) == "c982309518930ad4065f9ae01a7efa00"
    assert content_digest(network.replace(theta=0.5, phi=[0, 0.25])) == "94bff2e8f0c3420f70645cf23e603705"


def test_every_key_changes_the_digest():
    changes = [{}, {"p_circuit": 0}, {"p_total": 1, "p_max": None}, {"budgets": PAIR}]
    changes += [{key: value} for key in ("weight", "min_sinr", "min_rate", "p_total") for value in (2, 3)]
    changes += [{"p_total": 1}, {"budgets": {"weights": 1, "limit": 2}}, {"budgets": PAIR | {"limit": 3}}]
    assert len({content_digest(ww.Network(**BARE | {"p_max": 1} | each)) for each in changes}) == len(changes)
