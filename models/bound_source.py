"""The ways in which a bound can be proven. They are named here so that reports can use them without the solvers."""

from enum import StrEnum


class BoundSource(StrEnum):
    """A value of the column `bound_source`."""

    SEARCH = "search"
    PAIRS = "pairs"
    CERTIFICATE = "certificate"
    ALONE = "alone"
    SLOTS = "slots"
    LONE_QUEUES = "lone-queues"


HOW_PROVEN = {
    BoundSource.SEARCH: "by branch and bound",
    BoundSource.PAIRS: "by passing messages on a Lagrangian relaxation that is split into pairs of stations",
    BoundSource.CERTIFICATE: "by a certificate that needs no branching",
    BoundSource.ALONE: "by leaving out all interference",
    BoundSource.SLOTS: "as the mean of proven bounds on the optimum of each slot's true gains",
    BoundSource.LONE_QUEUES: "by letting each link send at Pmax with no interference, on the same draws",
}
"""Each phrase ends the sentence "A bound was proven ..."."""
