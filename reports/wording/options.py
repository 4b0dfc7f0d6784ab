"""What a reader calls a column, an option or a network key, and its unit."""

import re
from typing import Any, NamedTuple

from wattwait.harness.judging.phrases import throughput_unit
from wattwait.harness.storage.columns import COLUMNS, COST, THROUGHPUT, VALUE
from wattwait.models.objectives.description import Description
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.units import labelled

_SETTING_DIGITS = 6


class Quantity(NamedTuple):
    name: str
    unit: str = ""


_OF_NETWORKS = {
    "links": Quantity("links K"),
    "p_max_dbw": Quantity("Pmax", "dBW"),
    "p_max": Quantity("Pmax", "W"),
    "p_circuit": Quantity("Pc", "W"),
    "p_circuit_dbm": Quantity("Pc", "dBm"),
    "p_total": Quantity("total power budget", "W"),
    "noise": Quantity("noise", "W"),
    "noise_density_dbm": Quantity("noise density", "dBm/Hz"),
    "min_sinr": Quantity("target SINR", "linear"),
    "min_rate": Quantity("target rate", "bit/s/Hz"),
    "sinr_gap": Quantity("SINR gap", "linear"),
    "sinr_cap": Quantity("SINR cap", "linear"),
    "levels": Quantity("power levels"),
    "snr_db": Quantity("SNR", "dB"),
    "least_inr_db": Quantity("least INR", "dB"),
    "rho": Quantity("ρ", "J/s"),
    "theta": Quantity("θ"),
    "arrival": Quantity("λ", "per slot"),
    "delta": Quantity("δ"),
    "success.delta": Quantity("δ"),
    "tau": Quantity("τ"),
    "epsilon": Quantity("ε"),
    "carrier_ghz": Quantity("carrier", "GHz"),
    "packet_bits": Quantity("packet length", "bit"),
    "inefficiency": Quantity("μ", "W drawn per W sent"),
    "rate": Quantity("R", "bit/s"),
    "bandwidth": Quantity("bandwidth", "Hz"),
    "sinr_gap_db": Quantity("SINR gap", "dB"),
    "sinr_cap_db": Quantity("SINR cap", "dB"),
    "capped": Quantity("capped rates"),
    "loss_at_1km_db": Quantity("path loss at 1 km", "dB"),
}
"""The keys of a network and the options of a scenario whose own names will not do."""

_OF_SOLVERS = {
    "tol": Quantity("tolerance"),
    "max_iterations": Quantity("iteration limit"),
    "time_limit": Quantity("time limit", "s"),
    "theta": Quantity("θ"),
    "sinr_error_db": Quantity("SINR error", "dB"),
    "gap": Quantity("gap tolerance"),
    "with_gap": Quantity("use of the SINR gap"),
}
"""A network's names mean something else to a solver, such as the `rate` at which it learns."""

_OF_EPISODES = {
    "slots": Quantity("episode length", "slots"),
    "fading": Quantity("fading correlation"),
    "csi_delay": Quantity("CSI delay", "slots"),
}

_LENGTHS = ("side", "distance", "height", "radius", "link")
_DECIBELS = {"db": "dB", "dbm": "dBm", "dbw": "dBW"}


def quantity_of(option: str) -> Quantity:
    """Return the name and unit of an option that is given as a swept column is, such as `scenario.p_max_dbw`."""
    owner, _, key = option.partition(".")
    key = key or owner
    known = {"solver": _OF_SOLVERS, "episode": _OF_EPISODES}.get(owner, _OF_NETWORKS)
    if key in known:
        return known[key]
    words = re.split(r"[_.]", key)
    if words[-1] in _DECIBELS and len(words) > 1:
        return Quantity(" ".join(words[:-1]), _DECIBELS[words[-1]])
    is_length = owner == "scenario" and words[-1] in _LENGTHS
    return Quantity(" ".join(words), "m" if is_length else "")


def axis_label(column: str, problem: Description | None = None) -> str:
    """Return the label of a column or a swept option, with its unit. A cost or a value needs its `problem`."""
    if column not in COLUMNS:
        return labelled(*quantity_of(column))
    known = COLUMNS[column]
    # Gaps are written in percent, which needs no unit in the label.
    units = {"relative": ""}
    if problem:
        units |= {COST: problem.cost_unit, VALUE: problem.unit, THROUGHPUT: throughput_unit(problem)}
    return labelled(known.label or column.replace("_", " "), units.get(known.unit, known.unit))


def unit_after(value: Any, unit: str) -> str:
    """Return a unit as it follows this value. Only slots have a singular."""
    return "slot" if (value, unit) == (1, "slots") else unit


def option_label(runs: Any, option: str) -> str:
    """Return the label of a swept option. Values that are text, such as "-5 dB" beside "none", have their own unit."""
    is_numeric = runs[option].dtype.kind in "fiu"
    return axis_label(option) if is_numeric else quantity_of(option).name


def setting_text(option: str, value: Any) -> str:
    """Return one value of a swept option with its name, such as "Pmax = 10 mW"."""
    name, unit = quantity_of(option)
    if not isinstance(value, int | float):
        return f"{name} = {value}"
    return f"{name} = {numbers.amount(value, unit_after(value, unit.removeprefix('linear')), _SETTING_DIGITS)}"


def impairment_text(option: str, value: Any) -> str:
    """Return a value of an impairment. Two of them can be left unset."""
    if value is None:
        return "all" if option == "neighbours" else "exact"
    return numbers.number(value, _SETTING_DIGITS)
