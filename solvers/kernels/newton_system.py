"""Newton's step in log powers, which solves H · step = −gradient.

On a small network the solve is *direct*: H is formed and factorised. On a large one, conjugate gradients solve it from
products with a single-precision copy of β. That rounds only the step, and never the gradient.
"""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.coupling.rows import compact_rows
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.models.support.native import solve_by_cholesky
from wattwait.solvers.kernels.conjugate_gradients import conjugate_gradients
from wattwait.solvers.kernels.hessian import Barrier, Lagrangian, hessian_at, hessian_block
from wattwait.solvers.kernels.point import Point, jacobian_times

MOST_DIRECT_LINKS = 64
"""Up to this many links, a dense factorisation is the faster way."""

_ATTEMPTS = ((1.0, 0.0), (0.7, 0.0), (0.0, 0.0), (0.0, 1e-14), (0.0, 1e-11))
"""Each is the share of the goodput's downward curvature that H keeps, and the share by which its diagonal is raised."""


@jitable
def no_barrier() -> Barrier:
    """Return the barrier of a method that has no constraints."""
    nothing = np.empty(0)
    return Barrier(nothing, nothing, nothing, nothing, nothing, nothing)


class CompactGains(NamedTuple):
    """How a run solves for its steps. It is made once for all of them."""

    rows: Any
    """The `compact_rows` of β, which conjugate gradients multiply by."""
    is_direct: bool
    """Whether H is factorised. The rows are then not needed, and are empty."""


@jitable
def compact_gains(coeffs: Coefficients, most_direct: int) -> CompactGains:
    """Return what `newton_step` needs to solve directly up to `most_direct` links, and by conjugate gradients above."""
    is_direct = len(coeffs.alpha) <= most_direct
    return CompactGains(compact_rows(coeffs.beta.outer, not is_direct), is_direct)


@jitable
def newton_step(
    coeffs: Coefficients, compact: Any, point: Point, lagrangian: Lagrangian, barrier: Barrier, accuracy: float
) -> tuple[Array, Array]:
    """Return the step in x, which is −H⁻¹ gradient on the free links, and the forces that `step_in_sinr` needs.

    The step is NaN if none is found. Conjugate gradients leave a residual whose 1-norm is `accuracy`. A direct solve
    returns no forces.

    Where H is indefinite, the convex part of S(e^g) is dropped from it, since nothing else can curve the cost down.
    If it still seems so, that is rounding beside a very stiff constraint, and its diagonal is raised a little.
    """
    term_curvature, _, gradient, free = lagrangian
    links = len(free)
    is_direct = compact.is_direct
    nothing = np.empty(0)

    # A direct solve takes the stiffness and the coupling into H. Conjugate gradients give them unknowns of their own.
    adds_stiffness = is_direct and len(barrier.stiffness) > 0
    coupling = barrier.coupling if is_direct else nothing
    hessian = hessian_at(coeffs, point, lagrangian, barrier, coupling)
    exact_curvature = hessian.curvature.copy()

    step = np.empty(links)
    for kept_share, damping in _ATTEMPTS:
        for k in range(links):
            of_goodput = exact_curvature[k] - term_curvature[k]
            hessian.curvature[k] = max(exact_curvature[k], term_curvature[k] + kept_share * of_goodput)
            if adds_stiffness:
                hessian.curvature[k] += barrier.stiffness[k]
            # Both solvers overwrite this right-hand side with the solution.
            step[k] = -gradient[k] if free[k] else 0.0

        if is_direct:
            matrix = hessian_block(coeffs, point, hessian, np.arange(links), True)
            for k in range(links):
                matrix[k, k] *= 1.0 + damping
            if solve_by_cholesky(matrix, step):
                return step, nothing
        elif damping == 0.0:
            forces = conjugate_gradients(coeffs, compact.rows, point, hessian, barrier, step, accuracy)
            if len(forces):
                return step, forces
    return np.full(links, np.nan), nothing


@jitable
def step_in_sinr(
    coeffs: Coefficients, point: Point, lagrangian: Lagrangian, barrier: Barrier, step: Array, forces: Array
) -> Array:
    """Return the step in g, which is J times the step in x.

    A multiplier's step is its stiffness σ times this, so a large σ would magnify the residual that conjugate gradients
    leave in J dx. There the step comes from the link's force instead, as (λ − coupling · dτ) / σ.
    """
    sinr_step = jacobian_times(coeffs, point, step)
    stiffness = barrier.stiffness
    total_dual = lagrangian.sinr_duals.sum()
    # The last entry of `forces` is dτ.
    for k in range(len(forces) - 1):
        if stiffness[k] > total_dual:
            sinr_step[k] = (forces[k] - barrier.coupling[k] * forces[-1]) / stiffness[k]
    return sinr_step
