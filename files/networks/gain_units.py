"""From gains in any unit to linear ones, with a refusal where the numbers belie their unit."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from wattwait.files.reading import GAIN_UNITS
from wattwait.files.variables import DECIBELS, Variable
from wattwait.models.network.units import from_db
from wattwait.models.network.values import floats, place
from wattwait.models.support.arrays import is_scipy_sparse
from wattwait.models.support.errors import InputError, blaming, warn

IN_DECIBELS = ("db", "loss-db")
_FAR_DB = 30
"""Where the other gains are further than this from 0 dB, nobody means a gain of 1."""
_MOST_SAMPLED = 1_000_000


def linear_gains(gains: Mapping[str, Variable], said: str | None) -> dict[str, Any]:
    """Return alpha, phi and the matrix as linear arrays. `said` is the unit of those that state none of their own."""
    linear: dict[str, Any] = {}
    by_unit: dict[str, dict[str, Any]] = {}
    for key, variable in gains.items():
        with blaming(key):
            unit = unit_of(variable, said)
            by_unit.setdefault(unit, {})[key] = _numbers(key, variable.values, unit)
    for unit, arrays in by_unit.items():
        _check_unit(arrays, unit)
        linear |= {key: _linear(key, values, unit) for key, values in arrays.items()}
    return linear


def unit_of(variable: Variable, said: str | None) -> str:
    if variable.unit in GAIN_UNITS:
        return str(variable.unit)
    if variable.unit is None or (said is not None and variable.unit == DECIBELS):
        return said or "linear"
    if variable.unit == DECIBELS:
        raise _gains_or_losses()
    raise InputError(f"Its unit is {variable.unit}, which is a power. Gains are ratios: linear, or in dB.")


def _gains_or_losses() -> InputError:
    return InputError(
        "Its unit says that it could hold gains or losses, in dB. "
        "Say --gain-unit db if −80 means a gain of −80 dB, or --gain-unit loss-db if 80 does."
    )


def refuse_padded(variable: Variable, said: str | None) -> None:
    """Refuse a sparse matrix in dB whose format pads it with zeros."""
    if variable.stored is None or unit_of(variable, said) not in IN_DECIBELS:
        return
    if variable.values.format in ("bsr", "dia"):
        raise InputError(
            f"It is in dB, and of the sparse format {variable.values.format}, whose padding cannot be told from 0 dB. "
            "Save it as csr, csc or coo."
        )


def _numbers(key: str, values: Any, unit: str) -> Any:
    """Return real or complex floats, or a `coo_array` whose entries can each be converted by themselves."""
    if is_scipy_sparse(values):
        return _entries(key, values, unit)
    if values.dtype.kind in "fc":
        return values
    if values.dtype != object:
        return floats(key, values)
    entries = [re.sub(r"(?i)\s*db\s*$", "", entry) if isinstance(entry, str) else entry for entry in values.flat]
    if unit not in IN_DECIBELS and entries != list(values.flat):
        raise _gains_or_losses()
    return floats(key, np.array(entries, dtype=object).reshape(values.shape).squeeze()).reshape(values.shape)


def _entries(key: str, entries: Any, unit: str) -> Any:
    if entries.dtype.kind not in "fciu":
        raise InputError(f"It holds values of type {entries.dtype}, but must hold numbers.")
    if unit == "amplitude":
        # Repeated channel coefficients add before they are squared.
        entries = entries.copy()
        entries.sum_duplicates()
    if unit not in IN_DECIBELS:
        return entries
    places, counts = np.unique(np.ravel_multi_index(entries.coords, entries.shape), return_counts=True)
    if (counts > 1).any():
        index = tuple(map(int, np.unravel_index(places[counts.argmax()], entries.shape)))
        raise InputError(f"{place(key, index[1:])} is stored twice, and decibels cannot be added. Keep one.")
    if entries.nnz < math.prod(entries.shape) and (np.abs(entries.data[entries.data != 0]) <= _FAR_DB).any():
        warn(
            f"{key} is sparse and in dB, so an absent entry is read as no gain, not as 0 dB. MATLAB and SciPy leave "
            "out zeros: if a gain may be exactly 0 dB, save the gains as linear."
        )
    return entries


def _stored(values: Any) -> Any:
    return values.data if is_scipy_sparse(values) else values


def _check_unit(gains: Mapping[str, Any], unit: str) -> None:
    if unit == "amplitude":
        return
    if any(np.iscomplexobj(_stored(values)) and _stored(values).imag.any() for values in gains.values()):
        raise InputError(
            "The gains are complex. If they are channel coefficients h, say --gain-unit amplitude for |h|²."
        )
    sample = np.concatenate([np.real(_stored(values)).flat[:_MOST_SAMPLED] for values in gains.values()])
    telling = sample[np.isfinite(sample) & (sample != 0)]
    if unit == "linear":
        if telling.size and (telling < 0).all():
            raise InputError(
                "The gains are negative: these look like dB. Say --gain-unit db, or add the key gain_unit."
            )
        return
    if telling.size and unit == "db" and np.median(telling) > 40:
        warn("The gains are large positive dB values, which looks like path loss. If so, say --gain-unit loss-db.")
    if telling.size and unit == "loss-db" and np.median(telling) < -40:
        warn("The losses are large negative dB values, which looks like gain. If so, say --gain-unit db.")
    are_far = np.quantile(np.abs(telling), 0.01, method="lower") > _FAR_DB if telling.size else list(gains) == ["phi"]
    for key, values in gains.items():
        if are_far and ((_stored(values) == 0) & ~_on_diagonal_of_beta(key, values)).any():
            none = "-inf, or -999" if unit == "db" else "inf, or 999"
            remedy = "leave the entry out" if is_scipy_sparse(values) else f"write {none}"
            raise InputError(f"{key} holds 0, which in dB is a gain of 1. For no gain {remedy}.")


def _on_diagonal_of_beta(key: str, values: Any) -> Any:
    """Return a mask of where a 0 means no gain even in dB."""
    if key != "beta":
        return np.False_
    if is_scipy_sparse(values):
        return values.coords[1] == values.coords[2]
    return np.eye(values.shape[-1], dtype=bool)


def _linear(key: str, values: Any, unit: str) -> Any:
    stored = _stored(values)
    if unit == "amplitude":
        linear = np.abs(stored.astype(np.result_type(stored, np.float64))) ** 2
    else:
        linear = np.real(stored).astype(np.float64, copy=False)
    if unit in IN_DECIBELS:
        with np.errstate(over="ignore"):
            linear = from_db(linear if unit == "db" else -linear)
        linear[(stored == 0) & _on_diagonal_of_beta(key, values)] = 0.0
    return type(values)((linear, values.coords), shape=values.shape) if is_scipy_sparse(values) else linear
