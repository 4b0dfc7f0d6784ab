"""Full-duplex pairs, in which each node receives while it sends."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.units import from_db
from wattwait.models.scenarios.deployment.geometry import PlanarScenario, check_size, drop_in_square, drop_near
from wattwait.models.scenarios.signals import EPSILON_HELP, FADING_HELP, rayleigh, with_hardware_error
from wattwait.models.support.arrays import Array
from wattwait.models.support.options import option


class Nodes(NamedTuple):
    """One draw of the nodes. Nodes 2i and 2i + 1 are pair i, and node k is the transmitter of link k."""

    positions: Array
    channels: Any
    """The complex channels, as nodes × nodes. The diagonal is what a node still hears of itself after cancellation."""
    mean_gain: Array
    """The mean power of each of those channels."""


@dataclass(frozen=True, kw_only=True)
class FullDuplex(PlanarScenario):
    """Pairs of nodes that send to each other at once. Links 2i and 2i + 1 are the two directions of pair i.

    With G_kj the gain from the transmitter of link j to the receiver of link k,

        α_k = (1 − ε²) G_kk        φ_k = ε² G_kk        β_kj = G_kj

    What a node hears of its own transmitter after cancellation comes from the opposite link, so it is an entry of β,
    not φ. Without fading, G_kj is the path gain, or what cancellation leaves on average.
    """

    pairs: int = option(4, "pairs of nodes; each makes two links", assumed=True, ge=1)
    cell_side: float = option(500.0, "side of the area, m", assumed=True, gt=0)
    pair_distance: float = option(40.0, "greatest distance within a pair, m", assumed=True, gt=0)
    cancellation_db: float = option(
        110.0, "mean loss from a node's transmitter to its receiver, dB", assumed=True, ge=0, le=300
    )
    epsilon: float = option(0.1, EPSILON_HELP, ge=0, lt=1)
    fading: bool = option(True, FADING_HELP, assumed=True)

    def draw(self, rng: np.random.Generator) -> Nodes:
        """Place the nodes, and draw the channels between them."""
        links = 2 * self.pairs
        check_size(links, links, numbers_per_gain=2)
        first = drop_in_square(rng, self.pairs, self.cell_side, keep_out=0.0)
        second = drop_near(rng, first, self.pair_distance)
        positions = np.stack([first, second], axis=1).reshape(-1, 2)  # each node is followed by its partner

        mean_gain = self.path_gain(positions, positions)
        np.fill_diagonal(mean_gain, from_db(-self.cancellation_db))
        fading = rayleigh(rng, mean_gain)
        # A channel is the same in both directions, so the upper triangle is mirrored.
        return Nodes(positions, np.triu(fading) + np.triu(fading, 1).T, mean_gain)

    def channel(self, rng: np.random.Generator) -> dict[str, Any]:
        nodes = self.draw(rng)
        partner = np.arange(2 * self.pairs) ^ 1  # this swaps 2i and 2i + 1
        gain = np.abs(nodes.channels[partner]) ** 2 if self.fading else nodes.mean_gain[partner]
        keys = with_hardware_error(gain, self.epsilon)
        keys["positions"] = {"transmitters": nodes.positions, "receivers": nodes.positions[partner]}
        return keys
