"""Text as a `Table`: right on ordinary input, and only clear errors on any input."""

import re
import warnings
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wattwait as ww
from support import SEEDS, fuzzing, numbers_in, powers_in, scraps
from wattwait.files.formats.csv_files import text_variables
from wattwait.files.powers import Unanswered, read_powers
from wattwait.files.references import parse_address
from wattwait.files.tables.cells import cleaned, value_in
from wattwait.files.tables.parsing import parse_table
from wattwait.files.tables.table import Row, TableColumn

pytestmark = pytest.mark.filterwarnings("ignore::wattwait.InputWarning")


@pytest.fixture(scope="module")
def gains_in(tmp_path_factory):
    """Give a function from a file's text to the gains of each of its networks."""
    path = tmp_path_factory.mktemp("tables") / "gains.txt"

    def read(text, **keywords):
        path.write_text(text, encoding="utf-8")
        networks = ww.load_stack(path, **{"noise": 1, "p_max": 1} | keywords)
        return [(network.beta + np.diag(network.alpha)).tolist() for network in networks]

    return read


CLEAN = [[1.5, 0.25], [0.125, 2.5]]


@pytest.mark.parametrize("slip", ["about 1.25", "l.25", "1.25x", "one"])
@pytest.mark.parametrize("row", [0, 1, 2])
def test_a_slip_in_a_first_cell_makes_no_header_or_note_of_its_row(gains_in, slip, row):
    rows = [["1.25", "0.12", "0.21"], ["0.3", "2.5", "0.11"], ["0.05", "0.4", "1.75"]]
    rows[row][0] = slip
    with pytest.raises(ww.InputError, match=f"Line {row + 1}, column 1 holds '{slip}'"):
        gains_in("\n".join(map(",".join, rows)))


@pytest.mark.parametrize("title", ["Rows are transmitters", "Path loss in dB", "# noise 0.5"])
def test_a_title_that_would_change_the_meaning_is_said_to_be_unread(gains_in, title):
    with pytest.warns(ww.InputWarning, match=f"Not read.*line 1 .*{title.lstrip('# ')}"):
        assert gains_in(f"{title}\n1.5,0.25\n0.125,2.5") == [CLEAN]


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("kind", [list, np.array, np.ndarray.tolist])
@pytest.mark.parametrize("links", [3, 40])
def test_a_column_of_arrays_from_pandas_keeps_its_unit_and_its_masks(tmp_path, index, kind, links):
    dbm = np.random.default_rng(0).integers(0, 30, (3, links)).astype(float)
    wanted = Unanswered([links] * 3)
    address = parse_address(str(tmp_path / "p.csv"))
    pd.DataFrame({"power (dBm)": list(map(kind, dbm))}).to_csv(address.path, index=index)
    np.testing.assert_allclose(read_powers(address, wanted).rows, 1e-3 * 10 ** (dbm / 10), rtol=1e-14)
    pd.DataFrame({"power": list(map(kind, dbm > 10))}).to_csv(address.path, index=index)
    rows, are_fractions = read_powers(address, wanted)
    assert (rows.tolist(), are_fractions) == ((dbm > 10).tolist(), True)


def test_two_columns_of_arrays_stay_apart(tmp_path):
    (tmp_path / "n.csv").write_text("noise,p_max\n[1. 2.],[3. 4.]\n[5. 6.],[7. 8.]\n[9. 9.],[1. 1.]")
    assert powers_in(tmp_path / "n.csv", "p_max", Unanswered([2] * 3)).tolist() == [[3, 4], [7, 8], [1, 1]]


def test_lists_side_by_side_keep_their_line(gains_in):
    assert gains_in("[1.5],[0.25]\n[0.125],[2.5]") == [CLEAN]
    assert gains_in("[1.5, 0.25], [0.125, 2.5]\n" * 3) == [CLEAN] * 3


def test_lists_beside_other_columns_with_no_header(gains_in):
    assert gains_in("0\t[1.5, 0.25, 0.125, 2.5]\n1\t[1.5, 0.25, 0.125, 2.5]", links=2) == [CLEAN] * 2
    assert gains_in("[1.5, 0.25, 0.125, 2.5]\t0.7\n" * 3, links=2) == [CLEAN] * 3


