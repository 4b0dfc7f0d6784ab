"""A local optimum of either problem, with its multipliers."""

import numpy as np

from wattwait.models.arrays import Array
from wattwait.models.compiled import jitable, kernel
from wattwait.models.curves import success_terms, target_sinr
from wattwait.models.links import Links, disturbance
from wattwait.solvers.kernels.interior_point import Region, interior_point
from wattwait.solvers.kernels.outcome import Limits, Outcome
from wattwait.solvers.kernels.point import cost_at, meets_targets, no_envelope, point_at
from wattwait.solvers.kernels.progress import SOLVED, STALLED, Recorder
from wattwait.solvers.kernels.projected_newton import projected_newton


@kernel
def local_optimum(net: Links, worst_case: bool, start: Array, limits: Limits, log: Recorder) -> Outcome:
    """From a feasible start. The answer is feasible, and is the start itself if nothing better was found."""
    links = len(start)
    worst_case = worst_case and net.price[0] > 0.0
    positive, low = np.empty(links), np.empty(links)
    for k in range(links):
        positive[k] = start[k] if start[k] > 0.0 else 1e-12 * start.max()
        low[k] = np.log(net.least_sinr[k])
    if not worst_case and net.least_sinr[0] == 0.0:
        return projected_newton(net, positive, limits, log)
    region = Region(worst_case, low, np.full(links, np.inf), 0.0, no_envelope())
    found = interior_point(net, region, positive, limits, log)
    end, began = point_at(net, found.power, no_envelope()), point_at(net, positive, no_envelope())
    if meets_targets(net, end) and cost_at(end, worst_case) <= cost_at(began, worst_case) * (1.0 + 10 * limits.tol):
        return found
    stop = STALLED if found.stop == SOLVED and not meets_targets(net, end) else found.stop
    return Outcome(positive, found.multipliers, stop, found.iterations)


@kernel
def balanced_start(net: Links) -> Array:
    """A cheap stand-in for the max-min point, from a few products β p. Empty if it is not feasible."""
    links = len(net.alpha)
    targets, power = np.empty(links), np.empty(links)
    for k in range(links):
        targets[k] = _modest_target(net, k)
        power[k] = targets[k] * net.noise[k] / net.alpha[k]
    for sweep in range(8):
        if sweep:
            omega = disturbance(net, power)
            for k in range(links):
                wanted = targets[k] * (omega[k] + net.phi[k] * power[k]) / net.alpha[k]
                # Half steps, as full ones can swing between two states for ever.
                power[k] = wanted if sweep % 2 else np.sqrt(wanted * power[k])
        fullest = 0.0
        for k in range(links):
            fullest = max(fullest, power[k] / net.p_max[k])
        for k in range(links):
            power[k] = min(power[k] / fullest, net.p_max[k])
    point = point_at(net, power, no_envelope())
    return power if meets_targets(net, point) and cost_at(point, False) < np.inf else np.empty(0)


@jitable
def _modest_target(net: Links, k: int) -> float:
    if net.least_sinr[k] > 0.0:
        return float(net.least_sinr[k])
    alone = net.alpha[k] * net.p_max[k] / (net.noise[k] + net.phi[k] * net.p_max[k])
    best = success_terms(net.curve, net.parameter[k], alone)[0]
    return float(target_sinr(net.curve, net.parameter[k], (best + min(net.arrival[k], best)) / 2))
