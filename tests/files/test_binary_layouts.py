"""Binary files as people really save them: each is read right, or refused with its cause."""

import gzip
import pickle
import re
import struct
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import wattwait as ww
from matlab_files import cells, save_v73, structs
from support import ROOT, SEEDS, powers_in
from wattwait.files.formats import registry
from wattwait.files.formats.registry import opened
from wattwait.files.networks.opening import network_files, read_stack
from wattwait.files.powers import Unanswered
from wattwait.files.reading import Reading
from wattwait.files.references import resolve_changes

pytestmark = pytest.mark.filterwarnings("error::wattwait.InputWarning")

OCTAVE = ROOT / "tests" / "files" / "octave"
REST = {"noise": 0.01, "p_max": 1, "p_circuit": 0.1}
G = np.array([[1.8, 0.1, 0.2], [0.3, 2.5, 0.4], [0.5, 0.6, 2.2]])
H = np.sqrt(G) * np.exp(1j)


def save_packed(path, variables):
    scipy.io.savemat(path, variables, do_compression=True)


every_matlab = pytest.mark.parametrize("save", [scipy.io.savemat, save_packed, save_v73])


def gains(path, **keys):
    return np.array([each.beta + np.diag(each.alpha) for each in ww.load_stack(path, **REST | keys)])


def member(path, name):
    with opened(path) as contents:
        return contents[name].values


def assert_close(found, expected):
    np.testing.assert_allclose(found, np.array(expected), rtol=1e-6, strict=True)


@pytest.mark.parametrize("names", [("r", "i"), ("re", "im"), ("Real", "Imag"), ("RE", "IM"), ("real", "imaginary")])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("dtype", ["<f8", ">f4"])
def test_a_pair_of_fields_is_one_complex_array(tmp_path, names, order, dtype):
    pairs = np.empty(G.shape, [(name, dtype) for name in names[::order]])
    pairs[names[0]], pairs[names[1]] = H.real, H.imag
    np.savez(tmp_path / "h.npz", H=pairs)
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["H"] = pairs
    for path in (tmp_path / "h.npz", tmp_path / "h.h5"):
        np.testing.assert_allclose(member(path, "H"), H, rtol=1e-6)
        assert_close(gains(path, gain_unit="amplitude"), [G])


