"""Units, SPECs and the layout of tables: right answers on ordinary input, and only clear errors on any input."""

import os
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wattwait as ww
from support import SEEDS, numbers_in, powers_in
from wattwait.files.powers import Unanswered
from wattwait.files.reading import Reading
from wattwait.models.network.units import noise_from_parts, parse_power
from wattwait.models.support.spec import (
    Spec,
    format_value,
    labelled_variants,
    parse_assignment,
    parse_spec,
    parse_value,
)

fuzzing = settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", "400")))


def scraps(*pieces):
    return st.lists(st.sampled_from(pieces) | st.text(max_size=2), max_size=30).map("".join)


@pytest.mark.parametrize(
    "text", ["23dBm", "23 DBM", "−7 dBW", "200 mW", "0,2 W", " +23\u00a0dBm ", "2e5 µW", "0.2", "- 7 dbw"]
)
def test_powers_of_a_fifth_of_a_watt(text):
    assert parse_power(text) == pytest.approx(0.2, rel=3e-3, abs=0)


@pytest.mark.parametrize("text", ["23 dB", "1,000 mW", "dBm", "", "1 2 W", "nan W"])
def test_text_that_is_no_clear_power(text):
    with pytest.raises(ww.InputError):
        parse_power(text)


def test_noise_from_its_parts():
    parts = {"density": "-174 dBm/Hz", "bandwidth": "180 kHz", "figure_db": 3}
    assert noise_from_parts(parts) == pytest.approx(1.4297908225e-15, rel=1e-9, abs=0)
    with pytest.raises(ww.InputError, match="-174 dBm/Hz"):
        noise_from_parts(parts | {"density": -174})


def test_specs():
    spec = parse_spec('mbi[ tol=1e-10, start=max-min, flag=true, label="a,b]", x=[.5,-3,two], path=C:/a#1/it\'s.npy ]')
    assert spec.options == {
        "tol": 1e-10,
        "start": "max-min",
        "flag": True,
        "label": "a,b]",
        "x": [0.5, -3, "two"],
        "path": "C:/a#1/it's.npy",
    }
    assert [variant.label for variant in labelled_variants("m[a=[1,2],b=3]")] == ["m[a=1,b=3]", "m[a=2,b=3]"]
    assert [variant.label for variant in labelled_variants("m[a=[1,2],b=3,label=L]")] == ["L[a=1]", "L[a=2]"]


@pytest.mark.parametrize("text", ["", "m[a=1", "m[a]", "m[a=1,a=2]", "m[a=[]]", "m[a=[1,2]", "m[a=1]]", 'm[a="x]'])
def test_bad_specs(text):
    with pytest.raises(ww.InputError):
        parse_spec(text)


@given(
    st.integers() | st.floats(allow_nan=False) | st.booleans() | st.text(st.characters(exclude_categories=["Cs", "Cc"]))
)
def test_a_spec_survives_printing(value):
    assert parse_spec(str(Spec("m", {"a": value}))).options == {"a": value}


@pytest.mark.parametrize(
    ("text", "table"),
    [
        ("{mu_strategy=adaptive}", {"mu_strategy": "adaptive"}),
        ("{ tol=.5, max_iter = 1e2, sb=true, a=−3 }", {"tol": 0.5, "max_iter": 100.0, "sb": True, "a": -3}),
        ("{a=limited-memory,b=../it's#1.opt,c='x,y}'}", {"a": "limited-memory", "b": "../it's#1.opt", "c": "x,y}"}),
        ("{a=[one,.5],b={c=two}}", {"a": ["one", 0.5], "b": {"c": "two"}}),
        ("{resto.tol=1,resto.mu_strategy=adaptive}", {"resto": {"tol": 1, "mu_strategy": "adaptive"}}),
        ('{limits/time=5,"a=b.c"=word}', {"limits/time": 5, "a=b.c": "word"}),
    ],
)
def test_a_table_takes_every_value_that_a_spec_does(text, table):
    assert parse_spec(f"m[a={text},b=[{text},{{}}]]").options == {"a": table, "b": [table, {}]}


