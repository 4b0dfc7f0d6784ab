"""Sparse gains in files."""

import json
import warnings
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import loadmat, savemat

import wattwait as ww
from wattwait.files import sparse as sparse_gains
from wattwait.models.network.coupling import sparse_input
from wattwait.models.network.digests import content_digest
from wattwait.models.network.network import keys_of

SAMPLES = Path(__file__).parent / "format-2"
REST = {"noise": 0.1, "p_max": 1.0}
GAIN = np.array([[4, 0, 0, 1e-4], [0, 5, 0, 0], [2e-4, 0, 6, 0], [0, 0, 3e-4, 7]]) * 1e-6
LINKS = 20_000


@pytest.fixture
def always_sparse(monkeypatch):
    monkeypatch.setattr(sparse_input, "_MOST_ALWAYS_FULL", 0)


def assert_same(found, network):
    assert content_digest(found) == content_digest(network)
    assert found.name == network.name
    np.testing.assert_equal(dict(found.positions or {}), dict(network.positions or {}))


def gain_of(network):
    return network.beta + np.diag(network.alpha)


def ring(links=LINKS):
    """Too large to be full."""
    return sparse.csr_array(sparse.diags_array([np.arange(1.0, links + 1), 0.25], offsets=[0, 1], shape=(links, links)))


def save_v73(path, matrix):
    matrix = sparse.csc_array(matrix)
    with h5py.File(path, "w", userblock_size=512) as file:
        group = file.create_group("G")
        group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(matrix.shape[0]))
        group.update(data=matrix.data, ir=matrix.indices.astype("u8"), jc=matrix.indptr.astype("u8"))


def save_long(path, matrix):
    entries = matrix.tocoo()
    rows = zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True)
    path.write_text("rx,tx,gain\n" + "".join(f"{k},{j},{gain!r}\n" for k, j, gain in rows))


BARE = {
    **{
        f"{kind}.npz": lambda path, matrix, kind=kind: sparse.save_npz(path, matrix.asformat(kind))
        for kind in ("csr", "csc", "coo", "dia", "bsr")
    },
    "v4.mat": lambda path, matrix: savemat(path, {"G": matrix}, format="4"),
    "v5.mat": lambda path, matrix: savemat(path, {"G": matrix}, do_compression=True),
    "v73.mat": save_v73,
    "long.csv": save_long,
}


@pytest.mark.filterwarnings("ignore:.*pairs have no row")
@pytest.mark.parametrize("name", BARE)
def test_a_bare_matrix(tmp_path, name):
    BARE[name](path := tmp_path / name, ring())
    assert_same(ww.load(path, **REST), ww.Network(gain=ring(), **REST))
    np.save(tmp_path / "other.npy", np.eye(2))
    assert_same(ww.load(tmp_path / "other.npy", gain=f"@{path}", **REST), ww.Network(gain=ring(), **REST))
    if name != "long.csv":
        assert_same(ww.load(path, rows="transmitters", **REST), ww.Network(gain=ring().T, **REST))


def networks():
    city = ww.generate("massive-mimo[cells=16,users=2,least_inr_db=0,shadowing_db=6]").replace(name="=city")
    yield city
    yield city.replace(min_sinr=np.arange(32) / 100, p_total=0.1, success={"kind": "sigmoid", "bits": 4})
    yield ww.generate("massive-mimo[cells=9,users=2,least_inr_db=10,direction=downlink]")
    # Station 1 is idle and hears nobody, and the noise is the same within each cell.
    cells = sparse.csr_array([[1, 2, 0, 0, 0.5], [0, 0, 0, 0, 0], [0, 0, 3, 4, 5]])
    yield ww.Network(cell_gain=cells, serving=[0, 0, 2, 2, 2], noise=[1, 1, 2, 2, 2], p_max=1)
    yield ww.Network(alpha=[1, 2, 3], beta=sparse.csr_array((3, 3)), **REST)


