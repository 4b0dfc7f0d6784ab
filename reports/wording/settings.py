"""How a setting is written, in the methods text and in the table of parameters."""

from collections.abc import Iterable
from typing import Any

from wattwait.models.support.spec import format_value
from wattwait.models.support.text import shortened
from wattwait.reports.facts.settings import Setting
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.prose import joined
from wattwait.reports.wording.options import quantity_of, unit_after

_MOST_ENTRIES = 20
"""Of a list with a value for each link."""
_LONGEST_TEXT = 80
_ALL_DIGITS = 12


def setting_name(setting: Setting) -> str:
    return quantity_of(setting.option).name


def setting_values(setting: Setting) -> str:
    """Return a setting's values with every digit, and with their unit unless they have their own: "-40 or -30 dBW"."""
    if setting.option == "solver.gap" and all(isinstance(value, float) for value in setting.values):
        return _alternatives([numbers.exact_percent(value) for value in setting.values])
    unit = unit_after(setting.values[-1], quantity_of(setting.option).unit)
    suffix = "" if unit in ("", "linear") else f" {unit}"
    if all(map(_is_numeric, setting.values)):
        return _alternatives([_value_text(value) for value in setting.values]) + suffix
    return _alternatives([_value_text(value) + (suffix if _is_numeric(value) else "") for value in setting.values])


def settings_text(settings: Iterable[Setting]) -> str:
    """Return a text such as "λ = 0.1 per slot and δ = 1". It leaves none out."""
    texts = [f"{setting_name(setting)} = {setting_values(setting)}" for setting in settings]
    has_commas = any(", " in text for text in texts)
    return "; ".join(texts) if has_commas else joined(texts, most=len(texts))


def _alternatives(texts: list[str]) -> str:
    if len(texts) < 2:
        return "".join(texts)
    return f"{', '.join(texts[:-1])} or {texts[-1]}"


def _is_numeric(value: Any) -> bool:
    entries = value if isinstance(value, list) else [value]
    return all(isinstance(entry, int | float) and not isinstance(entry, bool) for entry in entries)


def _value_text(value: Any) -> str:
    if value is None:
        return "none"
    if isinstance(value, list) and _is_numeric(value):
        entries = [_value_text(entry) for entry in value[:_MOST_ENTRIES]]
        if len(value) > _MOST_ENTRIES:
            entries.append(f"and {len(value) - _MOST_ENTRIES:,} more")
        return f"[{', '.join(entries)}]"
    if isinstance(value, float):
        return f"{value:.{_ALL_DIGITS}g}".replace("e-0", "e-")
    return shortened(value if isinstance(value, str) else format_value(value), _LONGEST_TEXT)
