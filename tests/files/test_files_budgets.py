"""Weights, targets and budgets in files: ours, and those that people write."""

import itertools
import json

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
from hypothesis import given, settings

import wattwait as ww
from matlab_files import cells, save_v73, structs
from support import ROOT, SEEDS, stack_of, write_json
from wattwait.files.formats.registry import WRITERS
from wattwait.models.network.digests import content_digest

pytestmark = pytest.mark.filterwarnings("error::wattwait.InputWarning")

STACKING = [".json", ".toml", ".npz", ".mat", ".h5"]
GAIN = np.array([[8, 1, 2], [3, 9, 1], [1, 2, 7]]) * 1e-12
BARE = {"gain": GAIN, "noise": 1e-15}
TWO_BUDGETS = [([1, 1, 0], 2), ([0, 0, 1], 4)]


def rows(network):
    return [(budget["weights"].tolist(), budget["limit"]) for budget in network.budgets]


def random_networks(seed, count, links):
    """The instances share only what a stack needs them to."""
    rng = np.random.default_rng(seed)
    has_p_max, has_p_circuit, has_total = rng.random(3) < 0.5
    stations = rng.integers(2 * links + 1)

    def budget():
        members = rng.permutation(links)[: rng.integers(links) + 1]
        return ({"links": members} if rng.random() < 0.5 else {"weights": rng.random(links)}) | {"limit": rng.random()}

    def network():
        keys = {key: rng.random(links) for key in ("weight", "min_sinr", "min_rate") if rng.random() < 0.5}
        keys |= {"noise": 1, "budgets": [budget() for _ in range(rng.integers(4))]}
        if not (has_p_max or has_total):
            keys["budgets"].append({"weights": rng.random(links), "limit": rng.random()})
        if stations:
            keys |= {"cell_gain": rng.random((stations, links)), "serving": rng.integers(stations, size=links)}
            keys["serving"][0] = 0
        else:
            keys["gain"] = rng.random((links, links))
        powers = {"p_max": has_p_max, "p_circuit": has_p_circuit, "p_total": has_total}
        return ww.Network(**keys, **{key: rng.random() for key, has in powers.items() if has})

    return [network() for _ in range(count)]


@pytest.mark.parametrize("extension", WRITERS)
@settings(max_examples=15)
@given(SEEDS)
def test_every_format_round_trips(tmp_path, extension, seed):
    for links in (1, 2, 3):
        (network,) = random_networks(seed, 1, links)
        ww.save(network, tmp_path / f"n{extension}")
        assert content_digest(ww.load(tmp_path / f"n{extension}")) == content_digest(network)


@pytest.mark.parametrize("extension", STACKING)
@settings(max_examples=15)
@given(SEEDS)
def test_stacks_round_trip_whatever_their_shape(tmp_path, extension, seed):
    for count, links in itertools.product((1, 2, 3), repeat=2):
        networks = random_networks(seed, count, links)
        ww.save(networks, tmp_path / f"s{extension}")
        assert list(map(content_digest, stack_of(tmp_path / f"s{extension}"))) == list(map(content_digest, networks))


@pytest.mark.parametrize("key", ["p_total", "p_max", "p_circuit"])
def test_a_power_that_only_some_instances_have_is_refused(tmp_path, key):
    network = ww.Network(**BARE, p_total=1, p_max=1, p_circuit=1)
    with pytest.raises(ww.InputError, match=f"Only some of the networks have {key}"):
        ww.save([network.replace(**{key: None}), network], tmp_path / "s.npz")


@pytest.mark.parametrize(
    ("changes", "number"),
    [
        ({"weight": 1, "budgets": []}, 1),
        ({"p_circuit": None}, 2),
        ({"budgets": {"links": 0, "limit": 1}}, 2),
        *(({key: 2}, 2) for key in ("weight", "min_sinr", "min_rate", "p_total")),
    ],
)
def test_a_file_has_the_oldest_format_that_holds_it(tmp_path, changes, number):
    plain = ww.Network(**BARE, p_max=1, p_circuit=1)
    for saved in (plain.replace(**changes), [plain.replace(**changes)] * 2):
        ww.save(saved, tmp_path / "n.json")
        assert json.loads((tmp_path / "n.json").read_text())["format"] == number


