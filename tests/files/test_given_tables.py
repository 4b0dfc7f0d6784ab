"""Powers and keys from another file reach the link and the instance that their labels name."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wattwait as ww
from support import powers_in
from wattwait.files.networks.opening import read_stack
from wattwait.files.powers import Unanswered
from wattwait.files.reading import reading_from

pytestmark = pytest.mark.filterwarnings("error::wattwait.InputWarning", "ignore:.*are positions in that order")

VALUES = np.random.default_rng(0).uniform(0.1, 1, (6, 12)).round(3)
POWERS = VALUES[:, :3]
GAINS = np.eye(3) + 0.1 * VALUES[:, :9].reshape(6, 3, 3)
SHUFFLED = [5, 2, 1, 3, 0, 4]


@pytest.fixture(params=["t.csv", "t.xlsx"])
def save(request, tmp_path):
    def write(frame, **options):
        path = tmp_path / request.param
        (frame.to_csv if path.suffix == ".csv" else frame.to_excel)(path, **options)
        return path

    return write


def frame_of(values, ids=None, name="instance", prefix="power_"):
    return pd.DataFrame(values, index=ids).add_prefix(prefix).rename_axis(name)


def gains_with(tmp_path, ids, name="sample"):
    columns = [f"h_{rx}_{tx}" for rx in range(3) for tx in range(3)]
    pd.DataFrame(GAINS.reshape(6, 9), ids, columns).rename_axis(name).to_csv(tmp_path / "gains.csv")
    return tmp_path / "gains.csv"


def powers_for(gains, path, pick=None, column=None):
    stack = read_stack(gains, reading_from({"links": 3, "pick": pick}), {})
    return powers_in(path, column, Unanswered([3] * len(stack.picked), stack.picked, 6, ids=stack.ids))


def noises(gains, reference, **keys):
    return np.array([each.noise for each in ww.load_stack(gains, p_max=1, noise=f"@{reference}", **keys)])


@pytest.mark.parametrize("label", ["power_{}", "p{}", "link {}", "user_{}", "{}", "run2_p{}"])
@pytest.mark.parametrize(("first", "is_turned", "index"), [(0, False, False), (1, False, True), (0, True, True)])
def test_links_go_by_their_numbers(save, tmp_path, label, first, is_turned, index):
    frame = pd.DataFrame(VALUES, columns=[label.format(link + first) for link in range(12)]).sort_index(axis=1)
    path = save(frame.T if is_turned else frame, index=index)
    np.save(tmp_path / "g.npy", np.tile(np.eye(12), (6, 1, 1)))
    np.testing.assert_array_equal(powers_in(path, None, Unanswered([12] * 6)), VALUES)
    np.testing.assert_array_equal(noises(tmp_path / "g.npy", path), VALUES)


@pytest.mark.parametrize("name", ["link", "user", None])
@pytest.mark.parametrize("labels", [[2, 0, 1], ["ue3", "ue1", "ue2"]])
def test_one_networks_rows_go_by_link(save, tmp_path, name, labels):
    path = save(pd.Series(POWERS[0, [2, 0, 1]], labels, name="x").rename_axis(name))
    np.save(tmp_path / "g.npy", GAINS[0])
    np.testing.assert_array_equal(powers_in(path, None, Unanswered([3])), POWERS[:1])
    np.testing.assert_array_equal(noises(tmp_path / "g.npy", path), POWERS[:1])


def test_links_whose_numbers_do_not_tell(save):
    with pytest.raises(ww.InputError, match="order is not clear"):
        powers_in(save(pd.DataFrame(POWERS, columns=["p10", "p5", "p7"])), None, Unanswered([3] * 6))


@pytest.mark.parametrize("ids", [range(1, 7), SHUFFLED, [f"s{n}" for n in SHUFFLED], [40, 10, 30, 20, 60, 50]])
def test_rows_go_by_the_gains_own_ids(save, tmp_path, ids):
    gains, frame = gains_with(tmp_path, ids), frame_of(POWERS, ids)
    for rows in (frame, frame.iloc[::-1], frame.T, frame.stack().rename_axis(["instance", "link"]).iloc[::-1]):
        path = save(rows.rename("x").reset_index(), index=False) if rows.ndim == 1 else save(rows)
        np.testing.assert_array_equal(powers_for(gains, path), POWERS)
        np.testing.assert_array_equal(noises(gains, path, links=3), POWERS)
    np.testing.assert_array_equal(powers_for(gains, path := save(frame.iloc[2:5]), "2:5"), POWERS[2:5])
    with pytest.raises(ww.InputError, match="--pick 2:5"):
        powers_for(gains, path, "3:6")
    with pytest.raises(ww.InputError, match="no noise for the instance"):
        noises(gains, path, links=3)


def test_ids_in_binary_files(tmp_path):
    np.savez(gains := tmp_path / "g.npz", gain=GAINS, instance=SHUFFLED)
    np.savez(path := tmp_path / "p.npz", power=POWERS[::-1].T, sample=SHUFFLED[::-1])
    np.testing.assert_array_equal(powers_for(gains, path), POWERS)
    np.testing.assert_array_equal(noises(gains, f"{path}:power", variable="gain"), POWERS)


@pytest.mark.parametrize(
    ("own", "theirs", "name"),
    [(range(1, 7), range(6), "instance"), (range(6), range(1, 7), "instance"), (SHUFFLED, range(6), None)],
)
def test_ids_that_stay_in_doubt(save, tmp_path, own, theirs, name):
    for pick in (None, "1:5"):
        with pytest.raises(ww.InputError, match="Give both files the same ids"):
            powers_for(gains_with(tmp_path, own), save(frame_of(POWERS, theirs, name)), pick)


def test_an_index_that_can_only_count_the_rows(save, tmp_path):
    np.testing.assert_array_equal(powers_for(gains_with(tmp_path, range(1, 7)), save(pd.DataFrame(POWERS))), POWERS)


@pytest.mark.parametrize("labels", ["l.csv", "l.mat", "l.h5", "l.json", "l.npz"])
@pytest.mark.filterwarnings("ignore::wattwait.InputWarning")
def test_our_labels_go_by_position(tmp_path, labels):
    networks = ww.load_stack(gains := gains_with(tmp_path, SHUFFLED), links=3, noise=0.1, p_max=1)
    networks = [each.replace(p_max=powers) for each, powers in zip(networks, POWERS, strict=True)]
    ww.solve_stack(networks, problem="sum-rate", solver="full-power", out=tmp_path / labels)
    np.testing.assert_array_equal(powers_for(gains, tmp_path / labels), POWERS)


def test_check_and_compare_match_by_id(cli):
    gains, keys = gains_with(Path(), range(1, 7)), {"noise": 0.1, "p_max": 1}
    frame_of(POWERS, range(1, 7)).iloc[[4, 2, 3]].assign(status="optimal").to_csv("p.csv")
    table = ww.compare(networks=gains, links=3, pick="2:5", set=keys, problems="sum-rate", solvers="file[path=p.csv]")
    np.testing.assert_array_equal(table["power"].tolist(), POWERS[2:5])
    flags = ["--links", 3, "--set", "noise=0.1", "--set", "p_max=1", "--problem", "sum-rate", "--json"]
    checked = json.loads(cli("check", gains, *flags, "--pick", "2:5", "--powers", "p.csv").out)
    assert checked["power"] == POWERS[2:5].tolist()


def test_a_row_for_each_swept_value(save):
    path = save(pd.concat([frame_of(POWERS), frame_of(2 * POWERS)]))
    found = powers_in(path, None, Unanswered([3] * 12, range(6), 6, (2,)))
    np.testing.assert_array_equal(found, np.stack([POWERS, 2 * POWERS], axis=1).reshape(12, 3))


def test_powers_and_keys_among_other_columns(save, tmp_path):
    frame = pd.read_csv(gains_with(tmp_path, range(6))).join(frame_of(POWERS, prefix="p_"))
    path = save(frame.assign(sumrate=3.0, n0=VALUES[:, 5]), index=False)
    for column in (None, "p"):
        np.testing.assert_array_equal(powers_for(tmp_path / "gains.csv", path, column=column), POWERS)
    with pytest.warns(ww.InputWarning, match="sumrate"):
        np.testing.assert_array_equal(noises(path, f"{path}:n0", links=3, columns="1:10"), VALUES[:, [5, 5, 5]])
    with pytest.raises(ww.InputError, match=r"p .*p_opt .*FILE:NAME"):
        powers_in(save(frame.join(frame_of(POWERS, prefix="p_opt"))), None, Unanswered([3] * 6))


def test_a_column_of_a_long_table(save):
    rows = [(n, rx, tx, GAINS[n, rx, tx], POWERS[n, tx], VALUES[n, 3 + rx]) for n, rx, tx in np.ndindex(6, 3, 3)]
    path = save(pd.DataFrame(rows[::-1], columns=["sample", "rx", "tx", "gain", "power", "n0"]), index=False)
    np.testing.assert_array_equal(powers_in(path, None, Unanswered([3] * 6)), POWERS)
    with pytest.warns(ww.InputWarning, match=r"Not read from .*power.*n0"):
        np.testing.assert_array_equal(noises(path, f"{path}:n0"), VALUES[:, 3:6])


def test_a_key_for_each_of_as_many_instances_as_links(save, tmp_path):
    np.savez(tmp_path / "g.npz", gain=GAINS[:3], instance_axis=0)
    path = save(pd.DataFrame({"instance": [0, 1, 2], "noise": ["1 W", "2 W", "3 W"]}), index=False)
    assert noises(tmp_path / "g.npz", path).tolist() == [[1] * 3, [2] * 3, [3] * 3]


@pytest.mark.parametrize("row", [0, 1, 5])
def test_a_row_of_nan_with_no_index(save, row):
    powers = POWERS.copy()
    powers[row] = np.nan
    path = save(pd.DataFrame(powers), index=False)
    np.testing.assert_array_equal(powers_in(path, None, Unanswered([3] * 6)), powers)


def test_an_empty_row_that_could_be_a_gap_or_a_missing_answer(save):
    powers = POWERS.copy()
    powers[1] = np.nan
    with pytest.raises(ww.InputError, match="write NaN"):
        powers_in(save(pd.DataFrame(powers), index=False), None, Unanswered([3] * 5, range(5), 6))