def test_a_row_of_units_with_1_for_a_ratio_is_no_network(gains_in):
    with pytest.raises(ww.InputError, match="Line 2 is a row of units"):
        gains_in("h_0_0,h_0_1,h_1_0,h_1_1,noise\n1,1,1,1,W\n1.5,0.25,0.125,2.5,0.1")


def test_an_index_beside_text_is_not_taken_for_powers(tmp_path):
    (tmp_path / "p.csv").write_text(",power\n0,low\n1,high\n2,low")
    with pytest.raises(ww.InputError, match="no numbers"):
        powers_in(tmp_path / "p.csv", None, Unanswered([3]))


@pytest.mark.parametrize("between", ["\n", " "])
def test_printed_arrays_with_different_names_stay_apart(gains_in, between):
    text = f"H = [1.5 0.25; 0.125 2.5];{between}D = [10 50; 70 12];"
    with pytest.raises(ww.InputError, match=r"H \(2×2\), D \(2×2\).*--variable"):
        gains_in(text)
    assert gains_in(text, variable="H") == [CLEAN]


@pytest.mark.parametrize("factor", ["   1.0e-09 *", "Common scale factor is 1e-09"])
def test_a_displayed_common_factor_is_not_left_out(gains_in, factor):
    with pytest.raises(ww.InputError, match="Line 3 is a factor"):
        gains_in(f"H =\n\n{factor}\n\n  1.0  0.1  0.2\n  0.3  2.0  0.1\n  0.2  0.4  3.0")


def test_a_matrix_with_keys_in_the_columns_beside_it(tmp_path):
    (tmp_path / "n.csv").write_text("1,0.1,0.2,7\n0.3,2,0.1,8\n0.2,0.4,3,9")
    network = ww.load(tmp_path / "n.csv", links=3, columns="0:3", noise=1, p_max=f"@{tmp_path / 'n.csv'}:3:4")
    assert (network.beta[0].tolist(), network.p_max.tolist()) == ([0, 0.1, 0.2], [7, 8, 9])


def test_serving_beside_unnamed_gains_asks_for_their_name(gains_in):
    with pytest.raises(ww.InputError, match="Pick the gains with --variable"):
        gains_in("bs0,bs1,serving\n1,0.1,0\n0.8,0.2,0\n0.1,1,1")


def test_the_weight_of_one_link_is_not_given_to_all(gains_in):
    with pytest.raises(ww.InputError, match="weight: It is given for one link only, as weight_0"):
        gains_in("sample,h_0_0,h_0_1,h_1_0,h_1_1,weight_0\n0,1.5,0.1,0.2,1.25,2\n1,1.75,0.3,0.15,2.25,3")


def test_gains_that_are_no_numbers_are_shown(gains_in):
    with pytest.raises(ww.InputError, match=r"but those that label its rows.* Line 3 has '2\.5-'"):
        gains_in("rx,tx,gain_db\n0,0,1.5-\n1,1,2.5-")


