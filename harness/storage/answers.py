"""Which existing file a solution or a stack's labels may replace.

Gains can have any name and many layouts, so no test could find every file of networks. It is the other way round:
only a file that is plainly an earlier answer is replaced.
"""

import dataclasses
import json
import re
from collections.abc import Mapping
from pathlib import Path

from wattwait.files.formats import registry as formats
from wattwait.harness.judging.result import Result
from wattwait.models.support.errors import InputError
from wattwait.models.support.overwriting import real_path, unguarded

_ANSWER_NAMES = {field.name for field in dataclasses.fields(Result)} | {"instance", "link"}
_COLUMN_SUFFIX = re.compile(r"_\d+$|_low$|_high$|\..*")
"""`power` may be spread over `power_0` and so on, `sensitivity` over `sensitivity.p_max`, an interval over its ends."""
_ONLY_WORDS = re.compile(rb"[A-Za-z\s]*")
_MOST_PLACEHOLDER_BYTES = 100


def check_replaceable(out: Path) -> None:
    """Refuse `out` if it holds any numbers but those of an earlier solution or of earlier labels."""
    try:
        if not real_path(out).is_file():
            return
    except OSError:
        return  # writing it will fail too, and say why
    with unguarded():
        if _is_placeholder(real_path(out)) or _is_earlier_answer(out):
            return
    raise InputError(
        f"{out} exists, and holds networks or other data, not just an earlier solution or labels. "
        "Choose another file, or delete this one first."
    )


def _is_placeholder(path: Path) -> bool:
    """Tell whether a file is empty, or holds a few words with no number in them."""
    try:
        return path.stat().st_size <= _MOST_PLACEHOLDER_BYTES and bool(_ONLY_WORDS.fullmatch(path.read_bytes()))
    except OSError:
        return False


def _is_earlier_answer(out: Path) -> bool:
    """Tell whether a file holds a status, and nothing that a result could not hold."""
    names = {_COLUMN_SUFFIX.sub("", name) for name in _names_in(out)}
    return "status" in names and names <= _ANSWER_NAMES


def _names_in(out: Path) -> list[str]:
    """Return a file's top-level names, or none if it cannot be read.

    Text is read here, since our readers of text expect networks.
    """
    path = real_path(out)
    extension = out.suffix.lower()
    try:
        if extension == ".csv":
            with path.open(encoding="utf-8-sig") as table:
                header = table.readline()
            return header.strip().split(",")
        if extension == ".json":
            document = json.loads(path.read_bytes())
            return list(document) if isinstance(document, Mapping) else []
        with formats.opened(path) as variables:
            return list(variables)
    except (OSError, ValueError, RecursionError):
        return []
