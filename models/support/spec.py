"""SPECs: a name with options, such as `mbi[tol=1e-10]`.

A value is written as in TOML, except that a bare word is a string. An option whose value is a list is *swept*: the SPEC
then stands for one *variant* for each combination of the swept values. The option `label` names it in tables.
"""

import itertools
import json
import math
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from wattwait.models.support.errors import InputError
from wattwait.models.support.text import plain_text

_DEEPEST = 8
"""Brackets may nest this deep."""

_QUOTED = r'"(?:[^"\\]|\\.)*"|\'[^\']*\''
"""This matches text in double quotes, which may hold escapes, or in single quotes."""
_WHERE_A_VALUE_STARTS = r"(?:(?<=[=\[,{\s])|^)"
_TOKEN = re.compile(rf"{_WHERE_A_VALUE_STARTS}(?:{_QUOTED})|.", re.DOTALL)
"""A token is a quoted text or one character. A quote inside a word, as in `it's`, opens nothing."""
_TABLE_ENTRY = re.compile(rf"""(?P<key>(?:{_QUOTED}|[^="'])+)=(?P<value>.*)""", re.DOTALL)
_SHORT_FLOAT = re.compile(r"[+-]?(\.\d+|\d+\.)([eE][+-]?\d+)?")
"""This matches a number such as .5 or 5., which TOML refuses."""
_BARE_WORD = re.compile(r"[\w./:+-]+")
_BARE_TOML_KEY = re.compile(r"[\w-]+", re.ASCII)
_KEY_WITH_SEPARATORS = re.compile(r"[\w-]+([/:][\w-]+)+")
"""Some solvers name their options so, as in limits/time. TOML takes such a key only in quotes."""


@dataclass(frozen=True)
class Spec:
    """A parsed SPEC. `str` gives its text back."""

    name: str
    options: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        if not self.options:
            return self.name
        options = ",".join(f"{key}={format_value(value)}" for key, value in self.options.items())
        return f"{self.name}[{options}]"

    @property
    def swept(self) -> dict[str, list[Any]]:
        """The options that have a list of values."""
        return {key: value for key, value in self.options.items() if isinstance(value, list)}

    @property
    def size(self) -> int:
        """The number of SPECs that `expand` yields."""
        return math.prod(len(values) for values in self.swept.values())

    def expand(self) -> Iterator["Spec"]:
        """Yield one SPEC for each combination of the swept options."""
        swept = self.swept
        for values in itertools.product(*swept.values()):
            chosen = dict(zip(swept, values, strict=True))
            yield Spec(self.name, self.options | chosen)

    def without(self, *keys: str) -> "Spec":
        """Return the SPEC with these options left out."""
        return Spec(self.name, {key: value for key, value in self.options.items() if key not in keys})


class Variant(NamedTuple):
    """One combination of the values that a SPEC sweeps."""

    spec: Spec
    """It has one value for each option, and no label."""
    swept: dict[str, Any]
    """This variant's value of each swept option."""
    label: str
    """Its name in tables."""
    family_label: str
    """The name that all variants of one SPEC share."""


def labelled_variants(text: str) -> Iterator[Variant]:
    """Yield each variant of a SPEC. It is named after the SPEC's label if there is one, and else after the SPEC."""
    whole = parse_spec(text)
    label = _label_of(whole, text)
    family = whole.without("label")
    for spec in family.expand():
        swept = {key: spec.options[key] for key in family.swept}
        if label:
            name = str(Spec(label, swept))
        elif swept:
            name = str(spec)
        else:
            name = text.strip()
        yield Variant(spec, swept, label=name, family_label=label or str(family.without(*swept)))


def _label_of(spec: Spec, text: str) -> str | None:
    """Return the SPEC's option `label` as text, or None if it has none."""
    label = spec.options.get("label")
    if isinstance(label, list | dict) or label == "":
        raise InputError(f'The label in {text!r} must be one piece of text. Quote it: label="...".')
    if label is None or isinstance(label, str):
        return label
    return format_value(label)


def parse_spec(text: str) -> Spec:
    """Return the SPEC that is written as `name` or `name[option=value,...]`."""
    name, bracket, rest = text.strip().partition("[")
    name = name.strip()
    if not name or (bracket and not rest.endswith("]")):
        raise InputError(f"{text!r} is not a SPEC. Write name or 'name[option=value,...]', in quotes.")
    options: dict[str, Any] = {}
    for assignment in _split_at_commas(rest.removesuffix("]"), whole=text):
        key, value = parse_assignment(assignment)
        if key in options:
            raise InputError(f"{text!r} gives {key} twice. To sweep it, write {key}=[a,b].")
        if value == []:
            raise InputError(f"{text!r} sweeps {key} over nothing. Give at least one value.")
        options[key] = value
    return Spec(name, options)