@pytest.mark.parametrize(
    "text",
    [
        "1.5,0.25\n0.125,2.5",
        "1,5;0,25\n0,125;2,5\n",
        "1,5\t0,25\n0,125\t2,5\n",
        "  1.5   2.5E-01\n  0.125  2.5\n",
        '"1,5","0,25"\n"0,125","2,5"\n',
        "sep=;\n1.5;0.25;\n0.125;2.5;\n",
        "Gains of run 3\n\n,tx0,tx1\nrx0,1.5,0.25\n,,\nrx1,0.125,2.5\n\nSource: ray tracer\n",
        "# 2 by 2\n1.5,0.25\n0.125,2.5\n",
        ",0,1\n0,1.5,0.25\n1,0.125,2.5\n",
        "rx\\tx,1,2\n1,1.5,0.25\n2,0.125,2.5\n",
        "0,1,2\n1,1.5,0.25\n2,0.125,2.5\n",
        "0,1\n1.5,0.25\n0.125,2.5\n",
        "id,a,b\n1,1.5,0.25\n2,0.125,2.5\n",
        "tx1,tx0,rx\n0.25,1.5,rx0\n2.5,0.125,rx1\n",
        ",south,north\nnorth,0.25,1.5\nsouth,2.5,0.125\n",
        "a,b\nrx1,1.5,0.25\nrx2,0.125,2.5\n",
        "\tLink 1\tLink 2\nLink 1\t1.5\t0.25\nLink 2\t0.125\t2.5\n",
        ",Link 1,Link 2\nLink 1,1.5,0.25\nLink 2,0.125,2.5\n",
        "north 1.5\t0.25\nsouth 0.125\t2.5\n",
        '"V1" "V2"\n"1" 1.5 0.25\n"2" 0.125 2.5\n',
        "2024 survey of the two links\n1.5 0.25\n0.125 2.5\n",
        "Gain matrix\n----------\n1.5 0.25\n0.125 2.5\n",
        "1.5 0.25;\n0.125 2.5;\n",
        "1.5, 0.25;\n0.125, 2.5\n",
        "[[1.5   0.25 ]\n [0.125 2.5  ]]",
        "[[1.5, 0.25], [0.125, 2.5]]",
        "[1.5, 0.25]\n[0.125, 2.5]\n",
        "[1.5, 0.25],\n[0.125, 2.5],\n",
        "Gains:\narray([[1.5  , 0.25 ],\n       [0.125, 2.5  ]], dtype=float32)",
        "tensor([[1.5000, 0.2500],\n        [0.1250, 2.5000]], device='cuda:0')",
        "G = [1.5 0.25; 0.125 2.5];",
        "G = [\n  1.5, 0.25;\n  0.125, 2.5;\n];",
        "[1.5 0.25\n 0.125 2.5]",
        'row\n"[1.5, 0.25]"\n"[0.125, 2.5]"\n',
    ],
)
def test_ordinary_tables(gains_in, text):
    assert gains_in(text) == [CLEAN]


def test_tabs_that_only_pad():
    assert numbers_in("Run 7\n1.5\t\t2\t3\n4\t5\t6").tolist() == [[1.5, 2, 3], [4, 5, 6]]


def test_a_numbered_header_does_not_become_a_station(gains_in):
    with pytest.raises(ww.InputError, match=r"--rows|first row"):
        gains_in("1,2,3\n0.5,0.25,2\n1.5,4,8", serving=[0, 1, 1], direction="uplink")
    assert gains_in("a,b,c\n0.5,0.25,2\n1.5,4,8", serving=[0, 1, 1], direction="uplink")[0][1] == [1.5, 4, 8]


def test_what_only_looks_like_a_header_is_kept():
    assert numbers_in("1,2\n3,4").tolist() == [[1, 2], [3, 4]]
    assert numbers_in("Gains\n1,0.5\n0,1").tolist() == [[1, 0.5], [0, 1]]
    assert numbers_in("Gains\n1,0.5\n2,3.5").tolist() == [[1, 0.5], [2, 3.5]]
    np.testing.assert_array_equal(numbers_in("NaN,0.5\n,2"), [[np.nan, 0.5], [np.nan, 2]])
    assert numbers_in("1+2i,3\n-4i,5.5-1e-3j").tolist() == [[1 + 2j, 3], [-4j, 5.5 - 1e-3j]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,234;2,345\n3,456;4,567", "decimals or thousands"),
        ("1,5;2.5\n3;4", "mixes"),
        ("1,2\n3,x4", "Line 2, column 2"),
        ("a,b", "no numbers"),
        ("23 dBm,1\n1,20 dBm", "dBm"),
        ("link,power,unit\n0,200,mW\n1,100,mW", "unit mW"),
        ("tx2,tx1\n1.5,2\n3,4", "out of order"),
        ("a [1.5 0.25]\nb [0.125 2.5]", "Line 1, column 2.*bracket"),
        ("[[1.5 0.25]\n [0.125 2.5", "bracket"),
        ("1.5 0.25; 0.125 2.5", "semicolon"),
        ("{1.5, 0.25, 1},\n{0.125, 2.5, 1},\n{1.5, 2.5, 1}", "bracket"),
        ("0.5*,1.5,2.5\n0.5*,1.5,2.5", "Line 1, column 1"),
        ("[[1.5 0.25 ... 0.5]\n [0.125 2.5 ... 0.5]]", "numpy.save"),
        ("-90 dB,-100 dB\n-100 dB,-90 dB", "--gain-unit db"),
        ("1.5,0.25\n0.125,2.5\nSecond drop\n1.5,0.25\n0.125,2.5", "Line 3|6×2|5×2"),
    ],
)
def test_doubtful_tables(gains_in, text, words):
    with pytest.raises(ww.InputError, match=words):
        gains_in(text)


