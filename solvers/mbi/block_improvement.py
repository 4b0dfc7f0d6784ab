"""The loop of MBI, which is Algorithm 4: solve every block, and apply the best.

There is a block for each link's power. The mode EPIGRAPH has one more, for the t of (34). `block` defines the modes,
the links' terms and the symbol m.

A power may move only as far as every link keeps its *SINR floor*. The floors hold the targets and the constraints
(34c), and they cut off the SINRs at which the objective would be above its present value.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients, consumption, disturbance
from wattwait.models.network.curves import curvature_ceiling, success_terms
from wattwait.models.network.interference import Interference, column
from wattwait.models.network.sinr import power_for_sinr, sinr_at
from wattwait.models.objectives.ranges import sinr_for_delay, sinr_range
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import inlined, jitable, kernel
from wattwait.models.support.native import clock
from wattwait.solvers.kernels.pieces import convexity_limit
from wattwait.solvers.kernels.progress import (
    ITERATIONS_SEEN,
    OUT_OF_ITERATIONS,
    OUT_OF_TIME,
    SOLVED,
    Limits,
    Recorder,
    record,
)
from wattwait.solvers.mbi import block as blocks
from wattwait.solvers.mbi.block import EPIGRAPH, GAIN, MEAN, REST, SIGNAL, SMOOTH, Block, evaluate
from wattwait.solvers.mbi.block_minimum import global_minimum, local_minimum
from wattwait.solvers.mbi.block_screen import improvement_ceilings

_ITERATIONS_PER_REFRESH = 64
"""ω is updated as each power changes. It is worked out afresh this often, so that rounding cannot pile up."""
_SECONDS_PER_CALL = 0.2
"""The kernel returns to Python this often, so that Ctrl-C is seen."""
_ROUNDING = 1e-14
"""A block is skipped only if it falls short of the best by more than this share of the objective."""


class BlockCost(NamedTuple):
    """The objective that the blocks minimise."""

    mode: int
    level: Array
    """Its one entry is `Block.level`. It is an array so that the t block can change it."""
    log_weights: Array
    """In the mode SMOOTH, these are the logs of the links' weights in the soft maximum."""


class Descent(NamedTuple):
    """Why a run of MBI stopped, as a code of `kernels.progress`, and the work that it did."""

    stop: int
    iterations: int
    block_solves: int


class _Winner(NamedTuple):
    """The block of power whose minimum is lowest, and how many blocks were solved to find it."""

    link: int
    power: float
    value: float
    block_solves: int


@kernel
def improve(
    coeffs: Coefficients, cost: BlockCost, power: Array, limits: Limits, skip: bool, recorder: Recorder
) -> tuple[Descent, float]:
    """Run MBI on `power`, in place. Return how it ended, and the objective's last value.

    It also stops as OUT_OF_TIME after a fraction of a second, and the caller then calls it again.
    With `skip`, a block is left unsolved once it provably cannot beat another. The choice of block is the same.
    """
    table = shared_table(coeffs, cost)
    next_pause = clock() + _SECONDS_PER_CALL
    block_solves = 0
    t_has_moved = False
    # The first iteration is a refresh, which sets these four.
    omega = sinr_floors = np.empty(0)
    value = convex_up_to = 0.0

    for done in range(limits.iterations):
        is_refresh = done % _ITERATIONS_PER_REFRESH == 0
        # A pause comes only at a refresh, so that its timing cannot change the rounding.
        deadline = min(next_pause, limits.deadline) if is_refresh else limits.deadline
        if done > 0 and clock() >= deadline:
            return Descent(OUT_OF_TIME, done, block_solves), value
        if is_refresh:
            omega = disturbance(coeffs, power)
        if is_refresh or t_has_moved:
            # Any block gives the objective, at its own present power.
            value = evaluate(block_of(coeffs, cost, table, power, omega, 0), np.log(power[0])).value
            sinr_floors, convex_up_to = _floors_and_convexity(coeffs, cost, value)

        winner = _best_power_block(coeffs, cost, table, power, omega, sinr_floors, convex_up_to, value, skip)
        block_solves += winner.block_solves
        best_value = winner.value

        is_settled = value - best_value <= limits.tol * value
        # A soft maximum needs no stricter test. It only approximates the cost, and the next stage goes on from here.
        if is_settled and cost.mode != SMOOTH:
            # The slopes of all blocks are as much work as several iterations, so they are taken once in K iterations.
            iterations_in_all_calls = recorder.counters[ITERATIONS_SEEN]
            is_due = iterations_in_all_calls % len(power) == 0
            is_settled = is_due and _joint_promise(coeffs, cost, table, power, omega, sinr_floors) <= limits.tol * value

        t_has_moved = False
        if cost.mode == EPIGRAPH:
            # The t block has the answer (45), which brings ρ / t down to the worst term.
            block_solves += 1
            worst_term = _worst_term(coeffs, power, omega)
            value_at_best_t = value - cost.level[0] + worst_term
            if value_at_best_t < min(best_value, value):
                cost.level[0] = worst_term
                best_value = value_at_best_t
                t_has_moved = True
        if best_value < value and not t_has_moved:
            _set_power(coeffs.beta, coeffs.noise, power, omega, winner.link, winner.power)
        record(recorder, power)

        has_improved = value - best_value > 0.0
        value = min(value, best_value)
        if is_settled or not has_improved:
            return Descent(SOLVED, done + 1, block_solves), value
    return Descent(OUT_OF_ITERATIONS, limits.iterations, block_solves), value