def test_format_1_is_written_as_it_always_was(tmp_path):
    ww.save(ww.Network(gain=[[4]], noise=1, p_max=2, p_circuit=3), tmp_path / "n.csv")
    assert (tmp_path / "n.csv").read_text().split() == [
        "link,format,alpha,beta_0,noise,p_max,p_circuit,phi,arrival,rho,rate,inefficiency,success.kind,success.delta",
        "0,1,4.0,0.0,1.0,2.0,3.0,0.0,0.0,1.0,1000000.0,1.0,exponential,1.0",
    ]


@pytest.mark.parametrize("name", ["network.json", "network.csv", "network.mat", "stack.npz"])
def test_files_of_format_2_open(name):
    first, *others = stack_of(ROOT / "tests" / "files" / "format-2" / name)
    assert (rows(first), first.p_total, first.p_circuit) == ([([0, 1], 2), ([0.5, 0.25], 1)], 3, None)
    np.testing.assert_array_equal([first.weight, first.min_sinr, first.min_rate], [[1, 2], [0.5, 0], [0, 0.25]])
    assert [(rows(each), each.p_total) for each in others] == [([([0, 1], 2)], 4)] * name.startswith("stack")


def test_the_example_opens():
    network = ww.load(ROOT / "examples" / "budget.json")
    assert network.p_max == pytest.approx([0.01, 0.01, 0.02], rel=1e-12, abs=0)
    assert (network.min_sinr[1], network.p_circuit) == (pytest.approx(10**0.5, rel=1e-12, abs=0), None)


def test_toml_by_hand_needs_no_new_format_number(tmp_path):
    lines = ["format = 1", f"gain = {GAIN.tolist()}", "noise = 1e-15", 'min_sinr = ["10 dB", 0, 2]']
    lines += ["[[budgets]]", "links = [0, 1]", 'limit = "2 W"', "[[budgets]]", "links = 2", "limit = 4"]
    (tmp_path / "n.toml").write_text("\n".join(lines))
    network = ww.load(tmp_path / "n.toml")
    assert (rows(network), network.min_sinr) == (TWO_BUDGETS, pytest.approx([10, 0, 2], rel=1e-12, abs=0))


@pytest.mark.parametrize(
    ("budgets", "expected"),
    [
        ({"links": [0, 2], "limit": 2}, [([1, 0, 1], 2)]),
        ({"links": [[0, 1], [2]], "limit": ["2 W", 4]}, TWO_BUDGETS),
        ({"weights": [[1, 1, 0], [0, 0, 1]], "limit": 2}, [([1, 1, 0], 2), ([0, 0, 1], 2)]),
        ({"10": {"links": [2], "limit": 4}, "9": {"links": [0, 1], "limit": 2}}, TWO_BUDGETS),
        (None, []),
    ],
)
def test_other_layouts_in_json(tmp_path, budgets, expected):
    path = write_json(tmp_path / "n.json", {"gain": GAIN.tolist(), "noise": 1e-15, "p_max": 1, "budgets": budgets})
    assert rows(ww.load(path)) == expected


def save_arrays(path, arrays):
    if path.suffix == ".npz":
        np.savez(path, **arrays)
    else:
        with h5py.File(path, "w") as file:
            file.update({key.replace(".", "/"): value for key, value in arrays.items()})
    return path


@pytest.mark.parametrize("name", ["n.npz", "n.h5"])
@pytest.mark.parametrize(
    "budgets",
    [
        {"budgets.weights": [[1, 1, 0], [0, 0, 1]], "budgets.limit": ["2 W", "4 W"]},
        {"budgets.0.links": [0, 1], "budgets.0.limit": "2 W", "budgets.1.links": [2], "budgets.1.limit": 4},
        {"budgets": np.array(TWO_BUDGETS, dtype=[("weights", "f8", 3), ("limit", "f8")])},
    ],
)
def test_named_arrays(tmp_path, name, budgets):
    assert rows(ww.load(save_arrays(tmp_path / name, BARE | budgets))) == TWO_BUDGETS


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        (BARE | {"budgets.weights": np.eye(3), "budgets.limit": [1, 2]}, "3 rows"),
        (BARE | {"budgets.weights": np.ones((3, 1)), "budgets.limit": [1, 2, 3]}, "one power"),
        (BARE | {"budgets.links": [0], "budgets.0.limit": 1}, "beside other parts"),
        (BARE | {"budgets": 1, "budgets.limit": 1}, "beside other parts"),
        (BARE | {"budget.links": [0], "budget.limit": 1}, "Unknown network key"),
        ({"H": GAIN, "budgets.links": [0], "budgets.limit": 1}, "--variable"),
    ],
)
def test_doubtful_arrays(tmp_path, arrays, words):
    with pytest.raises(ww.InputError, match=words):
        ww.load(save_arrays(tmp_path / "n.npz", arrays), p_max=1, noise=1e-15)


