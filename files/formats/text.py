"""Opening files with care: their size, their encoding and their format number."""

from pathlib import Path

from wattwait.models.support.errors import InputError, library_errors
from wattwait.models.support.limits import MOST_TEXT_BYTES, check_bytes

_ENCODINGS = {"utf_8": 0, "cp1252": 1, "latin_1": 1, "utf_16": 2, "utf_16_le": 2, "utf_16_be": 2, "utf_32": 2}
"""Each has a rank, and the lowest that fits is taken. A table has too few words to tell its encoding by language."""
_ANY_MESS = 100.0
"""By its default threshold, charset_normalizer takes a table of numbers and symbols for no text at all."""


def check_file(path: Path, most_bytes: int | None = None) -> None:
    try:
        size = path.stat().st_size
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file.")
    if most_bytes:
        check_bytes("The file", size, most_bytes)
    if size == 0:
        raise InputError(f"{path} is empty. Save or download it again.")


def read_text(path: Path) -> str:
    """Return a file's text, with ordinary line ends."""
    from charset_normalizer import from_path

    check_file(path, MOST_TEXT_BYTES)
    with library_errors("It is not readable"):
        matches = from_path(path, cp_isolation=list(_ENCODINGS), threshold=_ANY_MESS, preemptive_behaviour=False)
    readable = [match for match in matches if "\0" not in str(match)]
    if not readable:
        raise InputError("This is not a text file. Save it as UTF-8, or give it the extension of its real format.")
    best = min(readable, key=lambda match: _ENCODINGS[match.encoding])
    # Old DOS programs end a file with the character 1A.
    return str(best).replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").removesuffix("\x1a")


def check_format(found: object, newest: int) -> None:
    number = int(found) if isinstance(found, str) and found.strip().isdecimal() and len(found) < 9 else found
    if isinstance(number, bool) or not isinstance(number, int | float) or not number >= 1 or number % 1:
        raise InputError(f"format is {found!r}, but must be a whole number. This version writes {newest}.")
    if number > newest:
        raise InputError(f"Its format is {number:g}, and this version reads up to {newest}. Upgrade wattwait.")
