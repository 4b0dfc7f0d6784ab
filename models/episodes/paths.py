"""Which of a network's gains belong to one physical path, and so fade together.

A path joins two *places*. All the users of an uplink's cell are received at one place, so what one of them sends
reaches all their receivers by the same path. On a downlink, the cell's links send from one place.
"""

import numpy as np

from wattwait.models.network.gains import with_diagonal
from wattwait.models.network.network import Network
from wattwait.models.support.arrays import Array, Indices


def gain_matrix(network: Network) -> Array:
    """Return β with α on its diagonal, as a new array. Rows are receivers."""
    gain: Array = with_diagonal(network.beta, network.alpha)
    return gain


def path_numbers(network: Network) -> Indices:
    """Return the number of each gain's path, as receivers × transmitters. The numbers count from 0, with none left out.

    A path is the same in both directions, which matters where a node both sends and receives.
    """
    receivers, transmitters = _places(network)
    one_end = np.minimum.outer(receivers, transmitters)
    other_end = np.maximum.outer(receivers, transmitters)
    pairs = one_end * (other_end.max() + 1) + other_end
    return _numbered(pairs.reshape(-1, 1)).reshape(pairs.shape)


def _places(network: Network) -> tuple[Indices, Indices]:
    """Return the number of each receiver's place, and that of each transmitter's."""
    links = network.links
    positions = network.positions or {}
    gain = gain_matrix(network)
    if "receivers" in positions:
        places = _numbered(np.vstack([positions["receivers"], positions["transmitters"]]))
        receivers = places[:links]
        transmitters = places[links:]
    else:
        receivers = _by_equal_gains(gain)
        transmitters = links + (_numbered(positions["transmitters"]) if positions else _by_equal_gains(gain.T))

    # The links of one station have one receiver, whatever else is known of them.
    _, first_links, station = np.unique(network.interference.serving, return_index=True, return_inverse=True)
    return receivers[first_links[station]], transmitters


def _by_equal_gains(gain: Array) -> Indices:
    """Return a number for each row, which rows share if their gains show that they are of one place.

    Being equal shows that only if a row's gains all differ, apart from zeros. The rows of a model with round numbers,
    such as all ones, are equal by design.
    """
    ordered = np.sort(gain, axis=1)
    has_repeats = ((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] > 0)).any(axis=1)
    own_mark = np.where(has_repeats, np.arange(len(gain)), -1)
    return _numbered(np.column_stack([gain, own_mark]))


def _numbered(rows: Array | Indices) -> Indices:
    """Return a number for each row, which equal rows share. The numbers rise in the order of first appearance."""
    _, first_rows, by_value = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    rank_of_appearance = np.argsort(np.argsort(first_rows))
    numbers: Indices = rank_of_appearance[by_value.ravel()]
    return numbers
