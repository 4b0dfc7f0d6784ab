"""A stack's networks are made in blocks, and must equal those that are made and validated one by one."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wattwait as ww
from support import SEEDS
from wattwait.files.networks import blocks
from wattwait.files.networks.sequence import check_all
from wattwait.models.network.digests import content_digest

COUNT, LINKS = 11, 4
UNITS = {"linear": lambda g: g, "db": lambda g: 10 * np.log10(g), "loss-db": lambda g: -10 * np.log10(g)}
UNITS["amplitude"] = lambda g: np.sqrt(g) * np.exp(1j * g)


def random_keys(rng, form, unit):
    def spread(*shape):
        return rng.uniform(0.1, 0.9, (COUNT, *shape)) if rng.random() < 0.5 else rng.uniform(0.1, 0.9, shape)

    gains = {form: rng.uniform(0.1, 0.9, (COUNT, 2 if form == "cell_gain" else LINKS, LINKS))}
    if form == "beta" or (form == "cell_gain" and rng.random() < 0.5):
        gains["alpha"] = spread(LINKS)
    gains |= {"phi": spread(LINKS)} if rng.random() < 0.5 else {}
    keys = {key: UNITS[unit](value) for key, value in gains.items()}
    if form == "beta":
        keys["beta"] *= 1 - np.eye(LINKS)
    keys |= {"serving": np.array([0, 1, 1, 0])} if form == "cell_gain" else {}
    keys |= {key: spread(LINKS) for key in ("noise", "p_max")}
    optional = [key for key in ("p_circuit", "weight", "arrival", "min_sinr", "p_total") if rng.random() < 0.25]
    return keys | {key: spread(*[LINKS] * (key != "p_total")) for key in optional}


def facts(network):
    allowed = ww.Problem("sum-rate", network).allowed
    power = np.linspace(0.1, 0.4, network.links)
    arrays = network.beta, network.sinr(power), network.interference.transposed_product(power), allowed.sinr_alone
    named = network.name, network.positions and {end: at.tolist() for end, at in network.positions.items()}
    return content_digest(network), allowed.feasible, allowed.p_max.tolist(), named, [each.tolist() for each in arrays]


@settings(max_examples=150)
@given(SEEDS, st.sampled_from(["gain", "beta", "cell_gain"]), st.sampled_from(list(UNITS)), st.booleans())
def test_blocks_give_the_networks_that_indexing_gives(tmp_path_factory, seed, form, unit, transposed):
    keys, path = random_keys(np.random.default_rng(seed), form, unit), tmp_path_factory.mktemp("stack") / "s.npz"
    np.savez(path, **keys | {form: keys[form].swapaxes(1, 2) if transposed else keys[form]})
    networks = ww.load_stack(path, gain_unit=unit, instance_axis=0, rows="transmitters" if transposed else "receivers")
    assert [facts(each) for each in networks] == [facts(networks[index]) for index in range(COUNT)]


@pytest.mark.parametrize("scenario", ["massive-mimo[cells=4,users=2]", "rayleigh[links=3]", "d2d[pairs=3]"])
def test_a_saved_set_comes_back_whole_without_checking_each(tmp_path, monkeypatch, scenario):
    originals = [ww.generate(scenario, seed=seed) for seed in range(COUNT)]
    ww.save(originals, tmp_path / "set.npz")
    networks, made = ww.load_stack(tmp_path / "set.npz"), []
    monkeypatch.setattr(blocks, "variant_of", lambda *parts, make=blocks.variant_of: made.append(1) or make(*parts))
    read = list(networks)
    assert len(made) == COUNT
    assert [facts(each) for each in read] == [facts(each) for each in originals]
    assert facts(pickle.loads(pickle.dumps(read[3]))) == facts(originals[3])
    assert facts(read[3].replace(p_max=7)) == facts(originals[3].replace(p_max=7))
    assert not read[3].alpha.flags.writeable


@settings(max_examples=150)
@given(SEEDS, st.sampled_from(["gain", "beta", "cell_gain"]), st.sampled_from([0, -1, np.nan, np.inf, 1e-80, 1e80]))
def test_a_block_is_refused_exactly_when_one_of_its_networks_is(tmp_path_factory, seed, form, odd):
    rng, path = np.random.default_rng(seed), tmp_path_factory.mktemp("stack") / "s.npz"
    keys = random_keys(rng, form, "linear")
    spoilt = keys[rng.choice([key for key, value in keys.items() if np.shape(value)[:1] == (COUNT,)])]
    spoilt[(position := int(rng.integers(1, COUNT)), *map(rng.integers, spoilt.shape[1:]))] = odd
    np.savez(path, **keys)

    def refusal(action):
        try:
            with warnings.catch_warnings(action="ignore", category=ww.InputWarning):
                action(ww.load_stack(path, instance_axis=0))
        except ww.InputError as error:
            return str(error)
        return None

    assert refusal(check_all) == refusal(list) == refusal(lambda networks: networks[position])


def test_slices_lists_and_masks_keep_the_instances_numbers(tmp_path):
    np.save(tmp_path / "g.npy", np.arange(1.0, 21).reshape(20, 1, 1))
    networks = ww.load_stack(tmp_path / "g.npy", instance_axis=0, noise=1, p_max=1, pick="5:15")
    for part, wanted in [
        (networks[::-4], [14, 10, 6]),
        (networks[[2, 0]], [7, 5]),
        (networks[np.arange(10) > 8], [14]),
    ]:
        assert part.instance.tolist() == [each.alpha[0] - 1 for each in part] == wanted
    assert networks[-1].alpha[0] == 15
    with pytest.raises(IndexError):
        networks[10]


@pytest.mark.parametrize("shape", [(5, 1, 3, 3), (5, 3, 3, 1), (1, 5, 3, 3), (5, 1, 1, 3, 3), (5, 3, 1, 3)])
def test_axes_of_length_1_are_dropped(tmp_path, shape):
    gains = np.random.default_rng(0).uniform(1, 2, (5, 3, 3))
    np.save(tmp_path / "g.npy", gains.reshape(shape))
    for keys in ({}, {"instance_axis": shape.index(5)}):
        networks = ww.load_stack(tmp_path / "g.npy", noise=1, p_max=1, **keys)
        assert [(each.beta + np.diag(each.alpha)).tolist() for each in networks] == gains.tolist()


def test_four_long_axes_are_refused(tmp_path):
    np.save(tmp_path / "g.npy", np.ones((5, 2, 3, 3)))
    with pytest.raises(ww.InputError, match="only three axes may be longer than 1"):
        ww.load_stack(tmp_path / "g.npy", noise=1, p_max=1)