@jitable
def _best_power_block(
    coeffs: Coefficients,
    cost: BlockCost,
    table: Array,
    power: Array,
    omega: Array,
    sinr_floors: Array,
    convex_up_to: float,
    value: float,
    skip: bool,
) -> _Winner:
    """Return the block of power whose global minimum is lowest. `value` is the objective at the present powers."""
    links = len(power)
    best_x = np.empty(links)
    minima = np.full(links, np.inf)
    needs_search = np.zeros(links, dtype=np.bool_)
    if skip and cost.mode == MEAN:
        ceilings = improvement_ceilings(coeffs, power, omega, sinr_floors, convex_up_to)
    else:
        ceilings = np.full(links, np.inf)

    # Find local minima, beginning with the blocks that may improve most, until no other block can win.
    lowest = np.inf
    solved = 0
    while solved < links:
        k = int(ceilings.argmax())
        if value * (1.0 - _ROUNDING) - ceilings[k] > lowest:
            break
        block = block_of(coeffs, cost, table, power, omega, k)
        low, high = _interval(coeffs, table, power, sinr_floors, k)
        best_x[k], minima[k], m = local_minimum(block, low, high, np.log(power[k]))
        needs_search[k] = not m <= convex_up_to
        lowest = min(lowest, minima[k])
        ceilings[k] = -np.inf  # It is not picked again.
        solved += 1

    # Search the blocks whose local minimum is not proven to be global.
    for k in range(links):
        if needs_search[k]:
            block = block_of(coeffs, cost, table, power, omega, k)
            low, high = _interval(coeffs, table, power, sinr_floors, k)
            cutoff = minima.min() if skip else np.inf
            best_x[k], minima[k] = global_minimum(block, low, high, best_x[k], minima[k], cutoff)

    link = int(minima.argmin())
    best_power = min(np.exp(best_x[link]), coeffs.p_max[link])
    return _Winner(link, best_power, minima[link], solved)


@inlined
def _set_power(beta: Interference, noise: Array, power: Array, omega: Array, link: int, new_power: float) -> None:
    """Change one link's power, and bring ω up to date. Rounding cannot take ω below the noise."""
    gains = column(beta, link)
    change = new_power - power[link]
    for j in range(len(power)):
        omega[j] = max(omega[j] + gains[j] * change, noise[j])
    power[link] = new_power


@jitable
def _joint_promise(
    coeffs: Coefficients, cost: BlockCost, table: Array, power: Array, omega: Array, sinr_floors: Array
) -> float:
    """Return what all blocks would gain together at their present slopes, if each moved by up to 1 in log p.

    Where the objective is convex and only Pmax limits the blocks, no joint move of that size gains more. What the best
    block gains bounds nothing: where interference dominates, powers can only move together, in many tiny steps.
    """
    promise = 0.0
    if cost.mode == EPIGRAPH:
        promise = max(cost.level[0] - _worst_term(coeffs, power, omega), 0.0)
    for k in range(len(power)):
        x = np.log(power[k])
        slope = evaluate(block_of(coeffs, cost, table, power, omega, k), x).slope
        low, high = _interval(coeffs, table, power, sinr_floors, k)
        room_downhill = x - low if slope > 0.0 else high - x
        promise += abs(slope) * min(room_downhill, 1.0)
    return promise


