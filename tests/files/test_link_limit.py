"""Too many links are refused from the shape alone, and nothing else is."""

import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import wattwait as ww
from support import powers_in
from wattwait.files.networks.opening import read_stack
from wattwait.files.powers import Unanswered
from wattwait.files.reading import Reading
from wattwait.models.support import limits

REST = {"noise": 1e-15, "p_max": 0.1, "p_circuit": 0.01}
NAMED = ("npz", "h5", "v73.mat", "plain.mat", "packed.mat", "struct.mat")


def save(folder, kind, **arrays):
    path = folder / f"n.{kind}"
    if kind == "npy":
        np.save(path, *arrays.values())
    elif kind == "npz":
        np.savez_compressed(path, **arrays)
    elif kind in ("h5", "v73.mat"):
        with h5py.File(path, "w") as file:
            for name, array in arrays.items():
                file[name] = array if kind == "h5" or isinstance(array, str) else np.transpose(array)
                file[name].attrs.update({"MATLAB_class": "double"} if kind != "h5" else {})
    elif kind == "v4.mat":
        scipy.io.savemat(path, arrays, format="4")
    else:
        scipy.io.savemat(path, {"net": arrays} if kind == "struct.mat" else arrays, do_compression=kind != "plain.mat")
    return path


def ones(*shape):
    return np.full(shape, 1e-10, np.float32)


def assert_refused_unread(path, links, most_bytes, **keys):
    tracemalloc.start()
    try:
        with pytest.raises(ww.InputError, match=f"has {links:,} links. The limit is"):
            ww.load(path, **REST, **keys)
        # SciPy holds a copy of a .mat file of v5 to v7, and loads a struct or a cell array whole.
        is_copied = path.name in ("n.plain.mat", "n.packed.mat", "n.struct.mat")
        assert is_copied or tracemalloc.get_traced_memory()[1] < most_bytes
    finally:
        tracemalloc.stop()


@pytest.fixture
def low_limits(monkeypatch):
    """So that files past them are quick to write."""
    monkeypatch.setattr(limits, "MOST_DENSE_LINKS", 1000)
    monkeypatch.setattr(limits, "MOST_LINKS", 2000)


@pytest.mark.parametrize("shape", [(15_001, 15_001), (1, 15_001, 15_001), (15_001, 15_001, 1)])
@pytest.mark.parametrize("dtype", ["<f8", "<f4"])
def test_a_header_is_enough(tmp_path, shape, dtype):
    with (tmp_path / "g.npy").open("wb") as stream:
        np.lib.format.write_array_header_1_0(stream, {"descr": dtype, "fortran_order": False, "shape": shape})
    with zipfile.ZipFile(tmp_path / "g.npz", "w") as archive:
        archive.write(tmp_path / "g.npy", "beta.npy")
    with h5py.File(tmp_path / "g.h5", "w") as file:
        file.create_dataset("G", shape, chunks=True, dtype=dtype)
    for name in ("g.npy", "g.npz", "g.h5"):
        assert_refused_unread(tmp_path / name, 15_001, 1e7)
        assert_refused_unread(save(tmp_path, "npy", gain=ones(2, 2)), 15_001, 1e7, gain=f"@{tmp_path / name}")


def test_a_sparse_matrix_is_not_filled_in(tmp_path):
    for kind in ("packed.mat", "struct.mat"):
        assert_refused_unread(save(tmp_path, kind, gain=scipy.sparse.eye_array(100_001, format="csc")), 100_001, 2e7)


@pytest.mark.parametrize("kind", [*NAMED, "v4.mat"])
def test_a_full_matrix(tmp_path, low_limits, kind):
    assert_refused_unread(save(tmp_path, kind, gain=ones(1001, 1001), rho=2.0), 1001, 3.5e6)
    picked = "net.G" if kind == "struct.mat" else "G"
    assert_refused_unread(save(tmp_path, kind, other=ones(9, 9), G=ones(1001, 1001)), 1001, 3.5e6, variable=picked)


def test_a_cell_array_of_matrices(tmp_path, low_limits):
    cells = np.empty(2, dtype=object)
    cells[:] = ones(1001, 1001), ones(1001, 1001)
    assert_refused_unread(save(tmp_path, "packed.mat", gain=cells), 1001, 3.5e6)


@pytest.mark.parametrize("kind", NAMED)
@pytest.mark.parametrize(
    ("shape", "serving", "keys"),
    [
        ((600, 2001), (2001,), {}),
        ((2001, 600), (2001,), {}),
        ((2001, 600), (), {"rows": "transmitters"}),
        ((2, 300, 2001), (2, 2001), {}),
        ((25, 25, 2001), (25, 2001), {"instance_axis": 0}),
    ],
)
def test_a_cell_gain(tmp_path, low_limits, kind, shape, serving, keys):
    path = save(tmp_path, kind, cell_gain=ones(*shape), serving=np.zeros(serving), **keys)
    assert_refused_unread(path, 2001, 3.5e6)


@pytest.mark.parametrize("kind", ["npy", *NAMED])
@pytest.mark.parametrize("shape", [(2, 100_000), (100_000, 2)])
def test_a_cell_gain_loads_up_to_its_own_limit(tmp_path, kind, shape):
    network = ww.load(
        save(tmp_path, kind, gain=ones(*shape)), **REST, direction="uplink", serving=np.arange(100_000) % 2
    )
    assert network.links == 100_000
    assert_refused_unread(
        save(tmp_path, kind, gain=ones(8, 100_001)), 100_001, 3e6, serving=0, direction="uplink", rows="receivers"
    )


@pytest.mark.parametrize("kind", NAMED)
def test_other_long_arrays_load(tmp_path, low_limits, kind):
    def read(changes=REST, variable=None, **arrays):
        stack = read_stack(save(tmp_path, kind, **arrays), Reading(variable), changes)
        return stack.size, stack.network(0, {}).links

    inside = "net." * (kind == "struct.mat")
    assert read(gain=ones(2001, 2, 2)) == read(gain=ones(2, 2, 2001)) == (2001, 2)
    assert read(cell_gain=ones(2001, 5, 3), serving=np.zeros((2001, 3)), instance_axis=0) == (2001, 3)
    assert read(cell_gain=ones(3, 2001), serving=np.zeros(3)) == (1, 3)
    assert read(cell_gain=ones(1001, 1001), serving=np.arange(1001)) == (1, 1001)
    assert read(variable=f"{inside}G", G=ones(2, 2), gain=ones(1001, 1001)) == (1, 2)
    assert read(REST | {"gain": ones(2, 2)}, gain=ones(1001, 1001)) == (1, 2)
    assert len(powers_in(save(tmp_path, kind, power=ones(1001, 1001)), None, Unanswered([1001] * 1001))) == 1001