def test_an_attribute_is_not_passed_over_in_silence(tmp_path):
    with h5py.File(save_arrays(tmp_path / "n.h5", BARE), "a") as file:
        file.attrs["p_total"] = 1
    with pytest.warns(ww.InputWarning, match="attribute p_total"):
        ww.load(tmp_path / "n.h5", p_max=1)


both_versions = pytest.mark.parametrize("save", [scipy.io.savemat, save_v73])
FIRST, SECOND = {"links": np.array([[1], [2]]), "limit": "2 W"}, {"weights": [0, 0, 1], "limit": 4}


@both_versions
@pytest.mark.parametrize(
    ("budgets", "expected"),
    [
        (structs(FIRST, SECOND), TWO_BUDGETS),
        (cells(FIRST, SECOND), TWO_BUDGETS),
        ({"links": cells([1, 2], 3), "limit": [2, 4]}, TWO_BUDGETS),
        (FIRST | {"weights": []}, TWO_BUDGETS[:1]),
        ([], []),
    ],
)
def test_matlab(tmp_path, save, budgets, expected):
    save(tmp_path / "n.mat", BARE | {"budgets": budgets, "min_sinr": cells("10 dB", 0, 2), "p_total": 5})
    plain = ww.Network(**BARE, p_total=1)
    ww.save(plain, tmp_path / "plain.json")
    picked = {key: f"@{tmp_path / 'n.mat'}:{key}" for key in ("budgets", "min_sinr", "p_total")}
    for network in (
        ww.load(tmp_path / "n.mat", index_base=1),
        ww.load(tmp_path / "plain.json", index_base=1, **picked),
    ):
        assert (rows(network), network.p_total) == (expected, 5)
        assert network.min_sinr == pytest.approx([10, 0, 2], rel=1e-12, abs=0)


@both_versions
def test_matlab_stacks(tmp_path, save):
    path, stack = tmp_path / "s.mat", BARE | {"gain": np.dstack([GAIN] * 3), "p_total": [5, 6, 7], "instance_axis": 2}
    save(path, stack | {"budgets": cells(structs(FIRST, SECOND), SECOND, [])})
    found = [(rows(each), each.p_total) for each in stack_of(path, index_base=1)]
    assert found == [(TWO_BUDGETS, 5), (TWO_BUDGETS[1:], 6), ([], 7)]
    save(path, stack | {"budgets": cells({"weights": np.triu(np.ones((3, 3))), "limit": [1, 2, 3]})})
    assert rows(stack_of(path)[1]) == [([1, 1, 0], 2)]
    for grid in (cells(*[SECOND] * 6), structs(*[SECOND] * 6)):
        save(path, stack | {"budgets": grid.reshape(2, 3)})
        with pytest.raises(ww.InputError, match="budgets"):
            stack_of(path)


def test_a_matlab_string_in_an_array_is_a_fault_only_where_it_is_used(tmp_path):
    save_v73(tmp_path / "n.mat", BARE | {"budgets": structs(SECOND, SECOND | {"limit": b"2 W"})})
    with pytest.warns(ww.InputWarning, match="the keys budgets"):
        assert ww.load(tmp_path / "n.mat", variable="gain", noise=1e-15, p_max=1).links == 3
    with pytest.raises(ww.InputError, match=r"budgets\[1\].limit.*MATLAB string"):
        ww.load(tmp_path / "n.mat")


def test_links_in_a_matlab_file_that_may_count_from_1_are_refused(tmp_path):
    scipy.io.savemat(tmp_path / "n.mat", BARE | {"budgets": FIRST, "p_max": 1})
    with pytest.raises(ww.InputError, match="--index-base 1"):
        ww.load(tmp_path / "n.mat")
    assert rows(ww.load(tmp_path / "n.mat", index_base=0)) == [([0, 1, 1], 2)]


