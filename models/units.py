"""Powers with units, and decibels."""

import math
import re
import unicodedata
from typing import Any

from wattwait.models.errors import InputError

_WATTS = {"kw": 1e3, "w": 1.0, "watt": 1.0, "watts": 1.0, "mw": 1e-3, "uw": 1e-6, "μw": 1e-6, "nw": 1e-9, "pw": 1e-12}
_DECIBEL_REFERENCE = {"dbw": 1.0, "dbm": 1e-3, "dbmw": 1e-3}
_POWER = re.compile(r"(?P<number>[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?)(?P<unit>[^\W\d_]*)", re.ASCII | re.I)
_MINUS_SIGNS = str.maketrans(dict.fromkeys("−–—‐‑", "-"))
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def from_db(decibels: Any) -> Any:
    return 10.0 ** (decibels / 10.0)


def to_dbm(watts: float) -> float:
    return 10 * math.log10(watts) + 30 if watts > 0 else -math.inf


def thermal_noise(density_dbm_hz: float, bandwidth: float, figure_db: float) -> float:
    """σ² = F·B·N0, in watts."""
    return float(1e-3 * from_db(density_dbm_hz + figure_db) * bandwidth)


def plain_text(text: str) -> str:
    """Text with typographic minus signs, spaces and digits made ordinary."""
    return unicodedata.normalize("NFKC", text).translate(_MINUS_SIGNS).strip()


def parse_power(text: str) -> float:
    """Watts from text such as '23 dBm', '-20 dBW' or '0,2 W'. A bare number is watts."""
    compact = re.sub(r"(?<=[+-])\s+|\s+(?=[^\d\s])", "", plain_text(text)).replace("μ", "u")
    match = _POWER.fullmatch(compact)
    unit = match["unit"].lower() if match else None
    if match is None or unit not in ("", *_WATTS, *_DECIBEL_REFERENCE):
        raise InputError(f"{text!r} is not a power. Write watts, or a number with W, mW, dBW or dBm, as in '23 dBm'.")
    digits = match["number"]
    if _THOUSANDS.fullmatch(digits):
        plain, decimal = digits.replace(",", ""), digits.replace(",", ".")
        raise InputError(f"The comma in {text!r} is ambiguous. Write {plain} or {decimal}.")
    number = float(digits.replace(",", "."))
    if unit in _DECIBEL_REFERENCE:
        return float(_DECIBEL_REFERENCE[unit] * from_db(number)) if number < 3000 else math.inf
    return number * _WATTS.get(unit or "w", 1.0)
