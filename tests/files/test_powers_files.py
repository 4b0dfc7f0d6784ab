"""Each instance gets its own powers, however the file lays them out."""

import itertools
import json
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import wattwait as ww
from matlab_files import cells
from support import powers_in, write_json
from wattwait.files.powers import Unanswered, read_powers
from wattwait.files.references import Address
from wattwait.harness.stacks.labels import WRITERS, Labels, write_labels

pytestmark = pytest.mark.filterwarnings("error::wattwait.InputWarning")

POWERS = np.random.default_rng(0).uniform(0.1, 1, (5, 3))
WHOLE = Unanswered([3] * 5, range(5), 5)
PICKED = Unanswered([3] * 2, [2, 3], 5)
ONE = Unanswered([3])


def read(tmp_path, array, wanted):
    np.save(tmp_path / "p.npy", array)
    return powers_in(tmp_path / "p.npy", None, wanted)


def save_labels(path, instance, power):
    labels = Labels(np.array(instance), power.shape[1])
    labels.power[:] = power
    write_labels(path, labels)
    return path


@pytest.mark.parametrize("array", [POWERS, POWERS.T, POWERS[:, None], POWERS.T[None, :, :, None]])
def test_either_way_round_with_axes_of_length_1(tmp_path, array):
    np.testing.assert_array_equal(read(tmp_path, array, WHOLE), POWERS)
    np.testing.assert_array_equal(read(tmp_path, array, PICKED), POWERS[2:4])


def test_only_the_picked_rows(tmp_path):
    np.testing.assert_array_equal(read(tmp_path, POWERS[:2].T, PICKED), POWERS[:2])
    with pytest.raises(ww.InputError, match=r"4 rows.*2 instances.*all 5"):
        read(tmp_path, POWERS[:4], PICKED)


def test_a_square_needs_the_axis(tmp_path):
    with pytest.raises(ww.InputError, match="--instance-axis"):
        read(tmp_path, POWERS[:3], Unanswered([3] * 3))
    np.testing.assert_array_equal(read(tmp_path, POWERS[:3], Unanswered([3] * 3, instances_at=0)), POWERS[:3])
    np.testing.assert_array_equal(read(tmp_path, POWERS[:3].T, Unanswered([3] * 3, instances_at=-1)), POWERS[:3])


def test_a_file_of_powers_may_state_its_own_axis(tmp_path):
    np.savez(tmp_path / "p.npz", power=POWERS[:3], instance_axis=0)
    np.testing.assert_array_equal(powers_in(tmp_path / "p.npz", None, Unanswered([3] * 3, instances_at=-1)), POWERS[:3])


@pytest.mark.parametrize("extension", WRITERS)
def test_our_labels_need_no_axis(tmp_path, extension):
    path = save_labels(tmp_path / f"labels{extension}", [0, 1, 2], POWERS[:3])
    np.testing.assert_array_equal(powers_in(path, None, Unanswered([3] * 3, instances_at=-1)), POWERS[:3])


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_an_axis_for_a_sweep(tmp_path, order):
    swept = POWERS[:, None] * np.array([[1], [2], [3], [4]])
    wanted = Unanswered([3] * 8, [2, 3], 5, (4,))
    np.testing.assert_array_equal(read(tmp_path, swept.transpose(order), wanted), swept[2:4].reshape(8, 3))
    with pytest.raises(ww.InputError, match="not clear which axis"):
        read(tmp_path, swept[:, :3].transpose(order), Unanswered([3] * 15, sweep=(3,)))
    with pytest.raises(ww.InputError, match="--sweep p_max"):
        read(tmp_path, swept.transpose(order), WHOLE)


@pytest.mark.parametrize("name", ["p.csv", "p.xlsx"])
@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("links", [1, 2, 3])
@pytest.mark.parametrize("label", [None, "power", "p"])
def test_a_pandas_series(tmp_path, name, index, links, label):
    series = pd.Series([0.5, 0.0, 1.0][:links], name=label)
    (series.to_csv if name == "p.csv" else series.to_excel)(tmp_path / name, index=index)
    assert powers_in(tmp_path / name, None, Unanswered([links])).tolist() == [series.tolist()]


