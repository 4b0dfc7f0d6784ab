"""Newton's step on a large network, with no K×K array.

The unknowns are the step dx in log powers, and the step dτ of the variable that bounds the terms. The stiffness σ of an
active constraint on g grows without limit, and would ruin the conditioning of the Hessian H. So the constraint's
*force* λ = σ (J dx + e dτ) is an unknown of its own, and the system is

    [ H without σ    Jᵀ    0 ] [dx]   [b]
    [ J            −1/σ    e ] [λ ] = [0]      with e = coupling / σ and h = 1 − Σ coupling² / σ.
    [ 0              eᵀ    h ] [dτ]   [0]

The last column without h is the *border*, and h is the *corner*. Every vector here holds dx, then λ, and last dτ. With
no constraints on g there is no λ, and only the first block matters.

The system and its preconditioner are both symmetric, which is all that the recurrence of conjugate gradients needs.
"""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.kernels.hessian import Barrier, Hessian, hessian_times
from wattwait.solvers.kernels.point import Point
from wattwait.solvers.kernels.preconditioner import Preconditioner, invert_groups, precondition, take_in_budgets

_MOST_STEPS = 500
_PATIENCE = 50
"""The recurrence has broken down once it has run twice as long as its best solution took, and this many steps more."""
_MOST_RESTARTS = 3
_LEAST_CORNER = 1e-13
"""The corner is a difference from 1. If it is no more than this, it counts as 0."""


class _System(NamedTuple):
    """The matrix above."""

    compact: Any
    """The `compact_rows` of β."""
    hessian: Hessian
    stiffness: Array
    border: Array
    corner: float
    weights: Array
    """They turn each entry of a residual into the cost's unit."""


@jitable
def conjugate_gradients(
    coeffs: Coefficients, compact: Any, point: Point, hessian: Hessian, barrier: Barrier, vector: Array, accuracy: float
) -> Array:
    """Overwrite `vector`, which is b, with dx, and return the forces λ and then dτ.

    It stops at a residual whose 1-norm is `accuracy`. It returns an empty array if H is found to be indefinite.
    """
    links = len(vector)
    stiffness = barrier.stiffness
    coupling = barrier.coupling
    guess = barrier.guess

    preconditioner = invert_groups(coeffs, point, hessian, stiffness)
    if len(preconditioner.inverses) == 0:
        return np.empty(0)
    take_in_budgets(preconditioner, hessian, barrier)
    system = _bordered_system(compact, hessian, stiffness, coupling)

    # Begin at the guess. Its Jᵀ λ is already part of b, so only the other rows' residuals change.
    size = len(system.border)
    solution = np.zeros(size)
    residual = np.zeros(size)
    for k in range(links):
        residual[k] = vector[k]
    if len(guess):
        solution[-1] = guess[-1]
        residual[-1] = -system.corner * guess[-1]
        for k in range(links):
            solution[links + k] = guess[k]
            residual[links + k] = (guess[k] - coupling[k] * guess[-1]) / stiffness[k]
            residual[-1] -= system.border[links + k] * guess[k]

    # On an indefinite system the recurrence can break down by chance. From its best point it takes another path.
    for _ in range(_MOST_RESTARTS + 1):
        correction, broke_down = _run_recurrence(coeffs, point, system, preconditioner, residual.copy(), accuracy)
        if len(correction) == 0:
            return correction
        for i in range(size):
            solution[i] += correction[i]
        if not broke_down:
            break
        explained = _system_times(coeffs, point, system, correction)
        for i in range(size):
            residual[i] -= explained[i]

    # The cost falls along dx at the rate b · dx, once the guess's Jᵀ λ is put back. It must not rise.
    descent = 0.0
    for k in range(links):
        descent += vector[k] * solution[k]
        if len(guess):
            descent += guess[k] * (solution[links + k] - coupling[k] * solution[-1]) / stiffness[k]
        vector[k] = solution[k]
    return solution[links:] if descent >= 0.0 else np.empty(0)


@jitable
def _bordered_system(compact: Any, hessian: Hessian, stiffness: Array, coupling: Array) -> _System:
    """Return the system, with its border, its corner and the weights of its residual."""
    links = len(hessian.diagonal)
    size = links + len(stiffness) + 1
    total_dual = hessian.sinr_duals.sum()
    border = np.zeros(size)
    corner = 1.0
    weights = np.ones(size)
    for k in range(len(stiffness)):
        border[links + k] = coupling[k] / stiffness[k]
        corner -= coupling[k] * border[links + k]
        weights[links + k] = min(stiffness[k], total_dual)
        weights[-1] += abs(coupling[k])
    # The weight of dτ is Σ |coupling| alone, without the 1 that it began with.
    weights[-1] -= 1.0
    if not corner > _LEAST_CORNER:
        corner = 0.0
    return _System(compact, hessian, stiffness, border, corner, weights)


@jitable
def _run_recurrence(
    coeffs: Coefficients,
    point: Point,
    system: _System,
    preconditioner: Preconditioner,
    residual: Array,
    accuracy: float,
) -> tuple[Array, bool]:
    """Return the best solution for the right-hand side `residual`, and whether the recurrence broke down.

    The solution is empty if H is found to be indefinite. `residual` is overwritten.
    """
    size = len(residual)
    border = system.border
    weights = system.weights
    # Without forces the matrix is H alone, which must be positive definite. Each solution then improves on the last.
    is_definite = len(system.stiffness) == 0

    # The preconditioner P has no row for dτ. Block elimination adds it, with the pivot h − borderᵀ P border.
    border_response = precondition(preconditioner, border)
    pivot = system.corner - np.dot(border, border_response)

    solution = np.zeros(size)
    direction = np.zeros(size)
    last_square = np.inf
    best = np.zeros(size)
    best_error = np.inf
    best_step = 0
    for step in range(_MOST_STEPS):
        # The preconditioned residual z is `response` − level · `border_response`, with `level` as its entry for dτ.
        response = precondition(preconditioner, residual)
        level = (residual[-1] - np.dot(border, response)) / pivot
        # This is residual · z, the residual's square as the preconditioner measures it.
        square = np.dot(residual, response) + level * (residual[-1] - np.dot(residual, border_response))
        if not abs(square) > 0.0:
            break

        kept_share = square / last_square
        last_square = square
        for i in range(size - 1):
            direction[i] = response[i] - level * border_response[i] + kept_share * direction[i]
        direction[-1] = level + kept_share * direction[-1]

        image = _system_times(coeffs, point, system, direction)
        length = square / np.dot(direction, image)
        if not np.isfinite(length) or (is_definite and length < 0.0):
            return np.empty(0), False
        error = 0.0
        for i in range(size):
            solution[i] += length * direction[i]
            residual[i] -= length * image[i]
            error += weights[i] * abs(residual[i])

        if error < best_error or is_definite:
            best = solution.copy()
            best_error = error
            best_step = step
        if error <= accuracy:
            break
        if step > 2 * best_step + _PATIENCE:
            return best, True
    return best, False


@jitable
def _system_times(coeffs: Coefficients, point: Point, system: _System, vector: Array) -> Array:
    """Return the whole matrix times a vector."""
    result = hessian_times(coeffs, system.compact, point, system.hessian, system.stiffness, vector)
    level_step = vector[-1]
    for i in range(len(point.power), len(vector) - 1):
        result[i] += system.border[i] * level_step
    result[-1] = np.dot(system.border, vector) + system.corner * level_step
    return result
