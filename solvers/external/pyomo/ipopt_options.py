"""A user's options for IPOPT: merging them with our defaults, and reading and writing IPOPT's options files."""

import re
from pathlib import Path
from typing import Any

from wattwait.models.support.errors import InputError
from wattwait.solvers.external.ipopt_settings import DEFAULTS, stop_tests
from wattwait.solvers.external.pyomo.solver_options import Options, int_if_whole, yes_or_no

_AMPL_SYNONYMS = {"maxit": "max_iter", "outlev": "print_level"}
_LARGEST_INTEGER = 2**31 - 1
"""IPOPT would wrap a larger integer around unseen."""
_LEAST_PRINT_LEVEL = 3
"""From this print level on, IPOPT says how it ended."""

_OPTION_NAME = re.compile(r"[\w.]+")
_NEEDS_NO_QUOTES = re.compile(r"[\w.+-]+")
_COMMENT_OR_WORD = re.compile(r'#.*|"[^"]*"|\S+')
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([de][+-]?\d+)?", re.IGNORECASE)
"""As in IPOPT, an exponent may have Fortran's letter d."""


def merged_settings(options: Options) -> Options:
    """Return all that IPOPT is to be told. The user's options override their options file, and that our defaults."""
    given = _in_ipopts_words(options)
    file_name = given.pop("option_file_name", "")
    from_file = {} if file_name == "" else _read_options_file(Path(str(file_name)).expanduser())
    asked = from_file | given
    settings = DEFAULTS | stop_tests(asked.get("tol")) | asked
    settings = {name: _without_overflow(name, value) for name, value in settings.items()}
    return _with_readable_ending(settings)


def write_options_file(options: Options, folder: Path) -> Path:
    """Write the options as ipopt.opt in this folder, and return that path."""
    path = folder / "ipopt.opt"
    lines = [f"{name} {as_word(value)}\n" for name, value in options.items()]
    path.write_text("".join(lines), encoding="utf-8")
    return path


def as_word(value: Any) -> str:
    """Return a value as one word of an options file, in quotes if it needs them."""
    if isinstance(value, str) and not _NEEDS_NO_QUOTES.fullmatch(value):
        return f'"{value}"'
    return str(value)


def absolute_if_path(name: str, value: Any) -> Any:
    """Return an option's value so that it means the same in any folder. A library's bare name is left to the loader."""
    is_library_path = name in ("hsllib", "pardisolib") and "/" in str(value)
    is_output_path = name == "output_file" and value != ""
    if is_library_path or is_output_path:
        return str(Path(str(value)).absolute())
    return value


def _in_ipopts_words(options: Options) -> Options:
    """Return the options with the names and values of an options file. Raise InputError if no file could hold one."""
    # OF_ is Pyomo's mark for an option that goes by file.
    unmarked = {name.removeprefix("OF_"): yes_or_no(value) for name, value in options.items()}
    renamed = {_AMPL_SYNONYMS.get(name, name): value for name, value in unmarked.items()}
    for name, value in renamed.items():
        if not _OPTION_NAME.fullmatch(name) or '"' in str(value) or "\n" in str(value):
            raise InputError(f"IPOPT cannot read the option {name!r}={value!r}. Leave out quotes and line breaks.")
    return renamed


def _without_overflow(name: str, value: Any) -> Any:
    """Return an option's value, or a replacement if it is an integer that is too large for IPOPT."""
    if not isinstance(value, int) or abs(value) <= _LARGEST_INTEGER:
        return value
    if name == "max_iter" and value > 0:
        return _LARGEST_INTEGER
    # As a real, it is refused where an integer is needed. By way of its text, even a huge one converts.
    return float(str(value))


def _with_readable_ending(settings: Options) -> Options:
    """Return the settings with a print level at which we can read how IPOPT ended.

    Its log is never shown, so only an output_file follows the level that was asked for.
    """
    asked_level = settings.get("print_level")
    if asked_level not in range(_LEAST_PRINT_LEVEL):
        return settings
    return {"file_print_level": asked_level} | settings | {"print_level": _LEAST_PRINT_LEVEL}


def _read_options_file(path: Path) -> Options:
    """Return the options in a file, as IPOPT would read them."""
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        # IPOPT would carry on without the file.
        raise InputError(f"Cannot read IPOPT's options file {path}: {error.strerror}. Check its name.") from None

    words = [word.strip('"') for word in _COMMENT_OR_WORD.findall(text) if not word.startswith("#")]
    if len(words) % 2 != 0:
        raise InputError(f"An option in {path} has no value. Write a name and a value on each line.")

    options: Options = {}
    for name, word in zip(words[::2], words[1::2], strict=True):
        # The first setting of an option stands.
        options.setdefault(name, _value_of(word))
    # IPOPT ignores this option in a file.
    options.pop("option_file_name", None)
    return options


def _value_of(word: str) -> Any:
    """Return a word of an options file as a number, if it is one."""
    if not _NUMBER.fullmatch(word):
        return word
    return int_if_whole(float(word.lower().replace("d", "e")))
