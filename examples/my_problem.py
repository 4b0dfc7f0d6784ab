"""A problem of your own, and a formulation of your own. Try:

./run solve examples/two-links.json --problem 'examples/my_problem.py:Priced[price=2]'
./run solve examples/two-links.json --problem sum-rate --solver 'ipopt[formulation=examples/my_problem.py:in_shares]'
"""

from dataclasses import dataclass

import wattwait as ww


@dataclass(frozen=True)
class Priced(ww.Objective):
    """The sum rate, less a price on power. No link may hear more interference than `cap` times its noise."""

    price: float = 0.5
    cap: float = 2.0

    unit = "bit/s/Hz"

    def cost(self, network, power, sinr, functions):
        return self.price * sum(power / network.p_max) - sum(functions.log2(1 + sinr))

    def constraints(self, network, power, sinr, functions):
        return network.beta @ power - self.cap * network.noise


def in_shares(problem):
    """The problem sum-rate without targets or budgets, in shares of p_max, as a difference of two logarithms."""
    import pyomo.environ as pyo

    network, links = problem.network, range(problem.network.links)
    scale = network.p_max / network.noise[:, None]
    cross, direct, leak = network.beta * scale, network.alpha * scale.diagonal(), network.phi * scale.diagonal()

    model = pyo.ConcreteModel()
    x = model.share = pyo.Var(links, bounds=(0, 1), initialize=dict(enumerate(problem.start / network.p_max)))
    model.power = pyo.Expression(links, rule=lambda _, k: network.p_max[k] * x[k])
    heard = [1 + leak[k] * x[k] + sum(cross[k, j] * x[j] for j in links) for k in links]
    rates = [pyo.log(heard[k] + direct[k] * x[k]) - pyo.log(heard[k]) for k in links]
    model.total = pyo.Objective(expr=sum(network.weight[k] * rates[k] for k in links), sense=pyo.maximize)
    return model