@jitable
def _worst_term(coeffs: Coefficients, power: Array, omega: Array) -> float:
    """Return the largest of the links' terms ρ / (R (S − λ))."""
    form = coeffs.cost
    terms = np.empty(len(power))
    for j in range(len(power)):
        sinr = sinr_at(coeffs.alpha[j], coeffs.phi[j], omega[j], power[j])
        success = success_terms(form.curve, form.parameter[j], sinr)[0]
        terms[j] = form.term_weight[j] / (success - form.offset[j])
    worst: float = terms.max()
    return worst


@jitable
def _floors_and_convexity(coeffs: Coefficients, cost: BlockCost, value: float) -> tuple[Array, float]:
    """Return the links' SINR floors, and the m up to which a block's local minimum is its global one."""
    form = coeffs.cost
    links = len(coeffs.alpha)
    most_cost = value
    if cost.mode == SMOOTH:
        # The true maximum may be this far above the soft one.
        most_cost = value - cost.level[0] * cost.log_weights.min()
    sinr_floors, best_sinr = sinr_range(coeffs, most_cost)

    convex_up_to = np.inf
    for j in range(links):
        if cost.mode == EPIGRAPH:
            sinr_floors[j] = sinr_for_delay(coeffs, j, cost.level[0])
        sinr_floors[j] = max(sinr_floors[j], coeffs.least_sinr[j])

        # Where S is convex in log γ, −m R S curves downward. Only a term in the mean can make up for that.
        curvature = curvature_ceiling(form.curve, form.parameter[j], sinr_floors[j], best_sinr[j])
        if curvature > 0.0:
            term_helps = cost.mode == MEAN and curvature < np.inf
            term_weight = form.term_weight[j] / links if term_helps else 0.0
            best_success = success_terms(form.curve, form.parameter[j], best_sinr[j])[0]
            limit = convexity_limit(term_weight, best_success, form.offset[j]) / form.goodput_weight[j]
            convex_up_to = min(convex_up_to, limit)
    return sinr_floors, convex_up_to


@jitable
def shared_table(coeffs: Coefficients, cost: BlockCost) -> Array:
    """Return a `Block.table` that holds the rows which all blocks share. `block_of` fills in the others."""
    form = coeffs.cost
    links = len(coeffs.alpha)
    table = np.empty((blocks.ROWS, links))
    for j in range(links):
        table[blocks.TERM_WEIGHT, j] = form.term_weight[j]
        table[blocks.ARRIVAL, j] = form.offset[j]
        table[blocks.RATE, j] = form.goodput_weight[j]
        table[blocks.PARAMETER, j] = form.parameter[j]
        table[blocks.LOG_WEIGHT, j] = cost.log_weights[j]
    return table


@jitable
def block_of(coeffs: Coefficients, cost: BlockCost, table: Array, power: Array, omega: Array, k: int) -> Block:
    """Return link k's block, by (38). It writes into `table`, so the block that was made before is then spoilt."""
    gains = column(coeffs.beta, k)
    for j in range(len(power)):
        omega_without_k = max(omega[j] - gains[j] * power[k], coeffs.noise[j])
        table[SIGNAL, j] = coeffs.alpha[j] * power[j]
        table[REST, j] = omega_without_k + coeffs.phi[j] * power[j]
        table[GAIN, j] = gains[j]
    table[SIGNAL, k] = coeffs.alpha[k]
    table[REST, k] = omega[k]
    table[GAIN, k] = coeffs.phi[k]

    inefficiency = coeffs.cost.per_watt[k]
    other_consumption = consumption(coeffs, power) - inefficiency * power[k]
    return Block(table, k, coeffs.cost.curve, inefficiency, other_consumption, cost.mode, cost.level[0])


@jitable
def _interval(coeffs: Coefficients, table: Array, power: Array, sinr_floors: Array, k: int) -> tuple[float, float]:
    """Return the ends of the range of log p_k in which every link keeps its SINR floor, by (39) and (40).

    `table` must be that of link k's block. The range is widened, if need be, to hold the present power.
    """
    least = power_for_sinr(coeffs.alpha[k], coeffs.phi[k], table[REST, k], sinr_floors[k])
    most = coeffs.p_max[k]
    for j in range(len(power)):
        # Link j keeps its floor while GAIN · floor · p_k is at most the signal that it has to spare.
        spare_signal = table[SIGNAL, j] - table[REST, j] * sinr_floors[j]
        if j != k and spare_signal < most * table[GAIN, j] * sinr_floors[j] and table[GAIN, j] > 0.0:
            most = spare_signal / (table[GAIN, j] * sinr_floors[j])
    return np.log(min(least, power[k])), np.log(max(most, power[k]))
