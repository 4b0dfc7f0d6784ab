"""Full-duplex pairs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wattwait.models.network.units import from_db
from wattwait.models.scenarios.deployment.geometry import PlanarScenario, check_size, drop_in_square, drop_near
from wattwait.models.scenarios.signals import EPSILON_HELP, rayleigh, with_hardware_error
from wattwait.models.support.arrays import Array
from wattwait.models.support.options import option


@dataclass(frozen=True, kw_only=True)
class FullDuplex(PlanarScenario):
    """Pairs of nodes that send to each other at once. Links 2i and 2i + 1 are the two directions of pair i.

    With G the gains between nodes, α_k = (1 − ε²) G_kk, φ_k = ε² G_kk and β_kj = G_kj. What a node hears of its own
    transmitter after cancellation comes from the opposite link, so it is an entry of β, not φ.
    """

    pairs: int = option(4, "pairs of nodes; each makes two links", assumed=True, ge=1)
    cell_side: float = option(500.0, "side of the area, m", assumed=True, gt=0)
    pair_distance: float = option(40.0, "greatest distance within a pair, m", assumed=True, gt=0)
    cancellation_db: float = option(
        110.0, "mean loss from a node's transmitter to its receiver, dB", assumed=True, ge=0, le=300
    )
    epsilon: float = option(0.1, EPSILON_HELP, ge=0, lt=1)

    def draw(self, rng: np.random.Generator) -> tuple[Array, Any]:
        """The nodes' positions, and the reciprocal channels between them, with the residual on the diagonal."""
        check_size(4 * self.pairs, 2 * self.pairs)
        first = drop_in_square(rng, self.pairs, self.cell_side, 0.0)
        nodes = np.stack([first, drop_near(rng, first, self.pair_distance)], axis=1).reshape(-1, 2)
        mean_gain = self.path_gain(nodes, nodes)
        np.fill_diagonal(mean_gain, from_db(-self.cancellation_db))
        drawn = rayleigh(rng, mean_gain)
        return nodes, np.triu(drawn) + np.triu(drawn, 1).T

    def channel(self, rng: np.random.Generator) -> dict[str, Any]:
        nodes, between = self.draw(rng)
        partner = np.arange(len(nodes)) ^ 1
        positions = {"transmitters": nodes, "receivers": nodes[partner]}
        return with_hardware_error(np.abs(between[partner]) ** 2, self.epsilon) | {"positions": positions}