@given(SEEDS, st.integers(1, 14), st.integers(1, 4), st.sampled_from(["str", "repr", "list", "rows", "cells"]))
def test_arrays_as_python_prints_them(gains_in, seed, links, count, style):
    """NumPy wraps a long row over several lines."""
    stack = np.random.default_rng(seed).uniform(0.1, 9, (count, links, links)).round(6)
    texts = {
        "str": lambda: str(stack),
        "repr": lambda: repr(stack),
        "list": lambda: str(stack.tolist()),
        "rows": lambda: "\n".join(str(gain.ravel()) for gain in stack),
        "cells": lambda: "sample,H\n" + "".join(f'{row},"{gain}"\n' for row, gain in enumerate(stack)),
    }
    flags = {"links": links} if style == "rows" else {}
    assert gains_in(texts[style](), instance_axis=0, **flags) == stack.tolist()


def test_keys_and_powers_in_the_columns_of_a_table_with_no_header(tmp_path):
    rows = np.random.default_rng(0).uniform(0.1, 1, (5, 8)).round(3)
    np.savetxt(path := tmp_path / "t.csv", np.column_stack([range(5), rows]), delimiter=",", fmt=["%d"] + ["%g"] * 8)
    np.save(tmp_path / "t.npy", np.column_stack([range(5), rows]))
    for file in (path, tmp_path / "t.npy"):
        networks = ww.load_stack(
            file, links=2, columns="1:5", instance_axis=0, noise=f"@{file}:5:6", p_max=f"@{file}:7:9"
        )
        assert [[each.noise[1], *each.p_max] for each in networks] == rows[:, [4, 6, 7]].tolist()
        table = ww.compare(networks=networks, problems="sum-rate", solvers=f"file[path={file}:7:]")
        assert np.array(table["power"].tolist()).tolist() == rows[:, 6:].tolist()
    for span, words in (("0:2", "column 0, which holds labels"), ("8:10", "pass the last")):
        with pytest.raises(ww.InputError, match=words):
            ww.load_stack(path, links=2, columns="1:5", noise=1, p_max=f"@{path}:{span}")


@pytest.mark.parametrize(
    ("key", "shown", "expected"),
    [
        ("min_sinr", '0 "dB"', 10**0.3),
        ("min_sinr", "0.0\\ \\d\\B", 10**0.3),
        ("p_max", '0.00" mW";-0.00" mW"', 3e-3),
        ("p_max", "0 [$mW]", 3e-3),
        ("p_max", '0" (dBm)"', 1e-3 * 10**0.3),
        ("p_max", '0 "W"', 3),
        ("p_max", "#,##0.00_);(#,##0.00)", 3),
        ("rate", '0 "Mbit/s"', None),
        ("weight", '0 "dB"', None),
    ],
)
def test_a_unit_in_the_format_of_an_excel_cell(tmp_path, key, shown, expected):
    book = openpyxl.Workbook()
    for row in ([key, "noise", "p_total", "gain_0"], [3, 1, 5, 8.5]):
        book.active.append(row)
    book.active["A2"].number_format = shown
    book.save(path := tmp_path / "n.xlsx")
    if expected is None:
        with pytest.raises(ww.InputError, match=r"3 (Mbit/s \(in the cell.s format|dB)|3\.0 dB"):
            ww.load(path)
    else:
        assert getattr(ww.load(path), key)[0] == pytest.approx(expected, rel=1e-12, abs=0)


def test_gains_that_excel_shows_in_db_need_their_unit(tmp_path):
    book = openpyxl.Workbook()
    for row in ([80, 100], [110, 90]):
        book.active.append(row)
    for cell in (cell for row in book.active for cell in row):
        cell.number_format = '0 "dB"'
    book.save(path := tmp_path / "g.xlsx")
    with pytest.raises(ww.InputError, match="--gain-unit loss-db"):
        ww.load(path, noise=1, p_max=1)
    np.testing.assert_allclose(ww.load(path, noise=1, p_max=1, gain_unit="loss-db").alpha, [1e-8, 1e-9], rtol=1e-12)


