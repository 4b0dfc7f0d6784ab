"""The three forms in which a network can state its gains. In each matrix, a column is a transmitter.

    alpha with beta           the direct gains α, and the K×K cross gains β, whose diagonal is 0
    gain                      one K×K matrix, which is β with α on its diagonal
    cell_gain with serving    the gains into each station, and the station that receives each link

In the last form, α is each link's gain into its own station, unless the key alpha is given too.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wattwait.models.network.coupling.sparse_input import new_csr
from wattwait.models.network.interference import Interference, from_cell_gain, from_matrix
from wattwait.models.network.values import numbers, per_link, place, require, shape_text
from wattwait.models.support.arrays import Array, Indices, frozen, is_scipy_sparse
from wattwait.models.support.errors import InputError
from wattwait.models.support.limits import check_links, check_sparse

GAIN_KEYS = ("alpha", "beta", "gain", "cell_gain", "serving")
MATRIX_KEYS = ("gain", "cell_gain", "beta")
"""Each form has one of these, and is named after it."""
UNIT_KEYS = ("alpha", "phi", *MATRIX_KEYS)
"""The key gain_unit covers these."""
DECIBEL_HINT = "Gains are linear power ratios. If these are in dB, say so with --gain-unit db, or the key gain_unit."

_KEYS_OF_FORM = {"gain": ("gain",), "cell_gain": ("cell_gain", "serving", "alpha"), "beta": ("beta", "alpha")}


def missing_gain_keys(keys: Mapping[str, Any]) -> list[str]:
    """Return what the keys lack for a whole form, in words for a message."""
    if "gain" in keys:
        return []
    if "cell_gain" in keys or "serving" in keys:
        return [key for key in ("cell_gain", "serving") if key not in keys]
    if "alpha" in keys or "beta" in keys:
        return [key for key in ("alpha", "beta") if key not in keys]
    return ["alpha and beta (or gain, or cell_gain and serving)"]


def read_gains(keys: Mapping[str, Any]) -> tuple[Array, Interference]:
    """Return the checked α and β, from whichever form the keys hold."""
    form = _form_of(keys)
    matrix = _read_matrix(form, keys[form])
    links = matrix.shape[1]
    if form == "cell_gain":
        interference = from_cell_gain(matrix, _read_serving(keys["serving"], matrix))
        alpha = per_link("alpha", keys.get("alpha", interference.own), links)
    elif form == "beta":
        _check_zero_diagonal(matrix)
        alpha = per_link("alpha", keys["alpha"], links)
        interference = from_matrix(matrix)
    else:
        # `from_matrix` clears the diagonal, so it is copied first.
        alpha = frozen(matrix.diagonal().copy())
        interference = from_matrix(matrix)
    name = "alpha" if "alpha" in keys else "The direct gain alpha"
    require(name, alpha, alpha >= 0, "at least 0", DECIBEL_HINT)
    return alpha, interference


def with_diagonal(beta: Any, alpha: Array) -> Any:
    """Return the key gain, which is β with α on its diagonal. It is sparse if β is."""
    if not is_scipy_sparse(beta):
        return beta + np.diag(alpha)
    from scipy.sparse import diags_array

    return beta + diags_array(alpha)


def checked_serving(serving: Array, stations: int) -> Indices:
    """Return each link's station as an index."""
    is_station = (serving == np.round(serving)) & (serving >= 0) & (serving < stations)
    remedy = "If it counts from 1, say --index-base 1."
    require("serving", serving, is_station, f"a station, from 0 to {stations - 1}", remedy)
    return serving.astype(np.int64)


def _form_of(keys: Mapping[str, Any]) -> str:
    """Return which of MATRIX_KEYS the keys hold. Refuse a mix of forms."""
    form = next(key for key in MATRIX_KEYS if key in keys)
    for key in GAIN_KEYS:
        if key in keys and key not in _KEYS_OF_FORM[form]:
            raise InputError(f"Both {form} and {key} are given. Use alpha with beta, gain, or cell_gain with serving.")
    return form


def _read_matrix(key: str, value: Any) -> Any:
    """Return a checked matrix of gains, as a new array, or as a new `csr_array` if it is given sparse."""
    if is_scipy_sparse(value):
        _check_shape(key, value)
        check_sparse(key, value.shape, value.nnz)
        matrix = new_csr(key, value)
        gains = matrix.data
        require(key, matrix, np.isfinite(gains), "a finite number", "For no gain, leave the entry out.")
    else:
        matrix = numbers(key, value)
        _check_shape(key, matrix)
        check_links(key, matrix.shape[1])
        gains = matrix
    require(key, matrix, gains >= 0, "at least 0", DECIBEL_HINT)
    return matrix


def _check_shape(key: str, matrix: Any) -> None:
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise InputError(f"{key} must be a matrix, a list of rows, but its shape is {shape_text(matrix)}.")
    if key != "cell_gain" and matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{key} is {shape_text(matrix)}, but must be square: one row and one column per link.")


def _check_zero_diagonal(beta: Any) -> None:
    diagonal = beta.diagonal()
    if not diagonal.any():
        return
    link = int(np.flatnonzero(diagonal)[0])
    remedy = "The diagonal of beta is zero: put direct gains in alpha and self-interference in phi."
    raise InputError(f"{place('beta', (link, link))} is {diagonal[link]:g}, but must be 0. {remedy}")


def _read_serving(value: object, cell_gain: Any) -> Indices:
    """Return each link's station. With an entry for each row instead, the matrix is likely to be transposed."""
    stations, links = cell_gain.shape
    if stations not in (1, links) and numbers("serving", value).shape == (stations,):
        raise InputError(
            f"cell_gain is {shape_text(cell_gain)}, which is read as stations × links, but serving has {stations} "
            f"entries. If it is links × stations, transpose it. Otherwise give a station for each of the {links} links."
        )
    return checked_serving(per_link("serving", value, links), stations)
