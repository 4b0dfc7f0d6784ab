"""Units and SPECs: right answers on ordinary input, and only clear errors on any input."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wattwait as ww
from support import fuzzing, scraps
from wattwait.models.network.units import noise_from_parts, parse_power
from wattwait.models.support.spec import (
    Spec,
    format_value,
    labelled_variants,
    parse_assignment,
    parse_spec,
    parse_value,
)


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