@pytest.mark.filterwarnings("ignore::wattwait.InputWarning")
@pytest.mark.parametrize("suffix", ["npz", "mat", "h5", "json", "toml", "csv"])
def test_a_whole_network_is_kept(tmp_path, always_sparse, suffix):
    for network in networks():
        assert network.interference.is_sparse
        ww.save(network, path := tmp_path / f"n.{suffix}")
        assert_same(ww.load(path), network)


@pytest.mark.parametrize("suffix", ["npz", "mat", "h5", "json"])
def test_a_stack_is_kept(tmp_path, always_sparse, suffix):
    stack = [ww.generate("massive-mimo[cells=9,users=2,least_inr_db=0]", seed=seed) for seed in range(9)]
    ww.save(stack, path := tmp_path / f"n.{suffix}")
    for found, network in zip(ww.load_stack(path), stack, strict=True):
        assert_same(found, network)
    assert_same(ww.load(path, pick=4), stack[4])
    with pytest.raises(ww.InputError, match=r"instance.axis"):
        ww.load(path, instance_axis=2)


def test_a_stack_may_mix_forms(tmp_path, always_sparse):
    city = ww.generate("massive-mimo[cells=9,users=2,least_inr_db=0]")
    stack = [city, city.replace(beta=np.ones((18, 18)) - np.eye(18))]
    ww.save(stack, tmp_path / "n.npz")
    for found, network in zip(ww.load_stack(tmp_path / "n.npz"), stack, strict=True):
        np.testing.assert_array_equal(found.beta, network.beta)


def test_a_long_table_of_instances(tmp_path, always_sparse):
    rows = [f"{i},{k},{j},{(i + 1) * GAIN[k, j]}\n" for k, j in np.argwhere(GAIN) for i in (1, 0)]
    (tmp_path / "n.csv").write_text("instance,rx,tx,gain\n" + "".join(rows))
    with pytest.warns(ww.InputWarning, match="pairs have no row"):
        first, second = ww.load_stack(tmp_path / "n.csv", **REST)
    assert first.interference.is_sparse
    np.testing.assert_array_equal([gain_of(first), gain_of(second)], [GAIN, 2 * GAIN])


def test_other_writers_fill_it_in_or_name_a_format(tmp_path, always_sparse, monkeypatch):
    network = ww.Network(gain=sparse.csr_array(GAIN), **REST)
    ww.save(network, tmp_path / "n.xlsx")
    np.testing.assert_array_equal(gain_of(ww.load(tmp_path / "n.xlsx")), GAIN)
    monkeypatch.setattr(sparse_gains, "_MOST_AS_TEXT", 1000)
    for suffix in ("xlsx", "csv", "json", "toml"):
        with pytest.raises(ww.InputError, match=r"Use \.npz"):
            ww.save(ww.Network(gain=ring(), **REST), tmp_path / f"large.{suffix}")
    assert [path.name for path in tmp_path.iterdir()] == ["n.xlsx"]


def test_an_earlier_release_would_refuse_it(tmp_path):
    ww.save(ww.Network(gain=ring(), p_circuit=1, **REST), tmp_path / "n.mat")
    contents = loadmat(tmp_path / "n.mat")
    assert (contents["format"], sparse.issparse(contents["beta"])) == (2, True)


@pytest.mark.parametrize("name", ["sparse.npz", "sparse.mat"])
def test_the_samples_open(name):
    network = ww.load(SAMPLES / name)
    assert network.interference.is_sparse
    assert_same(network, ww.Network(gain=ring(1001), p_circuit=1, **REST))


def in_decibels(sign=1):
    matrix = sparse.csr_array(GAIN)
    matrix.data = sign * 10 * np.log10(matrix.data)
    return matrix


@pytest.mark.parametrize("name", ["csr.npz", "coo.npz", "v5.mat", "v73.mat"])
@pytest.mark.parametrize(("unit", "sign"), [("db", 1), ("loss-db", -1)])
def test_in_decibels_an_absent_entry_is_no_gain(tmp_path, name, unit, sign):
    BARE[name](tmp_path / name, in_decibels(sign))
    np.testing.assert_allclose(gain_of(ww.load(tmp_path / name, gain_unit=unit, **REST)), GAIN, rtol=1e-13)