PIECES = st.sampled_from([*"01234", "0.5", "7.25", "x9", "a", "", "[3", "4]", "5;", "rx1", "link", "3 W", "total"])


@fuzzing
@given(st.lists(st.lists(PIECES, min_size=1, max_size=4), min_size=1, max_size=5))
def test_every_cell_with_a_digit_is_in_the_table_or_in_its_notes(rows):
    with suppress(ww.InputError):
        table = parse_table(Row(line, cells) for line, cells in enumerate(rows, 1))
        held = {cell for column in table.columns for cell in (column.heading, *column.cells)}
        noted = {int(re.match(r"line (\d+)", note)[1]) for note in table.notes}
        for line, cells in enumerate(rows, 1):
            with_digits = {cell for cell in cells if re.search(r"\d", cell)}
            # A 0 in the corner of a matrix stands for no label at all.
            assert line in noted or with_digits - {"0"} <= held


@given(SEEDS, st.integers(2, 9))
def test_ordinary_variations_of_a_matrix(gains_in, seed, links):
    rng = np.random.default_rng(seed)
    gain = rng.uniform(0.1, 9, (links, links)).round(4) + 1e-5
    rows = gain.tolist()
    first = int(rng.integers(2))
    names = [["{}", "{}"], ["rx{}", "tx{}"], ["Link{}", "Link{}"]][rng.integers(3)]
    has_index, has_header = rng.random(2) < 0.5
    if has_index:
        rows = [[names[0].format(first + link), *row] for link, row in enumerate(rows)]
    if has_header:
        rows.insert(0, [""] * int(has_index) + [names[1].format(first + link) for link in range(links)])
    lines = written(rng, rows).split("\n")
    for extra in ("", "# a comment"):
        lines.insert(rng.integers(len(lines) + 1), extra)
    title, note = rng.choice(["", "Gains", "Gains of drop 12", "Exported 2024-05-01"], 2)
    text = "\n".join([title, *lines, note])
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        assert gains_in(text) == [gain.tolist()]
    assert bool(said) == bool(re.search(r"\d", title + note))


@fuzzing
@given(
    scraps(*'012,;\t\n\n" .-ei#', "1.5", "nan", "alpha", "beta_0", "noise", "name", "power", "link", "sep=", "total")
)
def test_fuzzed_tables(text):
    with suppress(ww.InputError):
        for variable in text_variables(text).values():
            assert variable.values.shape == variable.shape


READINGS = st.fixed_dictionaries(
    {
        "links": st.sampled_from([None, 1, 2, 3]),
        "columns": st.sampled_from([None, None, "0:4", "1:5", "1:"]),
        "rows": st.sampled_from([None, "receivers", "transmitters"]),
        "instance_axis": st.sampled_from([None, None, 0, 1, -1, -3]),
        "serving": st.sampled_from([None, None, None, 0, [0, 1]]),
        "direction": st.sampled_from([None, None, None, "uplink", "downlink"]),
    }
)
HEADERS = [
    "",
    "rx,tx,gain",
    "i,j,h,run",
    "to,from,pl_db,noise",
    "tx,rx,re,im",
    "link,power",
    "link,noise,gain_0,gain_1",
]
HEADERS += [",0,1,2,3", "id,g11,g12,g21,g22", "tx\\rx,rx1,rx0", "# rx,tx,gain", "gain_0,gain_1,tx,rows,success"]
CELLS = st.sampled_from(
    [*"00011122", "3", "0.5", "-4", "1e999", "2i", "", "nan", "tx0", "rx1", "a", "1 W", "total", "1.2.3"]
)


@fuzzing
@given(st.sampled_from(HEADERS), st.lists(st.lists(CELLS, min_size=1, max_size=6), max_size=6), READINGS)
def test_fuzzed_layouts(gains_in, header, rows, reading):
    with suppress(ww.InputError):
        assert np.isfinite(gains_in("\n".join([header, *map(",".join, rows)]), **reading)).all()


def written(rng, rows):
    separator = rng.choice([",", ";", "\t"])
    text = "\n".join(separator.join(map(str, row)) for row in rows)
    # In a lone column, a decimal comma cannot be told from a separator.
    return text.replace(".", ",") if separator != "," and len(rows[0]) > 1 and rng.random() < 0.5 else text


