"""Text from users, and text for them."""

import math
import unicodedata
from collections.abc import Callable, Iterable

_MINUS_SIGNS = str.maketrans(dict.fromkeys("−–—‐‑", "-"))
_ELLIPSIS = " ..."

# A message quotes at most this much of the end of another program's output.
_QUOTED_LINES = 3
_QUOTED_CHARACTERS = 300


def plain_text(text: str) -> str:
    """Return the text with ordinary minus signs, spaces and digits in place of typographic ones, and stripped."""
    return unicodedata.normalize("NFKC", text).translate(_MINUS_SIGNS).strip()


def shortened(text: str, most: int = 1000) -> str:
    """Return the text in at most this many characters. One that is cut ends in an ellipsis."""
    if len(text) <= most:
        return text
    return text[: most - len(_ELLIPSIS)] + _ELLIPSIS


def name_links(links: Iterable[int], most: int = 12) -> str:
    """Return a phrase such as 'link 3' or 'links 0, 4, 7'. Links count from 0, and only the first `most` are named."""
    numbers = [str(link) for link in links]
    noun = "links" if len(numbers) > 1 else "link"
    phrase = f"{noun} {', '.join(numbers[:most])}"
    if len(numbers) > most:
        phrase += f" and {len(numbers) - most} more"
    return phrase


def rounded(value: float, direction: Callable[[float], int], digits: int) -> str:
    """Return the value with this many significant digits, rounded by `math.ceil` or `math.floor`.

    The caller picks the safe direction, so that the printed number works when it is typed back in.
    """
    last_digit = 1.0
    if value > 0:
        exponent = math.floor(math.log10(value))
        last_digit = 10.0 ** (exponent + 1 - digits)
    result = direction(value / last_digit) * last_digit
    return f"{result:.{digits}g}"


def one_line(text: object) -> str:
    """Return the text with a single space for each run of spaces and line ends."""
    return " ".join(str(text).split())


def last_lines(output: str) -> str:
    """Return the end of a program's output, as one line."""
    lines = [line for line in output.splitlines() if line.strip()]
    ending = one_line(" ".join(lines[-_QUOTED_LINES:]))
    return ending[-_QUOTED_CHARACTERS:]