def test_so_it_is_in_other_keys_and_shapes(tmp_path):
    phi = sparse.csr_array([[0, -90.0, 0, 0]])
    savemat(path := tmp_path / "n.mat", {"gain": in_decibels(), "phi": phi, "gain_unit": "db", "arrival": phi / -900})
    np.save(tmp_path / "linear.npy", np.eye(4))
    fetched = ww.load(tmp_path / "linear.npy", gain=f"@{path}:gain", phi=f"@{path}:phi", **REST)
    for network in (ww.load(path, **REST), fetched, ww.load(path, gain=in_decibels().todok(), **REST)):
        np.testing.assert_allclose([*gain_of(network), network.phi], [*GAIN, [0, 1e-9, 0, 0]], rtol=1e-13)
    np.testing.assert_array_equal(ww.load(path, **REST).arrival, [0, 0.1, 0, 0])
    savemat(path, {"G": sparse.vstack([in_decibels().reshape(1, 16)] * 2)})
    np.testing.assert_allclose(gain_of(ww.load(path, links=4, pick=1, gain_unit="db", **REST)), GAIN, rtol=1e-13)


def test_in_decibels_a_stored_zero_is_a_gain_of_one(tmp_path):
    matrix = sparse.coo_array(([10.0, 0.0, 20.0], ([0, 0, 1], [0, 1, 1])))
    sparse.save_npz(tmp_path / "g.npz", matrix)
    with pytest.warns(ww.InputWarning, match="an absent entry is read as no gain, not as 0 dB"):
        network = ww.load(tmp_path / "g.npz", gain_unit="db", **REST)
    np.testing.assert_array_equal(gain_of(network), [[10, 1], [0, 100]])


@pytest.mark.parametrize(
    ("matrix", "unit", "said"),
    [
        (sparse.coo_array(([-80.0, 0, -80], ([0, 0, 1], [0, 1, 1]))), "db", "holds 0.*leave the entry out"),
        (sparse.coo_array(([-80.0, -80, -70], ([0, 1, 1], [0, 1, 1]))), "db", r"gain\[1\]\[1\] .* is stored twice"),
        (in_decibels().todia(), "db", "padding cannot be told from 0 dB"),
        (in_decibels(), None, "these look like dB"),
        (sparse.csr_array(GAIN * 1j), None, "gain-unit amplitude"),
    ],
)
def test_a_doubtful_unit_is_refused(tmp_path, matrix, unit, said):
    sparse.save_npz(tmp_path / "g.npz", matrix)
    with pytest.raises(ww.InputError, match=said):
        ww.load(tmp_path / "g.npz", gain_unit=unit, **REST)


def test_repeated_amplitudes_add_before_they_are_squared(tmp_path):
    sparse.save_npz(tmp_path / "h.npz", sparse.coo_array(([1j, 2j, 3 + 4j], ([0, 0, 1], [0, 0, 1]))))
    np.testing.assert_array_equal(ww.load(tmp_path / "h.npz", gain_unit="amplitude", **REST).alpha, [9, 25])


