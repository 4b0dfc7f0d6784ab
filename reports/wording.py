"""Names and phrases as people read them. It passes on the numbers for sentences, so that all are `say.…`."""

import hashlib
import re
from collections.abc import Iterable
from typing import Any

from wattwait.harness.storage.columns import COLUMNS, COST, VALUE
from wattwait.models.objectives.description import Description
from wattwait.reports.typesetting.numbers import NONE as NONE
from wattwait.reports.typesetting.numbers import amount as amount
from wattwait.reports.typesetting.numbers import asked_gap as asked_gap
from wattwait.reports.typesetting.numbers import count as count
from wattwait.reports.typesetting.numbers import duration as duration
from wattwait.reports.typesetting.numbers import gap as gap
from wattwait.reports.typesetting.numbers import number as number
from wattwait.reports.typesetting.numbers import percent as percent
from wattwait.reports.typesetting.numbers import ratio as ratio
from wattwait.reports.typesetting.numbers import with_interval as with_interval

_OPTIONS = {
    "links": "links K",
    "p_max_dbw": "Pmax (dBW)",
    "p_max": "Pmax (W)",
    "p_circuit": "Pc (W)",
    "noise": "noise (W)",
    "p_total": "total power budget (W)",
    "min_sinr": "target SINR (linear)",
    "min_rate": "target rate (bit/s/Hz)",
    "snr_db": "SNR (dB)",
    "least_inr_db": "least INR (dB)",
    "rho": "ρ (J/s)",
    "theta": "θ",
    "arrival": "λ (per slot)",
    "delta": "δ",
    "p_circuit_dbm": "Pc (dBm)",
    "noise_density_dbm": "noise density (dBm/Hz)",
    "carrier_ghz": "carrier (GHz)",
    "packet_bits": "packet length (bit)",
    "inefficiency": "μ (W drawn per W sent)",
    "sinr_error_db": "SINR error (dB)",
    "time_limit": "time limit (s)",
    "memory_limit": "memory limit (MB)",
    "rate": "R (bit/s)",
    "bandwidth": "bandwidth (Hz)",
}
_LENGTHS = ("side", "distance", "height", "radius")
_OF_SOLVERS = ("theta", "sinr_error_db", "time_limit")
"""Any other name may mean something else to a solver, such as the `rate` at which it learns."""


def axis_label(column: str, problem: Description | None = None) -> str:
    """Of a column or a swept option. A cost or a value needs its `problem`."""
    name = column.rpartition(".")[2]
    stem, _, unit = name.rpartition("_")
    if known := COLUMNS.get(column):
        unit = {COST: problem.cost_unit, VALUE: problem.unit}.get(known.unit, known.unit) if problem else known.unit
        return (known.label or name.replace("_", " ")) + f" ({unit})" * bool(unit)
    if unit in _LENGTHS and column.startswith("scenario."):
        return f"{name.replace('_', ' ')} (m)"
    if name in (_OF_SOLVERS if column.startswith("solver.") else _OPTIONS):
        return _OPTIONS[name]
    if unit in ("db", "dbm", "dbw"):
        return f"{stem.replace('_', ' ')} ({unit.replace('db', 'dB').replace('w', 'W')})"
    return name.replace("_", " ")


def name_and_unit(option: str) -> tuple[str, str]:
    name, _, unit = axis_label(option).removesuffix(")").partition(" (")
    return name, unit


def sample_size(runs: Any) -> str:
    return f"n = {len(runs):,}, outage {percent(1 - runs['valid'].mean())}"


def simulated_time(runs: Any) -> str:
    """A sentence for wherever times are compared, if any are those of agents."""
    note = " An agent's time is that of simulating its links one by one, and says nothing of a deployment."
    return note * bool(runs["is_agent"].any())


def without_options(label: str, *keys: str) -> str:
    """A solver's label, less these options."""
    for key in keys:
        label = re.sub(r",(?=\])|\[\]", "", re.sub(rf"(?<=[\[,]){re.escape(key)}=[^,\]]*,?", "", label))
    return label


def file_stem(problem: str) -> str:
    """Safe in a path and in a LaTeX label. Names that differ only in case or punctuation stay apart."""
    plain = re.sub(r"[^a-z0-9]+", "-", problem.lower())[-40:].strip("-")
    digest = hashlib.sha256(problem.encode(errors="backslashreplace")).hexdigest()[:8]
    return plain if plain == problem else f"{plain}-{digest}".lstrip("-")


def sentences(*parts: str) -> str:
    """Join those that are not empty into a paragraph."""
    return " ".join(filter(None, parts))


def counts(values: Any) -> str:
    """'12 game, 3 max-min' from a column."""
    return ", ".join(f"{size:,} {name}" for name, size in values.value_counts().sort_index().items())


def plural(size: int, noun: str) -> str:
    return f"{size:,} {noun}{'' if size == 1 else 's'}"


def listed(items: Iterable[str], most: int = 8) -> str:
    shown = list(items)
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")