def json_stack(tmp_path, count, **keys):
    keys |= {"gain": [GAIN.tolist()] * count, "noise": 1e-15, "p_max": 1, "instance_axis": 0}
    return stack_of(write_json(tmp_path / "s.json", keys))


@pytest.mark.parametrize(
    ("budget", "last"),
    [
        ({"links": [0, 1, 2], "limit": [1, 2, "3 W"]}, ([1, 1, 1], 3)),
        ({"links": [[0], [1], [0, 2]], "limit": [1]}, ([1, 0, 1], 1)),
        ({"weights": [[1, 2, 3], [4, 5, 6], [7, 8, 9]], "limit": 1}, ([7, 8, 9], 1)),
    ],
)
def test_as_many_instances_as_links(tmp_path, budget, last):
    network = json_stack(tmp_path, 3, budgets=[budget], p_total=[1, 2, "20 W"])[2]
    assert (rows(network), network.p_total) == ([last], 20)


def test_as_many_budgets_as_instances_are_shared_with_a_warning(tmp_path):
    with pytest.warns(ww.InputWarning, match="Every instance gets them all"):
        networks = json_stack(tmp_path, 2, budgets=[{"links": [0, 1], "limit": 2}, SECOND])
    assert list(map(rows, networks)) == [TWO_BUDGETS] * 2


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"p_total": [1, 2, 3]}, "each of 2 instances"),
        ({"budgets": [{"links": [[0], [2]], "limit": 1}]}, "shared, or one for each instance"),
        ({"budgets": [[SECOND]] * 3}, "each of 2 instances"),
        ({"budgets": {"weights": [[1, 1, 0], [0, 0, 1]], "limit": [2, 4]}}, "several budgets, or one that differs"),
        ({"budgets": [{"weights": [1, 1, 0], "limit": [1, 0]}]}, "instance 1.*positive"),
        ({"budgets": [{"weights": [0, 0, 0], "limit": [1, 1]}]}, "limits no link"),
    ],
)
def test_doubtful_stacks(tmp_path, keys, words):
    with pytest.raises(ww.InputError, match=words):
        json_stack(tmp_path, 2, **keys)


def test_a_column_of_as_many_links_as_instances_is_refused(tmp_path):
    scipy.io.savemat(tmp_path / "s.mat", BARE | {"gain": np.dstack([GAIN] * 2), "budgets": FIRST, "p_max": 1})
    with pytest.raises(ww.InputError, match="shared, or one for each instance"):
        stack_of(tmp_path / "s.mat")


def test_a_saved_list_that_could_be_for_the_links_or_the_instances(tmp_path):
    keys = {"cell_gain": np.ones((2, 4, 2)), "serving": [0, 3], "noise": [1, 1], "p_max": 1, "weight": [1, 2]}
    path = save_arrays(tmp_path / "s.npz", keys)
    with pytest.raises(ww.InputError, match=r"weight.*each link, or one for each instance.*--set"):
        ww.load_stack(path, instance_axis=0)
    network = ww.load_stack(path, instance_axis=0, weight=[1, 2])[1]
    assert (network.weight.tolist(), network.interference.serving.tolist()) == ([1, 2], [0, 3])


def test_what_the_gains_mean_changes_only_the_links_of_a_budget(tmp_path):
    keys = {"noise": 1e-15, "weight": [1, 2, 3], "min_sinr": [4, 5, 6], "min_rate": [1, 0, 2], "p_total": 3}
    written = keys | {"gain": (10 * np.log10(GAIN.T)).tolist(), "gain_unit": "db", "rows": "transmitters"}
    written["budgets"] = [{"links": [1, 3], "limit": 1}, {"weights": [1, 2, 0], "limit": 2}]
    network = ww.load(write_json(tmp_path / "n.json", written | {"index_base": 1}))
    assert rows(network) == [([1, 0, 1], 1), ([1, 2, 0], 2)]
    np.testing.assert_array_equal(
        [network.weight, network.min_sinr, network.min_rate], [[1, 2, 3], [4, 5, 6], [1, 0, 2]]
    )
    for link in (0, 4):
        with pytest.raises(ww.InputError, match=f"holds {link}.*from 1 to 3"):
            ww.load(tmp_path / "n.json", budgets={"links": [link], "limit": 1})


