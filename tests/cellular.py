"""Small networks whose links share stations, of every kind that boxes of loads treat apart."""

import numpy as np

import wattwait as ww
from constrained import is_allowed, plain_budgets, plain_costs, with_limits
from support import KINDS, allowed, random_network

BRANCHED = ("mean", "max", "sum-rate", "efficiency", "sum-efficiency")


def cellular_network(seed, problem, most_links=7):
    """Uplink, downlink or a full matrix. ψ has either sign, and noise differs within a cell."""
    rng = np.random.default_rng([seed, 11])
    links, kind = int(rng.integers(2, most_links + 1)), rng.choice(KINDS)
    other = random_network(seed, links, kind, theta=False)
    keys = {
        key: getattr(other, key) for key in ("noise", "p_max", "p_circuit", "rho", "rate", "inefficiency", "success")
    }
    serving, form = rng.integers(3, size=links), rng.integers(4)
    while True:
        gain = 10 ** rng.uniform(-1, 1, (3, links)) * 10 ** rng.uniform(-1, 1.5)
        own = gain[serving, np.arange(links)]
        beta = (gain[serving].T if form == 1 else gain[serving]) * (1 - np.eye(links))
        gains = {"cell_gain": gain, "serving": serving} if form >= 2 else {"beta": beta}
        network = ww.Network(
            alpha=own * 10 ** rng.uniform(0, 2.5) * rng.uniform(1, 2, links),
            phi=own * rng.choice([0, 0.5, 1, 1.6], rng.choice([1, links])).squeeze(),
            arrival=other.arrival * rng.choice([0, 0.2, 1]),
            **keys,
            **gains,
        )
        if allowed(network).feasible:
            return with_limits(network, problem, rng)


def some_allowed_powers(network, problem, rng, spread=None):
    """Of finite cost: all over the box, or within `spread` of one point. On `sum-rate` each fills a limit."""
    posed, shape = ww.Problem(problem, network), (300, network.links)
    local_optimum = ww.solve(network, problem=problem, solver="newton").power
    local, inner = local_optimum, posed.allowed.inner_point()
    if spread is None:
        powers = network.p_max * np.exp(-rng.exponential(1, shape) * rng.choice([0.3, 2, 6], (shape[0], 1)))
        powers = np.vstack([powers * (rng.random(shape) < 0.8), local * np.exp(rng.normal(0, 0.01, shape))])
    else:
        local = posed.allowed.restored(local + rng.choice([0, rng.random()]) * (inner - local))
        local = local if np.isfinite(posed.cost(local)) else local_optimum
        powers = local * (1 + spread * rng.uniform(-1, 1, shape) * (rng.random(network.links) < 0.7))
    powers = np.minimum(np.vstack([local, powers]), network.p_max)
    powers = powers[powers.any(axis=1)]
    if problem == "sum-rate":
        use = np.column_stack([powers / network.p_max, *(powers @ a / limit for a, limit in plain_budgets(network))])
        fullest = use.max(axis=1, keepdims=True)
        powers = np.where(
            use[:, : network.links] == fullest, network.p_max, np.minimum(powers / fullest, network.p_max)
        )
    costs = plain_costs(network, problem, powers)
    return powers[is_allowed(network, powers, 1e-15) & (costs < 1e30)]
