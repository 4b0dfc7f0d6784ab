"""The price that each link hears: the others' prices, weighted by its gains into their receivers.

The option `neighbours` leaves out all but some receivers. `price_error_db` then puts an error on each link's sum.
"""

import numpy as np

from wattwait.models.network.interference import Interference
from wattwait.models.problem import Problem
from wattwait.models.support.arrays import Array
from wattwait.solvers.distributed.conditions import Conditions
from wattwait.solvers.distributed.neighbours import Neighbourhoods, leaves_some_unheard
from wattwait.solvers.distributed.receivers import error_factors


class Hearing:
    """How the links hear prices, on one set of gains.

    Every link's error is drawn in every round, so that it does not depend on who announces or takes a turn.
    """

    def __init__(self, problem: Problem, conditions: Conditions, rng: np.random.Generator) -> None:
        self._error_db = conditions.price_error_db
        self._rng = rng
        self._gains: Interference | Neighbourhoods = problem.network.interference
        neighbours = conditions.neighbours
        if neighbours is not None and leaves_some_unheard(problem.network, neighbours):
            self._gains = Neighbourhoods(problem, neighbours)

    def heard_prices(self, prices: Array) -> Array:
        """Return the price that each link hears in this round, given the price that stands at each receiver."""
        # Many agents announce no price, and their rounds need no product with β.
        heard = self._gains.transposed_product(prices) if np.count_nonzero(prices) else prices
        if not self._error_db:
            return heard
        return heard * error_factors(self._rng, self._error_db, len(prices))