def test_a_first_link_that_is_off_is_no_header(tmp_path):
    (tmp_path / "p.csv").write_text("0\n0.5\n0.25\n")
    assert powers_in(tmp_path / "p.csv", None, ONE).tolist() == [[0, 0.5, 0.25]]
    (tmp_path / "p.csv").write_text("0.0\n0.5\n0.25\n1\n")
    with pytest.raises(ww.InputError, match="4 powers"):
        powers_in(tmp_path / "p.csv", None, ONE)


@pytest.mark.parametrize("extension", WRITERS)
def test_labels_go_by_instance(tmp_path, extension):
    power = POWERS[:3] * [[1], [np.nan], [1]]
    path = save_labels(tmp_path / f"labels{extension}", [3, 2, 1], power)
    for name in (None, "power"):
        np.testing.assert_array_equal(powers_in(path, name, PICKED), power[[1, 0]])
    with pytest.raises(ww.InputError, match=r"no powers for instance 0.*--pick 1:4"):
        powers_in(path, None, Unanswered([3] * 3, range(3), 5))
    with pytest.raises(ww.InputError, match="were made for"):
        powers_in(path, None, Unanswered([3], [0], 1))


def test_instances_that_count_from_1_or_mean_something_else(tmp_path):
    np.savez(tmp_path / "p.npz", power=POWERS[::-1], instance=[5, 4, 3, 2, 1])
    np.testing.assert_array_equal(powers_in(tmp_path / "p.npz", None, PICKED), POWERS[2:4])
    np.savez(tmp_path / "p.npz", power=POWERS, instance=[10, 20, 30, 40, 50])
    np.testing.assert_array_equal(powers_in(tmp_path / "p.npz", None, WHOLE), POWERS)
    np.savez(tmp_path / "p.npz", power=POWERS, instance=[50, 40, 30, 20, 10])
    with pytest.raises(ww.InputError, match="--set instance=@FILE"):
        powers_in(tmp_path / "p.npz", None, WHOLE)


def test_rows_of_several_lengths_and_missing_ones(tmp_path):
    path = write_json(tmp_path / "p.json", [[1, 2], None, [3, 4, 5]])
    np.testing.assert_equal(powers_in(path, None, Unanswered([2, 1, 3])), [[1, 2], [np.nan], [3, 4, 5]])
    with pytest.raises(ww.InputError, match="Row 2 has 3 powers"):
        powers_in(path, None, Unanswered([2, 2, 2]))


@pytest.fixture
def stack(cli):
    np.savez("s.npz", gain=np.eye(3) + 0.1 * POWERS[:, None], noise=0.01, p_max=1, p_circuit=0.1)
    return "s.npz"


def test_the_file_solver_on_a_picked_sweep_and_a_struct_array(stack):
    swept = POWERS[:, None] * np.array([[0.5], [1]])
    scipy.io.savemat("p.mat", {"runs": np.array([(each.T, 0.1) for each in swept], [("p", "O"), ("seconds", "O")])})
    keys = {"pick": "1:4", "sweep": {"p_max": [0.5, 1]}, "problems": "mean"}
    table = ww.compare(networks=stack, solvers="file[path=p.mat:runs.p]", **keys)
    np.testing.assert_array_equal(table["power"].tolist(), swept[1:4].reshape(6, 3))


def test_check_takes_a_picked_row_and_gives_a_missing_one_a_status(cli, stack):
    save_labels(path := Path("labels.npz"), [2, 3], POWERS[2:4] * [[np.nan], [1]])
    np.save("all.npy", POWERS.T)
    expected = ww.check(ww.load(stack, pick=3), POWERS[3]).cost
    for powers in (path, "all.npy"):
        assert json.loads(cli("check", stack, "--pick", 3, "--powers", powers, "--json").out)["cost"] == expected
    assert json.loads(cli("check", stack, "--pick", 2, "--powers", path, "--json").out)["status"] == "invalid"
    both = json.loads(cli("check", stack, "--pick", "2:4", "--powers", path, "--json").out)
    assert (both["status"][0] != "solved", both["value"][1]) == (True, expected)


