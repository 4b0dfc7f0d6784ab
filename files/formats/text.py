"""Opening files with care: their size, their encoding and their format number."""

from pathlib import Path

from wattwait.models.support.errors import InputError, library_errors
from wattwait.models.support.limits import MOST_TEXT_BYTES, check_bytes

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
"""Digits are the same in all legacy encodings. With more to choose from, a minus sign in UTF-8 is misread."""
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
        match = from_path(path, cp_isolation=_ENCODINGS, threshold=_ANY_MESS, preemptive_behaviour=False).best()
    if match is None or "\0" in str(match):
        raise InputError("This is not a text file. Save it as UTF-8, or give it the extension of its real format.")
    # Old DOS programs end a file with the character 1A.
    return str(match).replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").removesuffix("\x1a")


def check_format(found: object, newest: int) -> None:
    number = int(found) if isinstance(found, str) and found.strip().isdecimal() and len(found) < 9 else found
    if isinstance(number, bool) or not isinstance(number, int | float) or not number >= 1 or number % 1:
        raise InputError(f"format is {found!r}, but must be a whole number. This version writes {newest}.")
    if number > newest:
        raise InputError(f"Its format is {number:g}, and this version reads up to {newest}. Upgrade wattwait.")
