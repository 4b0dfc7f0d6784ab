"""Text from users, and text for them."""

import math
import unicodedata
from collections.abc import Callable, Iterable

_MINUS_SIGNS = str.maketrans(dict.fromkeys("−–—‐‑", "-"))


def plain_text(text: str) -> str:
    """Text with typographic minus signs, spaces and digits made ordinary."""
    return unicodedata.normalize("NFKC", text).translate(_MINUS_SIGNS).strip()


def shortened(text: str, most: int = 1000) -> str:
    return text if len(text) <= most else f"{text[: most - 4]} ..."


def name_links(links: Iterable[int], most: int = 12) -> str:
    """'link 3' or 'links 0, 4, 7', counted from 0."""
    numbers = [str(link) for link in links]
    rest = f" and {len(numbers) - most} more" if len(numbers) > most else ""
    return f"link{'s' if len(numbers) > 1 else ''} {', '.join(numbers[:most])}{rest}"


def rounded(value: float, direction: Callable[[float], int], digits: int) -> str:
    """Toward the safe side, so that the printed number works when it is typed back in."""
    unit = 10.0 ** (math.floor(math.log10(value)) + 1 - digits) if value > 0 else 1.0
    return f"{direction(value / unit) * unit:.{digits}g}"


def one_line(text: object) -> str:
    return " ".join(str(text).split())


def last_lines(output: str) -> str:
    return one_line(" ".join([line for line in output.splitlines() if line.strip()][-3:]))[-300:]