@pytest.mark.parametrize("text", ["{a}", "{a=}", "{=x}", "{a=x,a=y}", "{a=x,a.b=y}", "{a=x,,b=y}", "{a b=x}"])
def test_bad_spec_tables(text):
    with pytest.raises(ww.InputError, match="each key once"):
        parse_value(text)


WORDS = st.text(st.characters(exclude_categories=["Cs", "Cc"]), max_size=6)
ENTRIES = st.integers() | st.floats(allow_nan=False) | st.booleans() | WORDS


@given(st.dictionaries(WORDS, ENTRIES | st.lists(ENTRIES) | st.dictionaries(WORDS, ENTRIES)))
def test_a_table_survives_printing(table):
    assert parse_spec(str(Spec("m", {"a": table}))).options == {"a": table}


def test_a_table_prints_as_in_stored_labels():
    assert format_value(parse_value("{a=word,tol=1e-8,b=[1,2],c=true}")) == '{a="word",tol=1e-08,b=[1, 2],c=true}'


CLEAN = [[1.5, 0.25], [0.125, 2.5]]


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
    ],
)
def test_ordinary_tables(text):
    assert numbers_in(text).tolist() == CLEAN


def test_tabs_that_only_pad():
    assert numbers_in("Run 7\n1.5\t\t2\t3\n4\t5\t6").tolist() == [[1.5, 2, 3], [4, 5, 6]]


def test_a_numbered_header_does_not_become_a_station():
    assert numbers_in("1,2,3\n0.5,0.25,2\n1.5,4,8").tolist() == [[0.5, 0.25, 2], [1.5, 4, 8]]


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
        ("power\n23 dBm\n20 dBm", "unit dBm"),
        ("link,power,unit\n0,200,mW\n1,100,mW", "unit mW"),
        ("tx2,tx1\n1.5,2\n3,4", "out of order"),
    ],
)
def test_doubtful_tables(text, words):
    with pytest.raises(ww.InputError, match=words):
        numbers_in(text)


@fuzzing
@given(scraps("1", "23", "e", "9999", "-", "−", ",", ".", " ", "dBm", "mW", "W", "/Hz", "kHz"))
def test_fuzzed_units(text):
    with suppress(ww.InputError):
        assert not np.isnan(parse_power(text))
    with suppress(ww.InputError):
        assert not noise_from_parts({"density": text, "bandwidth": text, "figure_db": text}) < 0


@fuzzing
@given(
    scraps(
        "mbi", "[", "]", "=", ",", "tol", "label", "1e-3", '"', "'", "{", "}", "\\", "\n", "2020-01-01", "#", "9" * 5000
    )
)
def test_fuzzed_specs(text):
    with suppress(ww.InputError):
        assert all(variant.label for variant in labelled_variants(text))
    with suppress(ww.InputError):
        assert parse_assignment(text)[0]


@pytest.mark.filterwarnings("ignore::wattwait.InputWarning")
@fuzzing
@given(
    scraps(*'012,;\t\n\n" .-ei#', "1.5", "nan", "alpha", "beta_0", "noise", "name", "power", "link", "sep=", "total")
)
def test_fuzzed_tables(text):
    with suppress(ww.InputError):
        found = numbers_in(text)
        assert isinstance(found, dict) or found.ndim == 2