def save_as_matlab_v5(path, mask):
    scipy.io.savemat(path, {"power": mask})


def save_as_matlab_v73(path, mask):
    with h5py.File(path, "w") as file:
        file["power"] = mask.T.astype("u1")
        file["power"].attrs["MATLAB_class"] = np.bytes_("logical")


def save_as_octave_hdf5(path, mask):
    with h5py.File(path, "w") as file:
        file["power/value"] = mask.T.astype("i4")
        file["power/type"] = np.bytes_("bool matrix")
        file["power"].attrs["OCTAVE_NEW_FORMAT"] = 1


def save_in_a_struct_beside_complex_numbers(path, mask):
    scipy.io.savemat(path, {"run": {"power": mask, "h": 1j * POWERS}})


MASKS = {
    "v5.mat": save_as_matlab_v5,
    "v73.mat": save_as_matlab_v73,
    "octave.h5": save_as_octave_hdf5,
    "struct.mat": save_in_a_struct_beside_complex_numbers,
    "cells.mat": lambda path, mask: scipy.io.savemat(path, {"power": cells(*mask)}),
    "sparse.mat": lambda path, mask: scipy.io.savemat(path, {"power": scipy.sparse.csc_array(mask)}),
    "p.npy": np.save,
    "p.json": lambda path, mask: write_json(path, mask.tolist()),
    "p.csv": lambda path, mask: pd.DataFrame(mask).to_csv(path),
    "bare.csv": lambda path, mask: pd.DataFrame(mask).to_csv(path, index=False, header=False),
    "p.xlsx": lambda path, mask: pd.DataFrame(mask).to_excel(path),
    "p.txt": lambda path, mask: path.write_text(str(mask)),
}


@pytest.mark.parametrize("name", MASKS)
def test_true_is_on_at_p_max_and_false_is_off(cli, stack, name):
    mask = POWERS > 0.5
    MASKS[name](Path(name), mask)
    flags = ["--problem", "sum-rate", "--set", "p_max=[2,3,4]", "--json"]
    assert json.loads(cli("check", stack, "--powers", name, *flags).out)["power"] == (mask * [2, 3, 4]).tolist()
    table = ww.compare(networks=stack, set={"p_max": 4}, problems="sum-rate", solvers=f"file[path={name},unit=dBm]")
    np.testing.assert_array_equal(table["power"].tolist(), 4 * mask)


def test_true_and_false_in_python(stack):
    networks, mask = ww.load_stack(stack, p_max=4), POWERS > 0.5
    np.testing.assert_array_equal(ww.check_stack(networks, mask, problem="sum-rate").power, 4 * mask)
    np.testing.assert_array_equal(ww.check(networks[0], mask[0], problem="sum-rate").power, 4 * mask[0])


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("power\n20\n10\n0.0", "dBm"),
        ("Power (dBm)\n20\n10\n0.0", "W"),
        ("Power (dBm)\n20\n10\n0.0", "dBm"),
        ("link,p_mW\n0,100\n1,10\n2,1", "W"),
        ("link,power\n0,20 dBm\n1,10 mW\n2,0.001 W", "dBm"),
    ],
)
def test_a_unit_is_applied_once_wherever_it_is_said(tmp_path, text, unit):
    (tmp_path / "p.csv").write_text(text)
    found = read_powers(Address(tmp_path / "p.csv"), ONE, unit).rows
    np.testing.assert_allclose(found, [[0.1, 0.01, 0.001]], rtol=1e-12)


def test_units_that_contradict_each_other(tmp_path):
    (tmp_path / "p.csv").write_text("Power (dBm)\n20\n10\n0.0")
    with pytest.raises(ww.InputError, match="in dBm, but unit=mW"):
        read_powers(Address(tmp_path / "p.csv"), ONE, "mW")