def parse_assignment(text: str) -> tuple[str, Any]:
    """Return the key and the value of a text of the form KEY=VALUE."""
    key, equals, value = text.partition("=")
    if not (equals and key.strip() and value.strip()):
        raise InputError(f"{text!r} is not of the form KEY=VALUE. A list is written [a,b].")
    return key.strip(), parse_value(value)


def parse_value(text: str) -> Any:
    """Return the number, truth value, string, list or table that the text stands for."""
    text = text.strip()
    # The parts are not needed here, but splitting refuses brackets that do not match.
    _split_at_commas(text, whole=text)
    if text.startswith("[") and text.endswith("]"):
        return [parse_value(part) for part in _split_at_commas(text[1:-1], whole=text)]
    plain = plain_text(text)
    if _SHORT_FLOAT.fullmatch(plain):
        return float(plain)
    value = _as_toml(text)
    if value is not None:
        return value
    if text.startswith("{") and text.endswith("}"):
        return _parse_table(text)
    if not text or text.startswith(('"', "'", "{", "[")):
        raise InputError(f'Cannot read the value {text!r}. Write a number, true, false, a word, "text" or [a,b].')
    return text


def _as_toml(text: str) -> Any:
    """Return the value that TOML reads in the text, or None if it reads none or would misread it."""
    if "#" in text and not text.startswith(('"', "'", "{")):
        # TOML would take the rest for a comment.
        return None
    for spelling in (text, plain_text(text)):
        try:
            value = _read_toml(spelling)
        except ValueError:
            continue
        # TOML also reads dates, which are to stay text.
        if isinstance(value, int | float | str | dict):
            return value
    return None


def _read_toml(text: str) -> Any:
    """Return the value that the text stands for in strict TOML. Raise ValueError if there is none."""
    return tomllib.loads(f"value = {text}")["value"]


def _parse_table(text: str) -> dict[str, Any]:
    """Return a table that is not TOML as it stands. It is respelled as TOML, so that TOML's rules for keys hold."""
    unreadable = InputError(f"Cannot read the table {text!r}. Write {{key=value,...}}, with each key once.")
    entries = []
    for part in _split_at_commas(text[1:-1], whole=text):
        entry = _TABLE_ENTRY.fullmatch(part)
        if not entry or not entry["value"].strip():
            raise unreadable
        key = entry["key"].strip()
        if _KEY_WITH_SEPARATORS.fullmatch(key):
            key = _format_toml(key)
        value = parse_value(entry["value"])
        entries.append(f"{key}={_format_toml(value)}")
    try:
        table: dict[str, Any] = _read_toml("{" + ",".join(entries) + "}")
    except ValueError:
        raise unreadable from None
    return table


def _split_at_commas(text: str, *, whole: str) -> list[str]:
    """Split the text at the commas that are outside brackets and quotes. An error quotes `whole`."""
    parts = [""]
    depth = 0
    for token in _TOKEN.findall(text):
        if token in ("[", "{"):
            depth += 1
        elif token in ("]", "}"):
            depth -= 1
        if not 0 <= depth <= _DEEPEST:
            break
        if token == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    if depth != 0:
        raise InputError(f"The brackets in {whole!r} do not match, or nest deeper than {_DEEPEST}.")
    if not parts[-1].strip():
        # The text is empty, or ends in a comma.
        parts.pop()
    return parts


def format_value(value: Any) -> str:
    """Return a text that `parse_value` reads back as this value."""
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(format_value, value)) + "]"
    if isinstance(value, str) and _BARE_WORD.fullmatch(value) and parse_value(value) == value:
        return value
    if isinstance(value, dict | str | bool):
        return _format_toml(value)
    # Python writes 1e-8 as 1e-08.
    return re.sub(r"e-0(?=\d$)", "e-", str(value))


def _format_toml(value: Any) -> str:
    """Return the value as strict TOML."""
    if isinstance(value, dict):
        entries = [f"{_format_toml_key(str(key))}={_format_toml(entry)}" for key, entry in value.items()]
        return "{" + ",".join(entries) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_format_toml, value)) + "]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    return str(value)


def _format_toml_key(key: str) -> str:
    return key if _BARE_TOML_KEY.fullmatch(key) else _format_toml(key)