READINGS = st.builds(
    Reading,
    links=st.sampled_from([None, 1, 2, 3]),
    columns=st.sampled_from([None, None, slice(0, 4), slice(1, 5), slice(1, None)]),
    rows=st.sampled_from([None, "receivers", "transmitters"]),
    instance_axis=st.sampled_from([None, None, 0, 1, -1, -3]),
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


@pytest.mark.filterwarnings("ignore::wattwait.InputWarning")
@fuzzing
@given(st.sampled_from(HEADERS), st.lists(st.lists(CELLS, min_size=1, max_size=6), max_size=6), READINGS)
def test_fuzzed_layouts(header, rows, reading):
    with suppress(ww.InputError):
        found = numbers_in("\n".join([header, *map(",".join, rows)]), reading)
        keys = unflattened(found if isinstance(found, dict) else {"gain": found}, reading)
        assert "gain" not in keys or keys["gain"].ndim in (2, 3)


def written(rng, rows):
    separator = rng.choice([",", ";", "\t"])
    text = "\n".join(separator.join(map(str, row)) for row in rows)
    # In a lone column, a decimal comma cannot be told from a separator.
    return text.replace(".", ",") if separator != "," and len(rows[0]) > 1 and rng.random() < 0.5 else text


@given(SEEDS, st.integers(1, 11), st.integers(1, 12))
def test_a_long_table_in_any_order(seed, links, count):
    rng = np.random.default_rng(seed)
    stack, first, columns = rng.random((count, links, links)), rng.integers(2), rng.permutation(4)
    rows = [[*(int(index + first) for index in place), stack[place]] for place in np.ndindex(stack.shape)]
    rows = [["instance", "rx", "tx", "gain"], *(rows[index] for index in rng.permutation(len(rows)))]
    found = numbers_in(written(rng, [[row[column] for column in columns] for row in rows]))
    assert (found["gain"] if count > 1 else found["gain"][None]).tolist() == stack.tolist()


@pytest.mark.filterwarnings("ignore::wattwait.InputWarning")
@given(SEEDS, st.integers(1, 4), st.integers(1, 20), st.booleans(), st.integers(0, 4), st.sampled_from(["", "0", "h"]))
def test_flattened_gains_among_an_index_and_labels(seed, links, count, has_index, labels, header):
    rng = np.random.default_rng(seed)
    stack, start = rng.random((count, links, links)), int(has_index)
    rows = [[*[index] * start, *each.ravel(), *rng.random(labels)] for index, each in enumerate(stack)]
    names = [*(f"h_{rx}_{tx}" for rx, tx in np.ndindex(links, links)), *(f"p_{link}" for link in range(labels))]
    top = [[*[""] * start, *(names if header == "h" else range(len(names)))]] if header else []
    reading = Reading(links=links, columns=slice(start, start + links**2))
    assert (
        unflattened({"gain": numbers_in(written(rng, top + rows), reading)}, reading)["gain"].tolist() == stack.tolist()
    )


NUMBERS = st.floats().map(repr) | st.floats().map("{:.18e}".format) | st.integers(0, 3).map(str)
NUMBERS |= st.sampled_from(
    ["+.5", "5.", "1.234", " 2 ", "-NaN", "Infinity", "1_0", "0x1", "1d3", "1 000", "−1", "", "1e"]
)


@pytest.mark.filterwarnings("ignore::wattwait.InputWarning")
@fuzzing
@given(st.lists(st.lists(NUMBERS, min_size=2, max_size=2), min_size=1, max_size=4), st.sampled_from([".", ",", ",."]))
def test_whole_lines_give_what_single_cells_do(rows, marks):
    """NumPy converts the first."""
    rows = [[cell.replace(".", marks[line % len(marks)]) for cell in row] for line, row in enumerate(rows)]

    def outcome(source):
        lines = [Row(line, source(row), ";") for line, row in enumerate(rows)]
        try:
            return repr(Grid([]).numbers(lines, [0, 1]).tolist())
        except ww.InputError as error:
            return str(error)

    assert outcome(";".join) == outcome(list)


GIVEN_CELLS = st.sampled_from(["", "0", "1", "2", "0.5", "nan", "2 W", "a", "s1", "True", "1j", "solved"])
GIVEN_NAMES = st.sampled_from(
    ["", "0", "1", "instance", "status", "link", "rx", "tx", "gain", "power", "p0", "p1", "noise"]
)


@fuzzing
@given(st.lists(GIVEN_NAMES, max_size=4), st.lists(st.lists(GIVEN_CELLS, min_size=1, max_size=4), max_size=5))
@pytest.mark.filterwarnings("ignore::wattwait.InputWarning")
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
