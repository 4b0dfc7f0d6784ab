"""Tables as people lay them out: the right gains, or a word about what is in doubt."""

import warnings
import zipfile

import numpy as np
import openpyxl
import pytest

import wattwait as ww
from support import numbers_in
from wattwait.files.formats.csv_files import text_variables
from wattwait.files.networks.opening import read_stack
from wattwait.files.reading import reading_from

GAIN = np.array([[8.5, 0.25, 0.5], [0.75, 9.5, 1.25], [1.5, 1.75, 7.5]])
STACK = np.array([GAIN + instance for instance in range(5)])
FLAT = STACK.reshape(5, 9)
PAIRS = [(rx, tx) for rx in range(3) for tx in range(3)]
NAMES = [f"gain_{number}" for number in range(9)]
KEYS = ["noise", "gain_0", "gain_1", "gain_2"]


def text_of(rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


def book_of(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(path)
    return path


def networks_in(path, says=None, changes=None, **reading):
    """The file must give one warning with the words `says`, or else none."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        stack = read_stack(path, reading_from(reading), {"p_max": 1} | ({"noise": 1} if changes is None else changes))
        networks = [stack.network(index, {}) for index in range(stack.size)]
    spoken = {str(each.message) for each in caught if each.category is ww.InputWarning}
    assert [bool(says and says in message) for message in spoken] == [True] * bool(says), spoken
    return networks


def gains_of(networks):
    return [(network.beta + np.diag(network.alpha)).tolist() for network in networks]


@pytest.fixture(params=["t.csv", "t.xlsx"])
def table(request, tmp_path):
    def write(rows):
        path = tmp_path / request.param
        if path.suffix == ".xlsx":
            return book_of(path, Sheet=rows)
        path.write_text(text_of(rows))
        return path

    return write


def indexed(rows, labels=None):
    return [[label, *row] for label, row in zip(labels or range(len(rows)), rows, strict=True)]


@pytest.mark.parametrize(
    ("gains", "reading", "count"),
    [
        (FLAT, {}, 5),
        (FLAT.T, {}, 5),
        (FLAT[0], {}, 1),
        (FLAT[:1].T, {}, 1),
        (FLAT[:3], {}, 3),
        (FLAT[:3].T, {}, 3),
        (FLAT[:, None, :, None], {}, 5),
        (FLAT.T, {"instance_axis": 1}, 5),
        (FLAT, {"instance_axis": 0}, 5),
        (STACK, {}, 5),
        (GAIN, {}, 1),
        (np.hstack([FLAT[:, :2], FLAT]), {"columns": "2:"}, 5),
        (np.hstack([FLAT, FLAT[:, :3]]).T, {"columns": "0:9"}, 5),
        (STACK.transpose(0, 2, 1).reshape(5, 9), {"rows": "transmitters"}, 5),
    ],
)
def test_flattened_arrays(tmp_path, gains, reading, count):
    np.save(tmp_path / "g.npy", gains)
    assert gains_of(networks_in(tmp_path / "g.npy", links=3, **reading)) == STACK[:count].tolist()


def test_flattened_complex_coefficients(tmp_path):
    np.save(tmp_path / "h.npy", FLAT * 1j)
    assert gains_of(networks_in(tmp_path / "h.npy", links=3, gain_unit="amplitude")) == (STACK**2).tolist()


def test_as_many_instances_as_links_need_the_axis_and_all_keys_follow_it(tmp_path):
    np.savez(tmp_path / "n.npz", gain=FLAT[:3].T, noise=GAIN)
    with pytest.raises(ww.InputError, match=r"noise.*--instance-axis"):
        networks_in(tmp_path / "n.npz", changes={}, links=3)
    assert (
        networks_in(tmp_path / "n.npz", changes={}, links=3, instance_axis=-1)[0].noise.tolist() == GAIN[:, 0].tolist()
    )


def test_a_square_of_flattened_gains_needs_the_axis(tmp_path):
    stack = np.array([GAIN + instance for instance in range(9)])
    np.save(tmp_path / "g.npy", stack.reshape(9, 9).T)
    with pytest.raises(ww.InputError, match="--instance-axis"):
        networks_in(tmp_path / "g.npy", links=3)
    assert gains_of(networks_in(tmp_path / "g.npy", links=3, instance_axis=-1)) == stack.tolist()
    assert networks_in(tmp_path / "g.npy", links=9)[0].links == 9


@pytest.mark.parametrize(
    ("shape", "reading", "words"),
    [
        ((5, 12), {"links": 3}, "--columns 0:9"),
        ((5, 9), {"links": 4}, "--links 3"),
        ((5, 12), {"columns": "0:9"}, "--links 3"),
        ((5, 12), {"links": 3, "columns": "1:9"}, "--columns 1:10"),
        ((5, 12), {"links": 3, "columns": "4:13"}, "3:12"),
        ((5, 4, 4), {"links": 3}, "5×4×4"),
        ((9, 12), {"links": 3}, "--instance-axis -1.*--columns 0:9"),
        ((12, 50), {"links": 3, "columns": "0:9"}, "--instance-axis"),
        ((7, 100), {}, r"each row.*--links 10\."),
        ((100, 7), {}, r"each column.*--links 10\."),
        ((7, 110), {}, "--links 10 --columns 0:100"),
    ],
)
def test_flags_that_do_not_fit(tmp_path, shape, reading, words):
    np.save(tmp_path / "g.npy", np.random.default_rng(0).random(shape))
    with pytest.raises(ww.InputError, match=words):
        networks_in(tmp_path / "g.npy", **reading)


ROWS = FLAT.tolist()
BY_TRANSMITTER = STACK.transpose(0, 2, 1).reshape(5, 9).tolist()


@pytest.mark.parametrize(
    ("rows", "reading"),
    [
        (ROWS, {}),
        ([["Drops"], range(9), *ROWS], {}),
        ([range(1, 10), *ROWS], {}),
        ([["", *range(9)], *indexed(ROWS)], {}),
        (indexed(ROWS), {}),
        ([[*NAMES, "status"], *[[*row, "ok"] for row in ROWS]], {}),
        ([["set", *NAMES], *[["train", *row] for row in ROWS]], {"columns": "1:10"}),
        ([NAMES, *ROWS[:2], NAMES, *ROWS[2:]], {}),
        ([NAMES[::-1], *FLAT[:, ::-1].tolist()], {}),
        ([[f"g{rx + 1}{tx + 1}" for rx, tx in PAIRS], *ROWS], {}),
        ([[f"h_{rx}_{tx}" for tx, rx in PAIRS], *BY_TRANSMITTER], {}),
        ([[f"h_{rx}_{tx}" for tx, rx in PAIRS], *BY_TRANSMITTER], {"rows": "transmitters"}),
        ([[f"tx{tx}_rx{rx}" for tx, rx in PAIRS], *BY_TRANSMITTER], {}),
        ([[f"tx{tx}_rx{rx}" for rx, tx in PAIRS], *ROWS], {"rows": "receivers"}),
        (FLAT.T.tolist(), {}),
        ([["", *range(5)], *indexed(FLAT.T.tolist())], {}),
        ([range(5), *FLAT.T.tolist()], {}),
        (indexed(np.transpose(BY_TRANSMITTER).tolist(), [f"tx{tx}_rx{rx}" for tx, rx in PAIRS]), {}),
    ],
)
def test_flattened_tables(table, rows, reading):
    assert gains_of(networks_in(table(rows), links=3, **reading)) == STACK.tolist()


@pytest.mark.parametrize(
    ("rows", "count"),
    [(indexed(ROWS[:1] * 2), 2), ([[0], *FLAT[:1].T.tolist()], 1), (indexed(np.tile(FLAT[:1].T, 8).tolist()), 8)],
)
def test_an_index_or_header_from_0_is_never_a_gain(table, rows, count):
    assert gains_of(networks_in(table(rows), links=3)) == [GAIN.tolist()] * count


def test_the_columns_of_a_table_are_its_columns_even_in_a_square(table):
    path = table([[*ROWS[0], 0.5, 0.5, 0.5]] * 12)
    assert gains_of(networks_in(path, links=3, columns="0:9")) == [GAIN.tolist()] * 12


def test_frames_that_pandas_joined(table):
    path = table([["", *range(9), 0, 1], *indexed([[*row, 1, ""] for row in ROWS])])
    assert gains_of(networks_in(path, "Not read", links=3, columns="1:10")) == STACK.tolist()


def test_labels_beside_flattened_gains_are_named_when_they_are_left_out(table):
    path = table([[*NAMES, "p_0", "p_1", "sumrate"], *[[*row, 1, 0.5, 7.5] for row in ROWS]])
    assert gains_of(networks_in(path, "sumrate (5), p (5×2)", links=3)) == STACK.tolist()


def test_a_header_tells_which_way_round_a_square_is(table):
    assert gains_of(networks_in(table([NAMES, *[ROWS[0]] * 9]), links=3)) == [GAIN.tolist()] * 9


def test_r_gives_the_rows_numbers_no_name(tmp_path):
    (path := tmp_path / "t.csv").write_text(text_of([NAMES, *indexed(ROWS, [3, 7, 8, 20, 21])]))
    assert gains_of(networks_in(path, "0 is its 3, and 4 is its 21", links=3)) == STACK.tolist()


@pytest.mark.parametrize(
    ("rows", "says"),
    [
        (indexed(ROWS, "abcde"), "0 is its a, and 4 is its e"),
        ([["id", *NAMES], *indexed(ROWS, [7, 20, 21, 40, 90])], "0 is its 7, and 4 is its 90"),
        ([["sample", *NAMES], *indexed(ROWS, [4, 2, 0, 1, 3])], "0 is its 4, and 4 is its 3"),
        ([["sample", *NAMES], *indexed(ROWS)], None),
    ],
)
def test_a_files_own_ids_are_mapped_to_positions_aloud(table, rows, says):
    assert gains_of(networks_in(table(rows), says, links=3)) == STACK.tolist()


CERTAIN = [
    "tx{t}_to_rx{r}",
    "TX {t} to RX {r}",
    "h_{t}_to_{r}",
    "{t}->{r}",
    "{r}<-{t}",
    "g{r}from{t}",
    "ue{t}_to_bs{r}",
]
HINTED = ["t{t}_r{r}", "bs{t}_ue{r}", "user{r}_ap{t}", "h_tx{t}_{r}", "a{r}_b{t}"]


@pytest.mark.parametrize("name", [*CERTAIN, *HINTED, "tx1{t}_rx1{r}"])
@pytest.mark.parametrize("pairs", [PAIRS, [pair[::-1] for pair in PAIRS], PAIRS[4:] + PAIRS[:4]])
def test_headers_that_name_the_ends(tmp_path, name, pairs):
    header = [name.format(r=rx, t=tx) for rx, tx in pairs]
    (path := tmp_path / "t.csv").write_text(text_of([header, *[[gain[pair] for pair in pairs] for gain in STACK]]))
    if name not in HINTED:
        assert gains_of(networks_in(path)) == gains_of(networks_in(path, links=3)) == STACK.tolist()
        return
    with pytest.raises(ww.InputError, match=r"Say --rows receivers if the (first|second) number") as refusal:
        networks_in(path, links=3)
    is_receiver_first = name.index("{r}") < name.index("{t}")
    rows = "receivers" if ("the first" in str(refusal.value)) == is_receiver_first else "transmitters"
    assert gains_of(networks_in(path, links=3, rows=rows)) == STACK.tolist()


def test_a_hint_yields_to_rows(table):
    path = table([[f"bs{rx}_ue{tx}" for rx, tx in PAIRS], *ROWS])
    assert gains_of(networks_in(path, links=3, rows="receivers")) == STACK.tolist()
    assert gains_of(networks_in(path, links=3, rows="transmitters")) == STACK.transpose(0, 2, 1).tolist()


@pytest.mark.parametrize(("end", "stack"), [("rx", STACK), ("tx", STACK.transpose(0, 2, 1))])
def test_a_pivot_by_instance_and_one_end(table, end, stack):
    rows = [[sample, link, *stack[sample, link, ::-1].tolist()] for link in (2, 0, 1) for sample in range(5)]
    assert gains_of(networks_in(table([["sample", end, 2, 1, 0], *rows]))) == STACK.tolist()


def test_a_first_row_that_could_be_a_header_or_gains(table):
    rows = [[1, 2, 3, 4], [2, 6, 7, 8], [5, 1, 1, 5]]
    with pytest.raises(ww.InputError, match=r"with and without its first row.*write 1\.0 for 1"):
        networks_in(table(rows), links=2)
    assert gains_of(networks_in(table([["1.0", 2, 3, 4], *rows[1:]]), links=2)) == np.reshape(rows, (3, 2, 2)).tolist()


@pytest.mark.parametrize("count", [1, 3, 5, 9])
@pytest.mark.parametrize("columns", [None, "0:9"])
def test_keys_beside_flattened_gains_go_by_instance(table, count, columns):
    rows = [[*ROWS[0], row + 1, f"{row + 2} W", 3, 1, row + 2] for row in range(count)]
    path = table([[*NAMES, "noise", "p_total", "weight_2", "weight_0", "weight_1"], *rows])
    networks = networks_in(path, changes={}, links=3, columns=columns)
    found = [(each.noise.tolist(), each.p_total, each.weight.tolist()) for each in networks]
    assert found == [([row + 1] * 3, row + 2, [1, row + 2, 3]) for row in range(count)]


def long_rows(name=lambda link: link, gain=GAIN):
    return [[name(rx), name(tx), float(gain[rx, tx])] for rx, tx in PAIRS[4:] + PAIRS[:4]]


LONG = [["rx", "tx", "gain"], *long_rows()]
TURNED = [["", "rx1", "rx2", "rx3"], *indexed(GAIN.T.tolist(), ["tx1", "tx2", "tx3"])]


def labelled(name, labels):
    return [[name, *KEYS], *indexed([[1, *row] for row in GAIN.tolist()], labels)]


def shuffled(name, labels=(2, 0, 1)):
    return [[name, *KEYS], *indexed([[link + 1, *GAIN[link].tolist()] for link in (2, 0, 1)], labels)]


@pytest.mark.parametrize(
    ("rows", "reading", "says"),
    [
        (LONG, {"rows": "receivers", "links": 3}, None),
        ([["Receiver ID", "TxIndex", "Channel gain"], *long_rows(lambda link: link + 1)], {}, None),
        ([["from", "to", "h"], *long_rows(lambda link: f"node{link}", GAIN.T)], {}, None),
        ([["rx", "tx", "value"], *long_rows("abc".__getitem__)], {}, "order a, b, c"),
        ([["rx", "tx", "gain"], *long_rows([2, 10, 30].__getitem__)], {}, "order 2, 10, 30"),
        ([["i", "j", "gain"], *long_rows(gain=GAIN.T)], {"rows": "transmitters"}, None),
        ([["j", "i", "gain"], *long_rows(gain=GAIN.T)], {"rows": "receivers"}, None),
        ([["src", "dst", "gain"], *long_rows(gain=GAIN.T)], {"rows": "transmitters"}, None),
        ([["rx", "tx", "gain", "distance"], *[[*row, 5] for row in long_rows()]], {}, "distance"),
        ([["", "UE0", "UE1", "UE2"], *indexed(GAIN.tolist(), ["BS0", "BS1", "BS2"])], {"rows": "receivers"}, None),
        ([["", "u2", "u0", "u1"], *indexed(GAIN[[2, 0, 1]][:, [2, 0, 1]].tolist(), ["u2", "u0", "u1"])], {}, None),
        (TURNED, {}, None),
        (TURNED, {"rows": "transmitters"}, None),
        ([["", "To A", "TO B", "to C"], *indexed(GAIN.T.tolist(), ["From A", "From B", "From C"])], {}, None),
        ([["Transmitter \\ Receiver", 1, 2, 3], *indexed(GAIN.T.tolist(), [1, 2, 3])], {}, None),
        ([["tx", 0, 1, 2], *indexed(GAIN.T.tolist())], {"rows": "transmitters"}, None),
        ([["tx", 0, 1, 2], *indexed(GAIN.tolist())], {"rows": "receivers"}, None),
        ([["rx0", "rx1", "rx2"], *GAIN.T.tolist()], {}, None),
        ([["", 0, 1, 2], *indexed(GAIN[[2, 0, 1]].tolist(), [2, 0, 1])], {}, None),
        ([["link", *KEYS[1:]], *indexed(GAIN[[2, 0, 1]].tolist(), [3, 1, 2])], {}, None),
        ([["", "tx0", "tx1", "tx2"], *indexed(GAIN.tolist(), ["rx0", "rx1", "rx2"])], {"links": 3}, None),
        ([KEYS, *[[1, *row] for row in GAIN.T.tolist()]], {"rows": "transmitters"}, None),
        ([*GAIN.tolist(), ["noise", 0.01]], {}, "line 4 ('noise "),
        ([["Run 7"], *GAIN.tolist()], {}, "line 1 ('Run 7')"),
        ([["Channel gains"], [], *GAIN.tolist(), [], ["Source: ray tracer"]], {}, None),
        ([*GAIN.tolist(), ["Total", 1, 2]], {}, "line 4 ('Total 1 2')"),
        ([[*GAIN[0].tolist(), "", "rho = 2"], *GAIN[1:].tolist()], {}, "column 5 (rho = 2)"),
        ([[*KEYS, "theta"], *[[1, *row, ""] for row in GAIN.tolist()]], {}, "theta, which is empty"),
        ([[*KEYS, "place"], *[[1, *row, "room 4"] for row in GAIN.tolist()]], {}, "place"),
        ([[*KEYS, "notes", "date", "site"], *[[1, *row, "a", "b", "c"] for row in GAIN.tolist()]], {}, None),
        ([["", "mu", "nu", "theta"], *indexed(GAIN.tolist(), ["mu", "nu", "theta"])], {}, None),
        (indexed(GAIN.tolist(), ["Bravo", "Charlie", "Delta"]), {}, None),
        ([["a", "b", "c", "source"], *[[*row, x] for row, x in zip(GAIN.tolist(), "xyz", strict=True)]], {}, None),
        ([["", "RXA", "RXB", "RXC"], *indexed(GAIN.T.tolist(), ["TXA", "TXB", "TXC"])], {}, None),
        ([["a", "b", "c", "link"], *[[*GAIN[link].tolist(), link + 1.0] for link in (2, 0, 1)]], {}, None),
        (labelled("link", (101, 111, 121)), {}, None),
    ],
)
def test_one_network(table, rows, reading, says):
    assert gains_of(networks_in(table(rows), says, **reading)) == [GAIN.tolist()]


@pytest.mark.parametrize(
    "rows",
    [
        shuffled("link"),
        shuffled("Link", (3, 1, 2)),
        shuffled("link", ("L3", "L1", "L2")),
        shuffled("rx"),
        shuffled("user", ("u2", "u0", "u1")),
    ],
)
def test_rows_go_by_link(table, rows):
    networks = networks_in(table(rows), changes={})
    assert (gains_of(networks), networks[0].noise.tolist()) == ([GAIN.tolist()], [1, 2, 3])


@pytest.mark.parametrize(
    ("name", "sign", "reading"),
    [
        ("gain_db", 1, {}),
        ("Gain (dB)", 1, {"variable": "gain"}),
        ("path_loss_dB", -1, {}),
        ("pathloss", -1, {"gain_unit": "loss-db"}),
    ],
)
def test_a_long_table_in_decibels_with_missing_pairs(tmp_path, name, sign, reading):
    (tmp_path / "t.csv").write_text(
        text_of([["rx", "tx", name], [0, 0, -40 * sign], [1, 1, -50 * sign], [1, 0, -60 * sign]])
    )
    found = gains_of(networks_in(tmp_path / "t.csv", "1 of the 4 pairs", **reading))
    np.testing.assert_allclose(found, [[[1e-4, 0], [1e-6, 1e-5]]], rtol=1e-12, atol=0)


def test_a_long_stack_with_keys(table):
    rows = [
        [tx, instance + 8, f"{tx + 1} W", float(STACK[instance, rx, tx]), rx, instance + rx + 1]
        for instance in (2, 0, 1)
        for rx, tx in PAIRS
    ]
    path = table([["tx", "instance", "p_circuit", "gain", "rx", "noise"], *rows])
    networks = networks_in(path, "order 8, 9, 10", changes={})
    assert gains_of(networks) == STACK[:3].tolist()
    assert (networks[2].noise.tolist(), networks[2].p_circuit.tolist()) == ([3, 4, 5], [1, 2, 3])


def test_instances_with_names_are_sorted_aloud(table):
    rows = [[name, *row] for name, gain in zip("ba", STACK, strict=False) for row in long_rows(gain=gain)]
    assert gains_of(networks_in(table([["case", *LONG[0]], *rows]), "order a, b")) == STACK[[1, 0]].tolist()


def test_a_missing_pair_is_no_gain_when_the_unit_is_set_later(table):
    path = table([LONG[0], [0, 0, -40], [1, 1, -50], [1, 0, -60]])
    assert networks_in(path, "1 of the 4 pairs", {"noise": 1, "gain_unit": "db"})[0].beta[0, 1] == 0


def test_a_ragged_table_of_a_huge_matrix_is_refused():
    with pytest.raises(ww.InputError, match="the limit is"):
        numbers_in("0.5," * 20_000 + "\n0.5" * 14_000)


def test_a_header_in_a_comment(tmp_path):
    np.savetxt(tmp_path / "t.txt", long_rows(gain=GAIN.T), header="tx rx gain")
    assert gains_of(networks_in(tmp_path / "t.txt")) == [GAIN.tolist()]


def with_column(name, cell):
    return [[*KEYS, name], *[[1, *row, cell] for row in GAIN.tolist()]]


@pytest.mark.parametrize(
    ("rows", "reading", "words"),
    [
        ([["", *range(10)], *indexed([[*row, 1] for row in ROWS])], {"links": 3, "columns": "0:9"}, "as in 1:10"),
        (indexed([[*row, 1] for row in ROWS]), {"links": 3, "columns": "0:9"}, "as in 1:10"),
        ([[*NAMES, "p_0"], *[[*row, 1] for row in ROWS]], {"links": 3, "columns": "1:10"}, "--columns 0:9"),
        ([[*row, 1] for row in ROWS], {"links": 3}, "--columns 0:9"),
        ([NAMES, ["-"] * 8 + ["dB"], *ROWS], {"links": 3}, "Line 2 is a row of units"),
        ([[*KEYS], ["watts", "ratio", "ratio", "ratio"], *[[1, *row] for row in GAIN.tolist()]], {}, "Line 2"),
        ([["", "R1", "R2", "R3"], *indexed(GAIN.T.tolist(), ["T1", "T2", "T3"])], {}, "'T1'.*--rows"),
        ([["tx", 0, 1, 2], *indexed(GAIN.T.tolist())], {}, "'tx'.*--rows"),
        ([["tx/rx", 0, 1, 2], *indexed(GAIN.T.tolist())], {}, "'tx/rx'.*--rows"),
        (labelled("link", ["tx0", "tx1", "tx2"]), {}, "'tx0'.*--rows"),
        ([["src", "dst", "gain"], *LONG[1:]], {}, "'src'.*--rows"),
        ([[*LONG[0], "rate"], *[[*row, 5] for row in LONG[1:]]], {}, "--set rate=@FILE:rate.*--set rate=none"),
        ([[*NAMES, "min_rate"], *[[*row, 1] for row in ROWS]], {"links": 3}, "--set min_rate=@FILE:min_rate"),
        (shuffled("id"), {}, "column called link"),
        (shuffled(""), {}, "column called link"),
        (shuffled("link", (30, 10, 20)), {}, "order is not clear"),
        (with_column("", 0.5), {}, "column_5"),
        (LONG[1:], {"links": 3}, "head the columns rx, tx and gain"),
        ([[f"tx{tx}_rx{rx}" for tx, rx in PAIRS], *ROWS], {"links": 3, "rows": "receivers"}, "--rows"),
        ([*LONG, LONG[3]], {}, "Lines 4 and 11"),
        (LONG[:1] + LONG[2:], {}, "direct gain of link 1"),
        (LONG, {"rows": "transmitters"}, "--rows"),
        (LONG, {"links": 2}, "--links"),
        ([["i", "j", "gain"], *LONG[1:]], {}, "which is the receiver"),
        ([["rx", "tx", "distance"], *LONG[1:]], {}, "called gain"),
        ([["rx", "tx", "path_loss"], *LONG[1:]], {}, "--gain-unit loss-db"),
        ([["rx", "tx", "gain_db"], *LONG[1:]], {"gain_unit": "linear"}, "gain_unit"),
        ([LONG[0], *[[rx, tx + 1, gain] for rx, tx, gain in LONG[1:]]], {}, "same number or name"),
        ([[*LONG[0], "phi"], *[[*row, row[2]] for row in LONG[1:]]], {}, "phi must give one value"),
        ([[*LONG[0], "noise (dBm)"], *[[*row, -90] for row in LONG[1:]]], {}, "noise"),
        (TURNED, {"rows": "receivers"}, "--rows"),
        (
            [["", "tx1", "tx2", "tx3"], *indexed(GAIN.tolist(), ["rx1", "rx2", "rx3"])],
            {"rows": "transmitters"},
            "--rows",
        ),
        (indexed(GAIN[[1, 0, 2]].tolist(), ["rx2", "rx0", "rx1"]), {}, "column called link"),
        (shuffled("link", (0, 1, 1)), {}, "each link once"),
        (shuffled("link", (2, "", 1)), {}, "every row its number"),
        (GAIN.tolist() * 3, {"links": 3}, "one below another"),
        (with_column("pmax", "23 dBm"), {}, "p_max"),
        (with_column("efficiency", "35%"), {}, "inefficiency"),
        (with_column("success", "shannon"), {}, "bandwidth"),
        (with_column("Success function", "shannon"), {}, "success_function"),
        (with_column("noise (dBm)", -90), {}, "A unit goes with the value"),
        (with_column("ρ", "high"), {}, "ρ"),
        ([["tx0", "tx1", "tx2", "theta"], *[[*row, "high"] for row in GAIN.tolist()]], {}, "theta"),
        ([["tx0", "tx1", "noise"], *GAIN.tolist()], {}, "noise.*--variable"),
        (indexed(GAIN.tolist(), ["a", "b", "noise"]), {}, "Line 3 gives noise"),
    ],
)
def test_refused_tables(table, rows, reading, words):
    with pytest.raises(ww.InputError, match=words):
        networks_in(table(rows), **reading)


@pytest.mark.parametrize(
    ("links", "instances", "words"), [(100_001, 1, "100,001 links"), (20_000, 20_000, "the limit is")]
)
def test_a_short_table_of_a_huge_stack_is_refused(links, instances, words):
    rows = [[link % instances, link, link, 1] for link in range(links)]
    with pytest.raises(ww.InputError, match=words):
        text_variables(text_of([["instance", "rx", "tx", "gain"], *rows]))


def with_stored_values(path, old, new, recalculate):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name).replace(b"<v></v>", b"<v />") for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            content = content if recalculate else content.replace(b'fullCalcOnLoad="1"', b"")
            archive.writestr(name, content.replace(b"<v/>", b"<v />").replace(old, new))
    return path


@pytest.mark.parametrize(
    ("stored", "recalculate"),
    [
        (b"<f>1/5</f><v />", True),
        (b"<f>1/5</f>", False),
        (b"<f>1/5</f><v>0</v>", True),
        (b'<f t="array" ref="E2:E4">1/5</f>', False),
        (b'<f t="shared" si="0" ref="E2:E4">1/5</f><v />', False),
    ],
)
def test_a_formula_that_was_not_calculated(tmp_path, stored, recalculate):
    path = book_of(tmp_path / "n.xlsx", Sheet=with_column("arrival", "=1/5"))
    with pytest.raises(ww.InputError, match="E2 holds a formula"):
        networks_in(with_stored_values(path, b"<f>1/5</f><v />", stored, recalculate))


@pytest.mark.parametrize(("value", "recalculate"), [(0.25, True), (0, False)])
def test_a_formula_that_was_calculated(tmp_path, value, recalculate):
    path = book_of(tmp_path / "n.xlsx", Sheet=with_column("arrival", "=1/5"))
    with_stored_values(path, b"<v />", f"<v>{value}</v>".encode(), recalculate)
    assert networks_in(path)[0].arrival.tolist() == [value] * 3


def test_only_the_sheet_that_is_used_is_touched(tmp_path):
    path = book_of(tmp_path / "n.xlsx", G=TURNED, sums=[[1, "=1/5"]], broken=[[1, "x4"], [2, 3]])
    assert gains_of(networks_in(path, variable="G")) == [GAIN.tolist()]
    path = book_of(tmp_path / "n.xlsx", links=shuffled("link"), sums=[[1, "=1/5"]])
    assert gains_of(networks_in(path, "sums")) == [GAIN.tolist()]


def test_a_damaged_sheet_that_is_not_asked_for(tmp_path):
    path = book_of(tmp_path / "n.xlsx", G=GAIN.tolist(), other=[[123456]])
    with_stored_values(path, b"<v>123456</v>", b"<v><</v>", recalculate=False)
    assert gains_of(networks_in(path, variable="G")) == [GAIN.tolist()]


def test_sheets_named_as_keys_keep_their_labels(tmp_path):
    networks = networks_in(book_of(tmp_path / "n.xlsx", gain=TURNED, noise=[[0.5]]), changes={})
    assert (gains_of(networks), networks[0].noise.tolist()) == ([GAIN.tolist()], [0.5] * 3)


def test_a_hidden_sheet_named_as_a_key_is_spoken_of(tmp_path):
    book = openpyxl.load_workbook(book_of(tmp_path / "n.xlsx", gain=GAIN.tolist(), rho=[[0.5]]))
    book["rho"].sheet_state = "hidden"
    book.save(tmp_path / "n.xlsx")
    networks_in(tmp_path / "n.xlsx", "rho")