def test_a_large_bare_limit_gets_a_warning(tmp_path):
    path = save_arrays(tmp_path / "n.npz", BARE)
    ww.load(path, p_total="23 W", budgets=[{"links": [0], "limit": "23 W"}, {"weights": 1e3, "limit": 23}])
    for keys in ({"p_total": 23}, {"budgets": {"links": [0, 1, 2], "limit": 23}}):
        with pytest.warns(ww.InputWarning, match='"23 dBm"'):
            ww.load(path, **keys)


def save_table(path, *lines):
    if path.suffix == ".csv":
        path.write_text("\n".join(lines))
    else:
        book = openpyxl.Workbook()
        for line in lines:
            book.active.append([json.loads(cell) if cell.isdecimal() else cell for cell in line.split(";")])
        book.save(path)
    return path


both_tables = pytest.mark.parametrize("name", ["n.csv", "n.xlsx"])


@both_tables
def test_a_table_by_hand(tmp_path, name):
    header = "gain_0;gain_1;Min SINR;weight;P total;Budget 1 weights;budgets[1].limit;height"
    path = save_table(tmp_path / name, header, "8;1;10 dB;0,5;2,5;0;2 W;tall", "2;9;0;2;;1;2 W;low")
    network = ww.load(path, noise=1)
    assert (rows(network), network.p_total, network.weight.tolist()) == ([([0, 1], 2)], 2.5, [0.5, 2])
    assert network.min_sinr == pytest.approx([10, 0], rel=1e-12, abs=0)


@both_tables
@pytest.mark.parametrize(
    "lines", [("link;weight", "0;1", "1;2", "2;3"), ("user;weight;p_total", "a;1;5", "b;2;", "c;3;")]
)
def test_a_key_from_a_table_of_its_own(tmp_path, name, lines):
    path, table = save_arrays(tmp_path / "n.npz", BARE), save_table(tmp_path / name, *lines)
    assert ww.load(path, p_max=1, weight=f"@{table}:weight").weight.tolist() == [1, 2, 3]


@both_tables
@pytest.mark.parametrize("others", [("", ""), (";noise", ";1")])
@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("min_snr", "5 dB"),
        ("min_sinr (dB)", "5"),
        ("SINR target", ">5 dB"),
        ("minrate", "2 bit/s/Hz"),
        ("weights", "2"),
        ("wieght", "high"),
        ("Ptot", "1 kilowatt"),
        ("pcircuit", "low"),
        ("budgets", "macro"),
        ("budgets.0.links", "yes"),
    ],
)
def test_a_near_miss_in_a_header_is_refused(tmp_path, name, others, column, cell):
    path = save_table(tmp_path / name, f"gain_0;gain_1;{column}{others[0]}", *[f"8;1;{cell}{others[1]}"] * 2)
    with pytest.raises(ww.InputError, match=r"Unknown network key|budgets"):
        ww.load(path, noise=1, p_max=1)


@both_tables
@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (("gain_0;gain_1;p_total", "8;1;2", "2;9;3"), "holds several"),
        (("gain_0;gain_1;min_sinr", "8;1;5 dB", "2;9;"), "min_sinr.*link 1"),
        (("gain_0;gain_1;budgets.0.weights;budgets.0.limit", "8;1;1;", "2;9;1;"), "needs a limit"),
        (("gain_0;gain_1;noise", "8;1;1", "2;9;1", "p_total;20 W"), "Line 4 gives p_total in a row"),
        (("weight;tx0;tx1", "1;8.5;1.5", "2;2.5;9.5"), "weight.*--variable"),
    ],
)
def test_doubtful_tables(tmp_path, name, lines, words):
    with pytest.raises(ww.InputError, match=words):
        ww.load(save_table(tmp_path / name, *lines), noise=1, p_max=1)


def test_a_sheet_of_budgets_is_not_passed_over_in_silence(tmp_path):
    book = openpyxl.load_workbook(save_table(tmp_path / "n.xlsx", "gain_0;noise;p_max", "8;1;1"))
    book.create_sheet("Budgets").append(["all", "20 W"])
    book.save(tmp_path / "n.xlsx")
    with pytest.warns(ww.InputWarning, match=r"Not read.*Budgets"):
        ww.load(tmp_path / "n.xlsx")
