"""Errors that are the user's to fix."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message gives the place, the cause and the remedy."""


class MissingBackendError(InputError):
    """An optional program or package is absent. The message says what to install."""


class InputWarning(UserWarning):
    """Input that is valid, but may not be what was meant."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


@contextmanager
def blaming(place: object) -> Iterator[None]:
    """Put `place`, such as a file's name, in front of any InputError."""
    try:
        yield
    except InputError as error:
        message = str(error)
        raise type(error)(message if message.startswith(f"{place}") else f"{place}: {message}") from None


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not one of `known`, with the nearest valid one."""
    names = list(known)
    nearest = get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return InputError(f"Unknown {what} {name!r}.{hint} Valid: {', '.join(names) or 'none'}.")