def test_a_sparse_downlink_stays_sparse(tmp_path):
    sparse.save_npz(tmp_path / "g.npz", ring()[:, ::2] + sparse.kron(sparse.eye_array(LINKS // 2), [[0], [1]]).tocsr())
    network = ww.load(tmp_path / "g.npz", serving=np.arange(LINKS) // 2, direction="downlink", **REST)
    assert network.interference.is_sparse
    assert network.interference.sparse()[:2, :4].toarray().tolist() == [[0, 1, 0, 0], [1, 0, 0.25, 0.25]]


def test_users_by_stations(tmp_path):
    sparse.save_npz(tmp_path / "g.npz", sparse.csr_array([[1.0, 0], [2, 0.5], [0, 3]]))
    network = ww.load(tmp_path / "g.npz", serving=[0, 0, 1], direction="uplink", **REST)
    np.testing.assert_array_equal(keys_of(network)["cell_gain"], [[1, 2, 0], [0, 0.5, 3]])


WHOLE = st.integers(-2, 5) | st.sampled_from([2**31, 2**62, -(2**63), 10**5])
PART = (
    st.lists(WHOLE, max_size=8) | st.lists(st.floats(), max_size=8) | st.lists(st.lists(WHOLE, max_size=2), max_size=3)
)


@given(st.sampled_from(["csr", "csc", "coo", "dia", "bsr"]), st.sampled_from([None, "db", "amplitude"]), st.data())
def test_damaged_parts_are_read_or_refused(tmp_path_factory, kind, unit, data):
    folder = tmp_path_factory.mktemp("parts")
    sparse.save_npz(folder / "g.npz", sparse.csr_array(GAIN).asformat(kind))
    with np.load(folder / "g.npz") as file:
        parts = {name: file[name].tolist() for name in file} | {"format": kind}
    name = data.draw(st.sampled_from(sorted(parts)))
    if name in ("shape", "indices", "indptr", "row", "col", "offsets") and data.draw(st.booleans()):
        parts[name][data.draw(st.integers(0, len(parts[name]) - 1))] = data.draw(WHOLE)
    else:
        parts[name] = data.draw(PART | WHOLE | st.sampled_from(["csr", "csc", "coo", "dia", "bsr", "lil"]))
    (folder / "g.json").write_text(json.dumps({"gain": parts}))
    with suppress(ValueError):  # rows of unequal length
        np.savez(folder / "g.npz", **parts)
    for path in folder.iterdir():
        with suppress(ww.InputError), warnings.catch_warnings():
            warnings.simplefilter("ignore", ww.InputWarning)
            assert (ww.load(path, gain_unit=unit, **REST).beta >= 0).all()


def test_a_long_table_of_ours_warns_only_of_its_missing_pairs(tmp_path, always_sparse):
    ww.save(ww.Network(gain=sparse.csr_array(GAIN * 1e6), **REST), tmp_path / "a.csv")
    with pytest.warns(ww.InputWarning) as said:
        ww.load(tmp_path / "a.csv")
    assert [str(each.message) for each in said if "pairs have no row" not in str(each.message)] == []


@pytest.mark.filterwarnings("ignore::wattwait.InputWarning")
def test_a_long_table_with_a_budget_for_each_link(tmp_path, always_sparse):
    links = 60
    gain = sparse.diags_array([1.0] + [0.01] * 20, offsets=range(21), shape=(links, links))
    network = ww.Network(gain=gain, budgets=[{"links": [k], "limit": 1 + k} for k in range(links)], **REST)
    ww.save(network, tmp_path / "a.csv")
    assert_same(ww.load(tmp_path / "a.csv"), network)


@pytest.mark.filterwarnings("ignore::wattwait.InputWarning")
def test_a_key_on_one_link_is_not_given_to_the_others(tmp_path):
    (tmp_path / "a.csv").write_text("rx,tx,gain,noise\n0,0,1,10 dBm\n0,1,0.1\n1,1,1\n")
    with pytest.raises(ww.InputError, match="noise must give one value for each"):
        ww.load(tmp_path / "a.csv", p_max=1)


def save_group(path, matrix):
    with h5py.File(path, "w") as file:
        file.create_group("H").update(data=matrix.data, indices=matrix.indices, indptr=matrix.indptr)


@pytest.mark.parametrize(
    ("name", "write", "remedy"),
    [
        ("a.npz", lambda path, m: np.savez(path, gain=m), "save_npz"),
        ("a.npy", np.save, "save_npz"),
        ("a.npz", lambda path, m: np.savez(path, data=m.data, indices=m.indices, indptr=m.indptr), "format and shape"),
        ("a.npz", lambda path, m: np.savez(path, data=m.data, row=m.indices, col=m.indices, shape=m.shape), "format"),
        ("a.h5", save_group, "format and shape"),
        ("a.npz", lambda path, m: sparse.save_npz(path, sparse.vstack([m] * 3)), r"stack of 3 .*=\[3, 4, 4\]"),
    ],
)
def test_other_ways_to_save_it_get_a_remedy(tmp_path, name, write, remedy):
    write(tmp_path / name, sparse.csr_array(GAIN))
    with pytest.raises(ww.InputError, match=remedy):
        ww.load(tmp_path / name, **REST)
