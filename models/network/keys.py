"""The keys of a network, which are both the names in a network file and the keywords of `Network`."""

from wattwait.models.network.gains import GAIN_KEYS
from wattwait.models.network.units import parse_power, parse_ratio

POWER_KEYS = ("noise", "p_max", "p_circuit")
"""These give each link a power, in W."""
DEFAULTS = {"phi": 0.0, "arrival": 0.0, "rho": 1.0, "rate": 1e6, "inefficiency": 1.0}
"""A key that is left out has this value on every link."""
NEUTRAL = {"weight": 1.0, "min_sinr": 0.0, "min_rate": 0.0}
"""With this value on every link, a key might as well be absent."""

FORMAT_1_PER_LINK_KEYS = (*POWER_KEYS, *DEFAULTS, "theta")
"""Format 1 of the network file has these. A network's digest depends on their order."""
FORMAT_2_KEYS = (*NEUTRAL, "p_total", "budgets")
"""A file needs format 2 to hold these."""

PER_LINK_KEYS = (*FORMAT_1_PER_LINK_KEYS, *NEUTRAL)
"""Apart from the gains, these take one number for all links or a number for each."""
KEYS = (*GAIN_KEYS, *PER_LINK_KEYS, "p_total", "budgets", "success", "name", "positions")
TARGET_KEYS = ("theta", "min_sinr", "min_rate")
"""Each of these asks a least SINR of a link, in its own terms."""
REMOVABLE_KEYS = ("theta", *FORMAT_2_KEYS, "p_max", "p_circuit", "positions")
"""A user may take these away from a network that has them."""

PARSERS = dict.fromkeys((*POWER_KEYS, "p_total"), parse_power) | {"min_sinr": parse_ratio}
"""These keys may be text with a unit, which the parser turns into a number."""
