"""Powers with units, and decibels."""

import math
import re
from collections.abc import Mapping
from typing import Any

from wattwait.models.support.errors import InputError, unknown
from wattwait.models.support.text import plain_text

_WATTS = {"kw": 1e3, "w": 1.0, "watt": 1.0, "watts": 1.0, "mw": 1e-3, "uw": 1e-6, "μw": 1e-6, "nw": 1e-9, "pw": 1e-12}
_DECIBEL_REFERENCE = {"dbw": 1.0, "dbm": 1e-3, "dbmw": 1e-3}
_POWER = re.compile(r"(?P<number>[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?)(?P<unit>[^\W\d_]*)", re.ASCII | re.I)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def from_db(decibels: Any) -> Any:
    return 10.0 ** (decibels / 10.0)


def to_dbm(watts: float) -> float:
    return 10 * math.log10(watts) + 30 if watts > 0 else -math.inf


def thermal_noise(density_dbm_hz: float, bandwidth: float, figure_db: float) -> float:
    """σ² = F·B·N0, in watts."""
    return float(1e-3 * from_db(density_dbm_hz + figure_db) * bandwidth)


def parse_power(text: str) -> float:
    """Watts from text such as '23 dBm', '-20 dBW' or '0,2 W'. A bare number is watts."""
    remedy = "is not a power. Write watts, or a number with W, mW, dBW or dBm, as in '23 dBm'."
    number, unit = _number_and_unit(text, (*_WATTS, *_DECIBEL_REFERENCE), remedy)
    if unit in _DECIBEL_REFERENCE:
        return float(_DECIBEL_REFERENCE[unit] * from_db(number)) if number < 3000 else math.inf
    return number * _WATTS.get(unit or "w", 1.0)


def parse_ratio(text: str) -> float:
    """A linear ratio from text such as '5 dB'. A bare number is linear."""
    number, unit = _number_and_unit(text, ("db",), "is not a ratio. Write a linear number, or decibels as in '5 dB'.")
    return number if not unit else float(from_db(number)) if number < 3000 else math.inf


def _number_and_unit(text: str, units: tuple[str, ...], remedy: str) -> tuple[float, str]:
    compact = re.sub(r"(?<=[+-])\s+|\s+(?=[^\d\s])", "", plain_text(text)).replace("μ", "u")
    match = _POWER.fullmatch(compact)
    if match is None or match["unit"].lower() not in ("", *units):
        raise InputError(f"{text!r} {remedy}")
    digits = match["number"]
    if _THOUSANDS.fullmatch(digits):
        plain, decimal = digits.replace(",", ""), digits.replace(",", ".")
        raise InputError(f"The comma in {text!r} is ambiguous. Write {plain} or {decimal}.")
    return float(digits.replace(",", ".")), match["unit"].lower()


def noise_from_parts(parts: Mapping[str, Any]) -> float:
    """Watts from {"density": "-174 dBm/Hz", "bandwidth": "180 kHz", "figure_db": 3}. Bare numbers are W/Hz and Hz."""
    for key in parts:
        if key not in ("density", "bandwidth", "figure_db"):
            raise unknown("key of noise", key, ["density", "bandwidth", "figure_db"])
    if "bandwidth" not in parts:
        raise InputError("noise lacks its bandwidth. Add noise.bandwidth, in Hz, or give noise as a power.")
    density = parse_power(re.sub(r"\s*/\s*hz\s*$", "", str(parts.get("density", "-174 dBm/Hz")), flags=re.I))
    if not density > 0:
        raise InputError(f'noise.density is {density:g} W/Hz. For decibels write "{density:g} dBm/Hz".')
    hertz = _scaled("noise.bandwidth", parts["bandwidth"], {"": 1.0, "hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9})
    figure = _scaled("noise.figure_db", parts.get("figure_db", 0), {"": 1.0, "db": 1.0})
    return float(density * hertz * from_db(min(figure, 3000)))


def _scaled(key: str, value: object, units: Mapping[str, float]) -> float:
    match = _POWER.fullmatch(plain_text(str(value)).replace(" ", ""))
    if not match or match["unit"].lower() not in units or match["number"][0] == "-" or "," in match["number"]:
        raise InputError(f"{key} is {value!r}. Give a number that is not negative, with a point for decimals.")
    return float(match["number"]) * units[match["unit"].lower()]
