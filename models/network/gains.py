"""The three ways to state a network's gains: alpha with beta, gain, or cell_gain with serving."""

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
UNIT_KEYS = ("alpha", "phi", *MATRIX_KEYS)
"""The key gain_unit covers these."""
DECIBEL_HINT = "Gains are linear power ratios. If these are in dB, say so with --gain-unit db, or the key gain_unit."


def missing_gain_keys(keys: Mapping[str, Any]) -> list[str]:
    if "gain" in keys:
        return []
    if "cell_gain" in keys or "serving" in keys:
        return [key for key in ("cell_gain", "serving") if key not in keys]
    missing = [key for key in ("alpha", "beta") if key not in keys]
    return ["alpha and beta (or gain, or cell_gain and serving)"] if len(missing) == 2 else missing


def read_gains(keys: Mapping[str, Any]) -> tuple[Array, Interference]:
    """α and β from whichever form `keys` holds."""
    form = next(key for key in MATRIX_KEYS if key in keys)
    allowed = {"gain": (), "cell_gain": ("serving", "alpha"), "beta": ("alpha",)}[form]
    if extra := [key for key in GAIN_KEYS if key in keys and key not in (form, *allowed)]:
        raise InputError(f"Both {form} and {extra[0]} are given. Use alpha with beta, gain, or cell_gain with serving.")
    matrix = _matrix(form, keys[form])
    if form == "cell_gain":
        interference = from_cell_gain(matrix, _serving(keys["serving"], matrix))
        alpha = per_link("alpha", keys.get("alpha", interference.own), matrix.shape[1])
    else:
        diagonal = matrix.diagonal().copy()
        if form == "beta":
            link = int((diagonal != 0).argmax())
            remedy = "The diagonal of beta is zero: put direct gains in alpha and self-interference in phi."
            if diagonal[link]:
                raise InputError(f"{place('beta', (link, link))} is {diagonal[link]:g}, but must be 0. {remedy}")
        alpha = per_link("alpha", keys["alpha"], len(diagonal)) if form == "beta" else frozen(diagonal)
        interference = from_matrix(matrix)
    name = "alpha" if "alpha" in keys else "The direct gain alpha"
    require(name, alpha, alpha >= 0, "at least 0", DECIBEL_HINT)
    return alpha, interference


def with_diagonal(beta: Any, alpha: Array) -> Any:
    """The key gain. It is sparse if β is."""
    if not is_scipy_sparse(beta):
        return beta + np.diag(alpha)
    from scipy.sparse import diags_array

    return beta + diags_array(alpha)


def _matrix(key: str, value: Any) -> Any:
    """A new array, or a new `csr_array`."""
    matrix: Any = value if (is_sparse := is_scipy_sparse(value)) else numbers(key, value)
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise InputError(f"{key} must be a matrix, a list of rows, but its shape is {shape_text(matrix)}.")
    if key != "cell_gain" and matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{key} is {shape_text(matrix)}, but must be square: one row and one column per link.")
    if is_sparse:
        check_sparse(key, matrix.shape, matrix.nnz)
        matrix = new_csr(key, matrix)
        require(key, matrix, np.isfinite(matrix.data), "a finite number", "For no gain, leave the entry out.")
    else:
        check_links(key, matrix.shape[1])
    require(key, matrix, (matrix.data if is_sparse else matrix) >= 0, "at least 0", DECIBEL_HINT)
    return matrix


def _serving(value: object, cell_gain: Any) -> Indices:
    stations, links = cell_gain.shape
    if stations not in (1, links) and numbers("serving", value).shape == (stations,):
        raise InputError(
            f"cell_gain is {shape_text(cell_gain)}, which is read as stations × links, but serving has {stations} "
            f"entries. If it is links × stations, transpose it. Otherwise give a station for each of the {links} links."
        )
    return checked_serving(per_link("serving", value, links), stations)


def checked_serving(serving: Array, stations: int) -> Indices:
    """Return each link's station as an index."""
    fine = (serving == np.round(serving)) & (serving >= 0) & (serving < stations)
    remedy = "If it counts from 1, say --index-base 1."
    require("serving", serving, fine, f"a station, from 0 to {stations - 1}", remedy)
    return serving.astype(np.int64)
