"""SPECs: a name with options, such as `mbi[tol=1e-10]`. Values are TOML, and a bare word is a string."""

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
_QUOTED = r'"(?:[^"\\]|\\.)*"|\'[^\']*\''
_TOKEN = re.compile(rf"(?:(?<=[=\[,{{\s])|^)(?:{_QUOTED})|.", re.S)
_SHORT_FLOAT = re.compile(r"[+-]?(\.\d+|\d+\.)([eE][+-]?\d+)?")
_ENTRY = re.compile(rf"""((?:{_QUOTED}|[^="'])+)=(.*)""", re.S)


@dataclass(frozen=True)
class Spec:
    name: str
    options: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        options = ",".join(f"{key}={format_value(value)}" for key, value in self.options.items())
        return f"{self.name}[{options}]" if options else self.name

    @property
    def swept(self) -> dict[str, list[Any]]:
        return {key: value for key, value in self.options.items() if isinstance(value, list)}

    @property
    def size(self) -> int:
        """How many SPECs `expand` gives."""
        return math.prod(len(values) for values in self.swept.values())

    def expand(self) -> Iterator["Spec"]:
        """One SPEC for each combination of the swept options."""
        swept = self.swept
        for values in itertools.product(*swept.values()):
            yield Spec(self.name, self.options | dict(zip(swept, values, strict=True)))

    def without(self, *keys: str) -> "Spec":
        return Spec(self.name, {key: value for key, value in self.options.items() if key not in keys})


def parse_spec(text: str) -> Spec:
    name, bracket, rest = text.strip().partition("[")
    if not name.strip() or (bracket and not rest.endswith("]")):
        raise InputError(f"{text!r} is not a SPEC. Write name or 'name[option=value,...]', in quotes.")
    options: dict[str, Any] = {}
    for part in _split(rest[:-1], text):
        key, value = parse_assignment(part)
        if key in options:
            raise InputError(f"{text!r} gives {key} twice. To sweep it, write {key}=[a,b].")
        if value == []:
            raise InputError(f"{text!r} sweeps {key} over nothing. Give at least one value.")
        options[key] = value
    return Spec(name.strip(), options)


def parse_assignment(text: str) -> tuple[str, Any]:
    """KEY=VALUE."""
    key, equals, value = text.partition("=")
    if not (equals and key.strip() and value.strip()):
        raise InputError(f"{text!r} is not of the form KEY=VALUE. A list is written [a,b].")
    return key.strip(), parse_value(value)


def parse_value(text: str) -> Any:
    text = text.strip()
    _split(text, text)
    if text.startswith("[") and text.endswith("]"):
        return [parse_value(part) for part in _split(text[1:-1], text)]
    if _SHORT_FLOAT.fullmatch(plain := plain_text(text)):
        return float(plain)
    for candidate in (text, plain):
        try:
            value = tomllib.loads(f"value = {candidate}")["value"]
        except ValueError:
            continue
        # TOML would read a date, or cut the text at '#'.
        if isinstance(value, int | float | str | dict) and ("#" not in text or text[0] in "\"'{"):
            return value
    if text.startswith("{") and text.endswith("}"):
        return _parse_table(text)
    if not text or text[0] in "\"'{[":
        raise InputError(f'Cannot read the value {text!r}. Write a number, true, false, a word, "text" or [a,b].')
    return text


def _parse_table(text: str) -> dict[str, Any]:
    """A table that is not TOML as it stands. It is respelled, so that TOML's rules for keys still hold."""
    unreadable = InputError(f"Cannot read the table {text!r}. Write {{key=value,...}}, with each key once.")
    entries = []
    for part in _split(text[1:-1], text):
        if not (entry := _ENTRY.fullmatch(part)) or not entry[2].strip():
            raise unreadable
        key = entry[1].strip()
        # Some solvers name their options so, as in limits/time.
        quoted_key = _format_entry(key) if re.fullmatch(r"[\w-]+([/:][\w-]+)+", key) else key
        entries.append(f"{quoted_key}={_format_entry(parse_value(entry[2]))}")
    try:
        table: dict[str, Any] = tomllib.loads(f"value = {{{','.join(entries)}}}")["value"]
    except ValueError:
        raise unreadable from None
    return table


def format_value(value: Any) -> str:
    """Text that `parse_value` reads back."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(format_value, value))}]"
    if isinstance(value, dict):
        return _format_entry(value)
    if isinstance(value, str):
        bare = re.fullmatch(r"[\w./:+-]+", value) and parse_value(value) == value
        return value if bare else json.dumps(value, ensure_ascii=False)
    return json.dumps(value) if isinstance(value, bool) else re.sub(r"e-0(?=\d$)", "e-", str(value))


def _format_entry(value: Any) -> str:
    """A table, or a value inside one, as strict TOML."""
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"[\w-]+", key, re.A) else _format_entry(key) for key in map(str, value))
        entries = (f"{key}={_format_entry(entry)}" for key, entry in zip(keys, value.values(), strict=True))
        return f"{{{','.join(entries)}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_format_entry, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)


def _split(text: str, whole: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    parts, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if not 0 <= depth <= _DEEPEST:
            break
        if token == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    if depth:
        raise InputError(f"The brackets in {whole!r} do not match, or nest deeper than {_DEEPEST}.")
    return parts if parts[-1].strip() else parts[:-1]


class Variant(NamedTuple):
    spec: Spec
    """With one value for each option, and no label."""
    swept: dict[str, Any]
    label: str
    family_label: str
    """The same for all variants of one SPEC."""


def labelled_variants(text: str) -> Iterator[Variant]:
    """Each combination that a SPEC sweeps, with its name in tables: the label if it has one, else the SPEC."""
    whole = parse_spec(text)
    label = whole.options.get("label")
    if isinstance(label, list | dict) or label == "":
        raise InputError(f'The label in {text!r} must be one piece of text. Quote it: label="...".')
    label = None if label is None else label if isinstance(label, str) else format_value(label)
    options = whole.without("label")
    for spec in options.expand():
        swept = {key: spec.options[key] for key in options.swept}
        name = str(Spec(label, swept)) if label else str(spec) if swept else text.strip()
        yield Variant(spec, swept, name, label or str(options.without(*swept)))
