"""Errors that are the user's to fix."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """The input cannot be used. The message gives the place, the cause and the remedy."""


class MissingBackendError(InputError):
    """An optional program or package is absent. The message says what to install."""


class InputWarning(UserWarning):
    """The input is valid, but may not be what was meant."""


def warn(message: str) -> None:
    """Give an InputWarning, which points at the caller of the function that warns."""
    warnings.warn(message, InputWarning, stacklevel=3)


@contextmanager
def blaming(place: object) -> Iterator[None]:
    """Put `place`, such as a file's name, in front of any InputError that does not yet begin with it."""
    try:
        yield
    except InputError as error:
        message = str(error)
        if not message.startswith(f"{place}"):
            message = f"{place}: {message}"
        raise type(error)(message) from None


@contextmanager
def library_errors(fault: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged or oversized file into an InputError that begins with `fault`."""
    try:
        yield
    except (InputError, Warning):
        raise
    except MemoryError:
        raise InputError(
            "It is too large for the memory limit of this process or machine. Split it into several files."
        ) from None
    except RecursionError:
        raise InputError("Its parts nest too deeply, or hold themselves. Save plain numeric arrays.") from None
    except PermissionError as error:
        raise InputError(f"{error.strerror}. Get the right to read it, or close the program that has it.") from None
    except Exception as error:
        raise InputError(f"{fault} ({type(error).__name__}: {error}). Save the file again.") from None


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """Return the error for a name that is not one of `known`. It suggests the nearest valid one."""
    names = list(known)
    nearest = get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return InputError(f"Unknown {what} {name!r}.{hint} Valid: {', '.join(names) or 'none'}.")
