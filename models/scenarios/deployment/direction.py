"""Which end of a link sends. On an uplink it is the user, and on a downlink the station."""

from typing import Any

from wattwait.models.support.arrays import Array
from wattwait.models.support.errors import InputError
from wattwait.models.support.limits import MOST_DENSE_LINKS

DIRECTION_HELP = "uplink, or downlink, where p_max_dbw is what a station may send to all its users together"


def positions(direction: str, users: Array, stations: Array) -> dict[str, Any]:
    """Return the network key `positions`, from where each link's user and station stand."""
    if direction == "uplink":
        return {"positions": {"transmitters": users, "receivers": stations}}
    return {"positions": {"transmitters": stations, "receivers": users}}


def only_budgets(budgets: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the network keys that limit a downlink's powers. It has budgets, and no link has a Pmax of its own."""
    return {"budgets": budgets, "p_max": None}


def check_downlink_size(direction: str, links: int) -> None:
    """Raise InputError if this is a downlink with more links than a full β may have."""
    if direction == "downlink" and links > MOST_DENSE_LINKS:
        raise InputError(
            f"A downlink's β is a full matrix, of at most {MOST_DENSE_LINKS:,} links. This has {links:,}. Use fewer."
        )
