"""Errors that are the user's to fix."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message gives the place, the cause and the remedy."""


class MissingBackendError(InputError):
    """An optional program or package is absent. The message says what to install."""


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not one of `known`, with the nearest valid one."""
    names = list(known)
    nearest = get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return InputError(f"Unknown {what} {name!r}.{hint} Valid: {', '.join(names) or 'none'}.")


def name_links(links: Iterable[int], most: int = 12) -> str:
    """'link 3' or 'links 0, 4, 7', counted from 0."""
    numbers = [str(link) for link in links]
    rest = f" and {len(numbers) - most} more" if len(numbers) > most else ""
    return f"link{'s' if len(numbers) > 1 else ''} {', '.join(numbers[:most])}{rest}"