def test_another_pair_of_fields_is_no_stack(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["H"] = np.rec.fromarrays([G, 2 * G], names="x,y")
    with pytest.raises(ww.InputError, match=r"H.x \(3×3\), H.y.*--variable"):
        gains(tmp_path / "h.h5")
    assert_close(gains(tmp_path / "h.h5", variable="H.y"), [2 * G])


@pytest.mark.parametrize("path", [OCTAVE / "workspace.h5", OCTAVE / "workspace.mat"], ids=lambda path: path.suffix)
def test_what_octave_saved(path):
    assert_close(gains(path, variable="G"), [G])
    assert_close(gains(path, variable="H", gain_unit="amplitude"), [G])
    assert_close(gains(path, variable="S"), [G, 2 * G])
    assert_close(gains(path, variable="C"), [G, 2 * G, 3 * G])
    assert member(path, "grid").squeeze().tolist() == np.arange(1, 13).reshape(3, 4).tolist()
    assert member(path, "sp").toarray().tolist() == [[1, 0, 2], [0, 3, 0]]
    lists = {name: member(path, name).ravel().tolist() for name in ("range", "names", "runs.tag", "none")}
    assert lists == {"range": [0, 0.1, 0.2, 0.3], "names": ["ab", "cde"], "runs.tag": ["abc", "größe"], "none": []}
    assert powers_in(path, "runs.p", Unanswered([3, 3])).tolist() == [[1, 2, 3], [4, 5, 6]]
    network = ww.load(path, variable="net")
    assert (network.name, network.p_max.tolist(), network.noise[0], network.theta) == ("abcd", [1, 2, 3], 0.01, None)
    assert [(each["weights"].tolist(), each["limit"]) for each in network.budgets] == [([1, 1, 0], 2), ([0, 0, 1], 4)]


@every_matlab
@settings(max_examples=10)
@given(SEEDS, st.integers(1, 4), st.sampled_from([2, 3, 9]))
def test_cells_and_struct_fields_count_the_instances(tmp_path, save, seed, count, links):
    rng = np.random.default_rng(seed)
    stack, p_max = rng.uniform(0.1, 1, (count, links, links)), rng.uniform(0.1, 1, (count, links))
    runs = structs(*({"net": {"H": gain}, "p": row, "tag": "a"} for gain, row in zip(stack, p_max, strict=True)))
    save(path := tmp_path / "n.mat", {"G": cells(*stack).reshape((-1, 1) if seed % 2 else (1, -1)), "runs": runs})
    for variable in ("G", "runs.net.H"):
        networks = ww.load_stack(path, variable=variable, noise=0.01, p_max=f"@{path}:runs.p")
        assert_close([each.beta + np.diag(each.alpha) for each in networks], stack)
        assert_close([each.p_max for each in networks], p_max)


@every_matlab
def test_cells_of_lists_count_the_instances_also_beside_gains_that_have_them_last(tmp_path, save):
    save(tmp_path / "n.mat", {"gain": np.dstack([G] * 3), "p_max": cells(*G), "noise": 1, "instance_axis": 2})
    assert_close([each.p_max for each in ww.load_stack(tmp_path / "n.mat")], G)


@every_matlab
def test_a_struct_for_each_user(tmp_path, save):
    users = structs(*({"serving": station, "gain": row} for station, row in zip([1, 1, 2], G[:2].T, strict=True)))
    save(path := tmp_path / "n.mat", {"G": G[:2], "user": users})
    assert_close(
        gains(path, variable="G", serving=f"@{path}:user.serving", index_base=1, direction="uplink"), [G[[0, 0, 1]]]
    )


@every_matlab
def test_grids_of_cells(tmp_path, save):
    numbers, stack = cells(*G.flat).reshape(3, 3), [k * G for k in range(1, 7)]
    powers = cells(*(each[0] for each in stack)).reshape(3, 2).T
    save(path := tmp_path / "n.mat", {"numbers": numbers, "stack": cells(*stack).reshape(2, 3), "P": powers})
    assert_close(gains(path, variable="numbers"), [G])
    with pytest.raises(ww.InputError, match="grid of cells"):
        gains(path, variable="stack")
    assert_close(powers_in(path, "P", Unanswered([3] * 6, sweep=(2,))), [each[0] for each in stack])


@pytest.mark.parametrize("name", ["r.npy", "r.npz", "r.h5"])
@pytest.mark.parametrize("count", [2, 3])
def test_fields_of_records(tmp_path, name, count):
    runs = np.zeros(count, [("gain", "f8", (3, 3)), ("p", "f8", 3), ("noise", "f8")])
    runs["gain"], runs["p"] = G * np.arange(1, count + 1)[:, None, None], 0.5
    path, prefix = tmp_path / name, "runs." * (name != "r.npy")
    if name == "r.h5":
        with h5py.File(path, "w") as file:
            file["runs"] = runs
    else:
        np.save(path, runs) if name == "r.npy" else np.savez(path, runs=runs)
    assert_close(gains(path, variable=f"{prefix}gain"), runs["gain"])
    assert_close(powers_in(path, f"{prefix}p", Unanswered([3] * count)), runs["p"])
    with pytest.raises(ww.InputError, match="--set p=none"):
        gains(path)


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


def with_pickle(path, arrays, odd):
    np.savez(path := path.with_suffix(".npz"), **arrays, **{odd: np.array([Tripwire()])})
    return path, "pickled"


def with_notes(path, arrays, odd):
    np.savez(path := path.with_suffix(".npz"), **arrays)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr(odd, "no array at all")
    return path, "not readable"


def with_node(make, words):
    def save(path, arrays, odd):
        with h5py.File(path.with_name("other.h5"), "w") as other:
            other["x"] = 2.0
        with h5py.File(path := path.with_suffix(".h5"), "w") as file:
            file.update(arrays)
            make(file, odd)
        return path, words

    return save


def matlab_object(kind):
    return lambda file, odd: file.create_dataset(odd, data=[[3707764736, 2, 1]]).attrs.create("MATLAB_class", kind)


def through_links(file, odd):
    file["#far"], file[odd] = h5py.ExternalLink("other.h5", "/"), h5py.SoftLink("/#far/x")


def with_v5_class(number, words):
    def save(path, arrays, odd):
        """SciPy writes no such class, so a number's is changed."""
        scipy.io.savemat(path := path.with_suffix(".mat"), {odd: 1.0} | arrays)
        data = bytearray(path.read_bytes())
        data[144] = number
        path.write_bytes(data)
        return path, words

    return save


def with_v5_string(path, arrays, odd):
    """As MATLAB writes an object: with no shape, and with its system and its class after its name."""
    scipy.io.savemat(path := path.with_suffix(".mat"), arrays)
    texts = [struct.pack("<II8s", 1, len(text), text.encode()) for text in (odd, "MCOS", "string")]
    body = struct.pack("<4I", 6, 8, 17, 0) + b"".join(texts) + struct.pack("<II", 14, 0)
    path.write_bytes(path.read_bytes() + struct.pack("<II", 14, len(body)) + body)
    return path, "MATLAB string.*single quotes"


UNREADABLE = [
    with_v5_string,
    with_pickle,
    with_notes,
    with_node(lambda file, odd: file.update({odd: h5py.ExternalLink("other.h5", "x")}), "another file"),
    with_node(lambda file, odd: file.create_dataset(odd, (1,), "f8", external=[("other.h5", 0, 8)]), "another file"),
    with_node(matlab_object("string"), "MATLAB string.*single quotes"),
    with_node(matlab_object("table"), "MATLAB .*table"),
    with_node(lambda file, odd: file.create_group(odd).attrs.create("MATLAB_class", "function_handle"), "handle"),
    with_v5_class(16, "not readable"),
]
TOO_LARGE = with_node(lambda file, odd: file.create_dataset(odd, (10**6, 10**6), "f8", chunks=True), "1000000×1000000")


@pytest.mark.parametrize("save", [*UNREADABLE, TOO_LARGE, with_node(through_links, "another file")])
def test_what_was_not_asked_for_is_no_fault(tmp_path, save):
    path, words = save(tmp_path / "n", {"gain": G, "power": G[0], "noise": 0.5}, "weight")
    with pytest.warns(ww.InputWarning, match="the keys weight"):
        assert_close(gains(path, variable="gain", noise=f"@{path}"), [G])
    assert_close(powers_in(path, None, Unanswered([3])), G[:1])
    path, words = save(tmp_path / "n", {"gain": G}, "weight")
    assert_close(gains(path, weight=2), [G])
    with pytest.raises(ww.InputError, match=f"weight.*{words}"):
        gains(path)


@pytest.mark.parametrize("save", UNREADABLE)
@pytest.mark.parametrize("name", ["gain", "G"])
def test_an_unreadable_member_that_is_no_key_is_spoken_of(tmp_path, save, name):
    with pytest.warns(ww.InputWarning, match="config"):
        assert_close(gains(save(tmp_path / "n", {name: G}, "config")[0]), [G])


def test_cells_and_groups_that_hold_themselves(tmp_path):
    with h5py.File(tmp_path / "n.h5", "w") as file:
        loop = file.create_dataset("gain", (2, 1), h5py.ref_dtype)
        loop.attrs["MATLAB_class"], loop[:, 0] = "cell", [loop.ref] * 2
        file["net/gain"], file["net/success"], file["a"] = G, h5py.SoftLink("/net"), h5py.SoftLink("/a")
    for variable in ("gain", "net", "a"):
        with pytest.raises(ww.InputError, match=r"itself|themselves|too many links|readable"):
            gains(tmp_path / "n.h5", variable=variable)


def test_a_link_within_the_file_is_followed(tmp_path):
    with h5py.File(tmp_path / "n.h5", "w") as file:
        file.update({"gain": G, "rho": [1, 2, 3], "weight": h5py.SoftLink("rho"), "latest": h5py.SoftLink("/gain")})
    assert ww.load(tmp_path / "n.h5", **REST).weight.tolist() == [1, 2, 3]
    assert_close(gains(tmp_path / "n.h5", variable="latest"), [G])


def test_what_is_passed_over_is_spoken_of(tmp_path):
    np.savez(tmp_path / "a.npz", H=G, weights=[1, 2, 3])
    with pytest.warns(ww.InputWarning, match=r"Not read from .*: weights \(3\)"):
        assert_close(gains(tmp_path / "a.npz"), [G])


def test_what_may_change_the_meaning_of_the_gains_is_refused(tmp_path):
    np.savez(tmp_path / "b.npz", H=G, rows="transmitters")
    with h5py.File(tmp_path / "c.h5", "w") as file, h5py.File(tmp_path / "d.mat", "w") as other:
        file["G"] = other["G"] = G
        file["G"].attrs["units"] = "dB"
    for name, variable, words in [
        ("b.npz", "H", "--rows transmitters"),
        ("c.h5", None, "--gain-unit db"),
        ("d.mat", None, r"Rename the file to \.h5"),
    ]:
        with pytest.raises(ww.InputError, match=words):
            gains(tmp_path / name, variable=variable)
    assert_close(gains(tmp_path / "c.h5", gain_unit="db"), [10 ** (G / 10)])


def test_a_folder_speaks_of_the_files_that_it_leaves_out(tmp_path):
    for name in ("a.npy", "b.pkl", "plot.png"):
        (tmp_path / name).touch()
    (tmp_path / "c.mat").symlink_to("../.git/annex/objects/x")
    with pytest.warns(ww.InputWarning, match=r"b\.pkl\. "):
        assert [path.name for path in network_files(tmp_path)] == ["a.npy", "c.mat"]
    with pytest.raises(ww.InputError, match="git annex get"):
        ww.load(tmp_path / "c.mat")


OCTAVE_TEXT = "# Created by Octave\n# name: G\n# type: matrix\n# rows: 2\n# columns: 2\n 2 1\n 3 4\n\n"


@pytest.mark.parametrize("extension", [".mat", ".npz", ".h5", ".csv", ".xlsx", ".json", ".pt"])
@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 4096\n", "Git LFS.*git lfs pull"),
        (b"/annex/objects/MD5E-s4096--00.mat\n", "git annex get"),
        (b"\n\n<!DOCTYPE html>\n<html>", "HTML.*raw file"),
        (b"", "empty"),
        ((OCTAVE / "binary.mat").read_bytes(), "Octave's own binary.*-v7"),
        (2 * OCTAVE_TEXT.encode(), "Octave's text.*-v7"),
        (gzip.compress(b"1", mtime=0), "gzip"),
        (pickle.dumps(Tripwire()), "pickle.*never loaded"),
        (b"\x93NUMPY\x01\x00", "extension.*npy"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_impostors(tmp_path, extension, content, words):
    (path := tmp_path / f"n{extension}").write_bytes(content)
    with pytest.raises(ww.InputError, match=f"n{extension} is .*{words}"):
        ww.load(path)
    with pytest.raises(ww.InputError, match=f"n{extension} is .*{words}"):
        powers_in(path, None, Unanswered([2]))


def test_one_matrix_in_octaves_text_is_a_table(tmp_path):
    (tmp_path / "g.txt").write_text(OCTAVE_TEXT)
    with pytest.warns(ww.InputWarning, match="rows: 2"):
        assert gains(tmp_path / "g.txt").tolist() == [[[2, 1], [3, 4]]]


@pytest.mark.parametrize("rows", [None, "transmitters"])
@pytest.mark.parametrize("text", [",rx0,rx1\ntx0,2.0,3\ntx1,1.0,4", ",tx0,tx1\nrx0,2.0,1\nrx1,3.0,4"])
def test_gains_from_another_file_keep_their_labels(tmp_path, rows, text):
    (tmp_path / "g.csv").write_text(text)
    np.savez(tmp_path / "n.npz", gain=np.eye(2), **REST, **({"rows": rows} if rows else {}))
    reference = f"@{tmp_path / 'g.csv'}"
    network = ww.load(tmp_path / "n.npz", gain=reference)
    assert network.beta.tolist() == [[0, 1], [3, 0]]
    changes = resolve_changes({"gain": reference})
    swept = read_stack(tmp_path / "n.npz", Reading(), {}).network(0, changes)
    assert swept.beta.tolist() == [[0, 1], [3, 0]]


@pytest.mark.parametrize("unit", [None, "db", "amplitude"])
def test_gains_from_another_file_keep_their_unit(tmp_path, unit):
    np.save(tmp_path / "n.npy", G)
    np.savez(tmp_path / "g.npz", gain=10 * np.log10(2 * G), gain_unit="db")
    assert_close(gains(tmp_path / "n.npy", gain=f"@{tmp_path / 'g.npz'}", gain_unit=unit), [2 * G])


@given(SEEDS, st.sampled_from(["f8", "f4", "c16", "c8", "i2", "u1", "i8"]), st.booleans())
def test_v5_gives_back_what_scipy_wrote(tmp_path, seed, dtype, is_packed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 25, rng.integers(2, 4))
    array = rng.uniform(0, 99, shape) + 1j * rng.uniform(0, 99, shape) if "c" in dtype else rng.uniform(0, 99, shape)
    array, sparse = array.astype(dtype), rng.random(shape[:2]).round(0)
    inner = {"text": "größe θ"[: seed % 7 + 1], "array": array, "long": "ab" * 200}
    variables = {"top": inner | {"sparse": scipy.sparse.csc_array(sparse), "cells": cells(inner, array)}}
    scipy.io.savemat(tmp_path / "n.mat", variables, do_compression=is_packed)
    path = tmp_path / "n.mat"
    for name in ("top.array", "top.cells.0.array", "top.cells.1"):
        np.testing.assert_array_equal(member(path, name), array, strict=True)
    np.testing.assert_array_equal(member(path, "top.sparse").toarray(), sparse)
    assert [member(path, f"top.{name}").item() for name in ("text", "long")] == [inner["text"], inner["long"]]


def sample(folder, kind):
    stack = [np.kron(np.eye(3), G) * k for k in (1, 2)]
    variables = {"gain": cells(*stack), "name": "n", "budgets": structs(*[{"weights": np.ones(9), "limit": 2}] * 3)}
    path = folder / f"n.{kind}"
    if kind == "npz":
        np.savez_compressed(path, gain=np.rec.fromarrays([stack, np.zeros_like(stack)], names="re,im"), name="n")
    elif kind == "octave.h5":
        path.write_bytes((OCTAVE / "workspace.h5").read_bytes())
    else:
        variables["weight"] = np.ones((1, 9)) if kind == "v73.mat" else scipy.sparse.csc_array(np.ones((1, 9)))
        {"plain.mat": scipy.io.savemat, "packed.mat": save_packed, "v73.mat": save_v73}[kind](path, variables)
    return path


@pytest.mark.parametrize("kind", ["plain.mat", "packed.mat"])
def test_a_mat_file_that_is_cut_short_is_refused(tmp_path, kind):
    path = sample(tmp_path, kind)
    whole = path.read_bytes()
    for length in (100, 130, 200, len(whole) // 2, len(whole) - 9):
        path.write_bytes(whole[:length])
        with pytest.raises(ww.InputError, match="readable"):
            gains(path)


@pytest.mark.parametrize("kind", ["npz", "v73.mat", "octave.h5"])
def test_damaged_bytes_give_only_input_errors(tmp_path, kind):
    path, rng = sample(tmp_path, kind), np.random.default_rng(0)
    variable = "net" if kind == "octave.h5" else None
    whole, expected = np.frombuffer(path.read_bytes(), "u1"), gains(path, variable=variable)
    for _ in range(60):
        damaged = whole[: rng.integers(len(whole)) if rng.random() < 0.1 else None].copy()
        if len(places := np.flatnonzero(damaged)):
            damaged[rng.choice(places, 2)] = rng.choice([0, 1, 127, 255, rng.integers(256)], 2)
        path.write_bytes(damaged)
        with suppress(ww.InputError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = gains(path, variable=variable)
            if kind == "npz":  # which has checksums
                np.testing.assert_array_equal(found, expected)


def test_a_group_for_each_sample(tmp_path):
    with h5py.File(path := tmp_path / "n.h5", "w") as file:
        for number in range(12):
            file[f"sample_{number}/H"] = G + number
    stack = [G + number for number in range(12)]
    assert_close(gains(path), stack)
    with h5py.File(path, "a") as file:
        for number in range(12):
            file[f"sample_{number}/noise"], file[f"sample_{number}/p"] = number + 1.0, G[0] + number
    assert_close(gains(path, variable="H"), stack)
    networks = ww.load_stack(path, variable="H", p_max=1, noise=f"@{path}:noise")
    assert [each.noise.tolist() for each in networks] == [[number + 1] * 3 for number in range(12)]
    assert_close(powers_in(path, "p", Unanswered([3] * 12)), [each[0] for each in stack])


@pytest.mark.parametrize("name", ["n.npz", "n.mat", "n.h5"])
def test_the_remedy_for_a_stray_member_keeps_the_keys(cli, name):
    registry.save(Path(name), {"gain": G, "noise": 0.5, "p_max": 2.0, "labels": G[0], "K": 3})
    flags = re.findall(r"--set (\w+=none)", cli("check", name).err)
    assert sorted(flags) == ["K=none", "labels=none"]
    assert cli("convert", name, "out.json", *(word for flag in flags for word in ("--set", flag))).code == 0
    assert (ww.load("out.json").noise[0], ww.load(name, labels=None, K=None).p_max[0]) == (0.5, 2)


def test_groups_of_different_sizes_are_listed_by_names_that_work(tmp_path):
    with h5py.File(path := tmp_path / "p.h5", "w") as file:
        file.update({"runs/2/p": np.ones((5, 2)), "runs/3/p": np.tile(G[0], (5, 1))})
    with pytest.raises(ww.InputError, match=r"runs\.2\.p \(5×2\), runs\.3\.p \(5×3\)"):
        powers_in(path, None, Unanswered([3] * 5))
    assert_close(powers_in(path, "runs.3.p", Unanswered([3] * 5)), [G[0]] * 5)


def test_a_string_inside_a_struct_of_v73_is_never_taken_for_no_target(tmp_path):
    save_v73(path := tmp_path / "n.mat", {"net": {"gain": G, "min_sinr": b"5 dB"}})
    with pytest.raises(ww.InputError, match=r"min_sinr.*MATLAB string"):
        gains(path)
