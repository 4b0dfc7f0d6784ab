"""Which end of a link sends."""

from typing import Any

from wattwait.models.support.arrays import Array
from wattwait.models.support.errors import InputError
from wattwait.models.support.limits import MOST_DENSE_LINKS

DIRECTION_HELP = "uplink, or downlink, where p_max_dbw is what a station may send to all its users together"


def positions(direction: str, users: Array, stations: Array) -> dict[str, Any]:
    """The network key, from each link's user and station."""
    transmitters, receivers = (users, stations) if direction == "uplink" else (stations, users)
    return {"positions": {"transmitters": transmitters, "receivers": receivers}}


def only_budgets(budgets: list[dict[str, Any]]) -> dict[str, Any]:
    """The network keys of a downlink, in which no link has a limit of its own."""
    return {"budgets": budgets, "p_max": None}


def check_downlink_size(direction: str, links: int) -> None:
    if direction == "downlink" and links > MOST_DENSE_LINKS:
        raise InputError(
            f"A downlink's β is a full matrix, of at most {MOST_DENSE_LINKS:,} links. This has {links:,}. Use fewer."
        )