@given(SEEDS, st.integers(1, 11), st.integers(1, 12))
def test_a_long_table_in_any_order(gains_in, seed, links, count):
    rng = np.random.default_rng(seed)
    stack, first, columns = rng.random((count, links, links)), rng.integers(2), rng.permutation(4)
    rows = [[*(int(index + first) for index in place), stack[place]] for place in np.ndindex(stack.shape)]
    rows = [["instance", "rx", "tx", "gain"], *(rows[index] for index in rng.permutation(len(rows)))]
    assert gains_in(written(rng, [[row[column] for column in columns] for row in rows])) == stack.tolist()


@given(SEEDS, st.integers(1, 4), st.integers(1, 20), st.booleans(), st.integers(0, 4), st.sampled_from(["", "0", "h"]))
def test_flattened_gains_among_an_index_and_labels(gains_in, seed, links, count, has_index, labels, header):
    rng = np.random.default_rng(seed)
    stack, start = rng.random((count, links, links)), int(has_index)
    rows = [[*[index] * start, *each.ravel(), *rng.random(labels)] for index, each in enumerate(stack)]
    names = [*(f"h_{rx}_{tx}" for rx, tx in np.ndindex(links, links)), *(f"p_{link}" for link in range(labels))]
    top = [[*[""] * start, *(names if header == "h" else range(len(names)))]] if header else []
    try:
        found = gains_in(written(rng, top + rows), links=links, columns=slice(start, start + links**2))
    except ww.InputError as error:
        # A header of up to three numbers, with no corner, could be a network.
        assert header == "0" and not has_index and len(names) < 4 and "first row" in str(error)
    else:
        assert found == stack.tolist()


NUMBERS = st.floats().map(repr) | st.floats().map("{:.18e}".format) | st.integers(0, 3).map(str)
NUMBERS |= st.sampled_from(
    ["+.5", "5.", "1.234", " 2 ", "-NaN", "Infinity", "1_0", "0x1", "1d3", "1 000", "−1", "", "1e"]
)


@fuzzing
@given(st.lists(NUMBERS, min_size=1, max_size=4), st.sampled_from(".,"), st.sampled_from(".,"))
def test_a_whole_column_gives_what_its_single_cells_do(cells, written_mark, mark):
    """NumPy converts the first, if it can."""
    cells = [cell.replace(".", written_mark) for cell in cells]
    column = TableColumn("", 0, cells, list(range(len(cells))), mark)
    try:
        expected = [value_in(cleaned(cell), mark) for cell in cells]
    except ValueError:
        with pytest.raises(ww.InputError, match="holds"):
            column.values()
    else:
        np.testing.assert_array_equal(column.values(), expected)


GIVEN_CELLS = st.sampled_from(["", "0", "1", "2", "0.5", "nan", "2 W", "a", "s1", "True", "1j", "solved"])
GIVEN_NAMES = st.sampled_from(
    ["", "0", "1", "instance", "status", "link", "rx", "tx", "gain", "power", "p0", "p1", "noise"]
)


@fuzzing
@given(st.lists(GIVEN_NAMES, max_size=4), st.lists(st.lists(GIVEN_CELLS, min_size=1, max_size=4), max_size=5))
def test_fuzzed_tables_of_powers_and_keys(tmp_path_factory, header, rows):
    path, gains = (tmp_path_factory.getbasetemp() / name for name in ("given.csv", "gains.csv"))
    path.write_text("\n".join(",".join(row) for row in [header, *rows]))
    gains.write_text("sample,h00,h01,h10,h11\n2,1,0.1,0.1,1\n1,1,0.2,0.1,1")
    for wanted in (Unanswered([2]), Unanswered([2, 2], [1, 2], 3), Unanswered([1, 1], sweep=(2,)), Unanswered([1, 2])):
        with suppress(ww.InputError):
            assert list(map(len, powers_in(path, None, wanted))) == wanted.links
    for key in ("noise", "p_total"):
        with suppress(ww.InputError):
            list(ww.load_stack(gains, links=2, **{"noise": 1, "p_max": 1, key: f"@{path}"}))
