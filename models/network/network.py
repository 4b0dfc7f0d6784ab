"""A validated network, in SI units."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from types import MappingProxyType
from typing import Any

import numpy as np

from wattwait.models.network.budgets import Budgets, read_budgets
from wattwait.models.network.gains import GAIN_KEYS, missing_gain_keys, read_gains, with_diagonal
from wattwait.models.network.interference import Interference, from_sparse
from wattwait.models.network.sinr import sinr_at
from wattwait.models.network.success import BuiltInSuccess, SuccessFunction, describe, kind_name, success_function
from wattwait.models.network.units import noise_from_parts, parse_power, parse_ratio
from wattwait.models.network.values import numbers, per_link, require, shape_text
from wattwait.models.support.arrays import Array, Mask, frozen
from wattwait.models.support.errors import InputError, unknown
from wattwait.models.support.text import name_links

POWER_KEYS = ("noise", "p_max", "p_circuit")
DEFAULTS = {"phi": 0.0, "arrival": 0.0, "rho": 1.0, "rate": 1e6, "inefficiency": 1.0}
NEUTRAL = {"weight": 1.0, "min_sinr": 0.0, "min_rate": 0.0}
"""With this value on every link, a key might as well be absent."""
_FORMAT_1_KEYS = (*POWER_KEYS, *DEFAULTS, "theta")
FORMAT_2_KEYS = (*NEUTRAL, "p_total", "budgets")
PER_LINK_KEYS = (*_FORMAT_1_KEYS, *NEUTRAL)
KEYS = (*GAIN_KEYS, *PER_LINK_KEYS, "p_total", "budgets", "success", "name", "positions")
TARGET_KEYS = ("theta", "min_sinr", "min_rate")
REMOVABLE_KEYS = ("theta", *FORMAT_2_KEYS, "p_max", "p_circuit", "positions")

_MOST_RATE = 166
"""That of the highest SNR that a network may have, in bit/s/Hz."""
PARSERS = dict.fromkeys((*POWER_KEYS, "p_total"), parse_power) | {"min_sinr": parse_ratio}
"""For the keys that may be text with a unit."""


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Network:
    """K links with the SINR of equation (1). It takes the keys of the network file as keywords.

    Every per-link attribute is a read-only array of length K.
    """

    alpha: Array
    """Direct gain α. A link with none is absent."""
    phi: Array
    """Self-interference gain φ."""
    interference: Interference
    """The cross gains β. Rows are receivers."""
    noise: Array
    """σ², in W."""
    p_max: Array
    """In W. A link with none is absent. If it was left out, what the budgets allow each link alone."""
    p_circuit: Array | None
    """In W."""
    arrival: Array
    """λ, the arrival probability per slot."""
    rho: Array
    """ρ, the price of delay in J/s."""
    rate: Array
    """R, in bit/s."""
    inefficiency: Array
    """μ ≥ 1: the amplifier draws μ p."""
    theta: Array | None
    """The success that each link must reach, if any."""
    weight: Array
    """w, for the problems of rates and of total power. A link with none does not count."""
    min_sinr: Array | None
    """Linear; 0 on a link with no target."""
    min_rate: Array | None
    """In bit/s/Hz."""
    _budgets: Budgets
    _has_p_max: bool
    success: SuccessFunction
    name: str | None
    positions: Mapping[str, Array] | None
    """'transmitters' and, if known, 'receivers': K×2, in metres."""

    _alpha_from: str | None = None
    """The key that α was taken from, if it was not given: gain or cell_gain."""
    _noise_parts: Mapping[str, Any] | None = None
    """If the noise was given by its parts."""

    def __init__(self, **keys: Any) -> None:
        self.__dict__.update(_checked({key: value for key, value in keys.items() if value is not None}))

    @property
    def links(self) -> int:
        """K."""
        return len(self.alpha)

    @property
    def beta(self) -> Array:
        """β as a new K×K array: `beta[k][j]` is from transmitter j into receiver k."""
        return self.interference.dense()

    @property
    def p_total(self) -> float | None:
        """The most that all links may send together, in W."""
        return float(self._budgets.limits[0]) if self._budgets.has_total else None

    @property
    def budgets(self) -> list[dict[str, Any]]:
        """A new list. Each entry requires `weights @ p ≤ limit`."""
        weights, limits, first = self._budgets
        return [{"weights": weights[row], "limit": float(limits[row])} for row in range(first, len(limits))]

    def sinr(self, power: Any) -> Array:
        """γ by equation (1), for powers in W."""
        p = np.asarray(power, dtype=np.float64)
        sinr: Array = sinr_at(self.alpha, self.phi, omega_at(self, p), p)
        return sinr

    def replace(self, **changes: Any) -> "Network":
        """The network that its keys give with these changes. None removes a key, as in `theta=None`."""
        keys = keys_of(self) if "beta" in changes else stated_keys(self)
        if self._alpha_from == "gain" and not changes.keys() & {"alpha", "beta"}:
            keys["gain"] = with_diagonal(keys.pop("beta"), keys.pop("alpha"))
        if self._noise_parts is not None:
            keys["noise"] = self._noise_parts
        return Network(**with_changes(keys, changes))

    def __repr__(self) -> str:
        return f"Network(name={self.name!r}, links={self.links})"

    def __reduce__(self) -> tuple[Any, ...]:
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        return _restored, (state | {"positions": self.positions and dict(self.positions)},)


def variant_of(model: Network, attributes: dict[str, Any]) -> Network:
    """With these attributes in place of the model's. The caller has validated them."""
    network = object.__new__(Network)
    network.__dict__.update(model.__dict__, _remembered={}, **attributes)
    return network


def with_sparse_rows(network: Network) -> Network:
    """However small it is, so that it runs the kernels of a large sparse network."""
    from scipy.sparse import csr_array

    beta = network.interference
    return variant_of(network, {"interference": from_sparse(csr_array(beta.as_stored()), beta.serving)})


def omega_at(network: Network, power: Array) -> Array:
    """ω = σ² + β p, as in (10)."""
    return network.noise + network.interference.product(power)


def circuit_power(network: Network) -> Array:
    """p_circuit, or 0 where it was left out. A problem that uses it has checked that it is there."""
    return frozen(np.zeros(network.links)) if network.p_circuit is None else network.p_circuit


def count_of_gains(network: Network) -> int:
    """Those that are not 0, as they are stored: links that share a station share their cross gains."""
    outer, own, _ = network.interference.arrays[-3:]
    return sum(int(np.count_nonzero(gains)) for gains in (network.alpha, network.phi, outer, own))


def has_zeros(network: Network) -> bool:
    """Tell whether any link is absent or does not count. This is quick, since nearly no network has one."""
    positive = np.count_nonzero(network.alpha) + np.count_nonzero(network.p_max) + np.count_nonzero(network.weight)
    return bool(positive < 3 * len(network.alpha))


def absent_links(network: Network) -> Mask:
    """Return which links can deliver nothing. Data sets pad their networks with these."""
    absent: Mask = (network.alpha == 0) | (network.p_max == 0)
    return absent


def has_target(network: Network, key: str) -> bool:
    """Whether this one of TARGET_KEYS asks anything of any link."""
    return (target := getattr(network, key)) is not None and bool(target.any())


def budgets_of(network: Network) -> Budgets:
    return network._budgets


def has_own_p_max(network: Network) -> bool:
    """If not, only its budgets limit a link."""
    return network._has_p_max


def keys_of(network: Network) -> dict[str, Any]:
    """The keywords that make this network again."""
    beta = network.interference
    keys: dict[str, Any] = {"name": network.name, "alpha": network.alpha}
    if beta.shares_stations:
        keys |= {"cell_gain": beta.as_stored(), "serving": beta.serving}
    else:
        keys["beta"] = beta.as_stored() if beta.is_sparse else beta.outer
    keys |= {key: getattr(network, key) for key in PER_LINK_KEYS}
    keys |= {"p_total": network.p_total, "budgets": network._budgets.stated() or None}
    if not network._has_p_max:
        del keys["p_max"]
    if (network.weight == 1).all():
        del keys["weight"]
    keys["success"] = describe(network.success) if isinstance(network.success, BuiltInSuccess) else network.success
    keys["positions"] = None if network.positions is None else dict(network.positions)
    return {key: value for key, value in keys.items() if value is not None}


def stated_keys(network: Network) -> dict[str, Any]:
    """Like `keys_of`, but with no α that only repeats cell_gain, which would not follow a change to `serving`."""
    keys = keys_of(network)
    if network._alpha_from == "cell_gain":
        del keys["alpha"]
    return keys


def with_changes(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Apply changes such as {"rho": 10, "success.delta": 0.2}. New gains displace the old ones' form."""
    changed = dict(keys)
    displaced = {"gain": GAIN_KEYS, "beta": ("cell_gain", "serving"), "cell_gain": ("beta", "gain")}
    for key in (old for new in changes for old in displaced.get(new, ())):
        changed.pop(key, None)
    # Whole tables come first, and then a new kind, which clears the old kind's parameter.
    for key in sorted(changes, key=lambda key: ("." in key, key != "success.kind")):
        table, dot, inner = key.partition(".")
        if not dot:
            changed[key] = changes[key]
            continue
        if table == "budgets":
            raise InputError(f"{key} cannot be changed alone. Give all the budgets, as in budgets=[{{...}},{{...}}].")
        if table not in ("success", "positions", "noise"):
            raise unknown("network key", key, [*KEYS, "success.delta"])
        entries = _entries(table, changed.get(table), changes)
        if key == "success.kind" and kind_name(entries.get("kind")) != kind_name(changes[key]):
            entries = {}
        changed[table] = entries | {inner: changes[key]}
    return changed


def _entries(table: str, old: Any, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The table that a dotted key adds to. Nothing in the old value may be lost unless the changes restate it."""
    if old is None or isinstance(old, Mapping):
        return dict(old or {})
    if table == "positions":
        return {"transmitters": old}
    if table == "noise":
        if changes.keys() >= {"noise.bandwidth", "noise.figure_db"}:
            return {}
        raise InputError(
            "The noise is given as a power, so it has no parts to change. Set noise itself, or both noise.bandwidth "
            "and noise.figure_db. A scenario has the options bandwidth and noise_figure_db."
        )
    if isinstance(old, str | BuiltInSuccess):
        return {"kind": old} if isinstance(old, str) else describe(old)
    if "success.kind" in changes:
        return {}
    raise InputError("The success function is your own, so it has no keys to change. Replace success as a whole.")


def content_digest(network: Network) -> str:
    """A hash of the numbers that define the problem. The name, the positions and a user's own S are not in it."""
    digest = hashlib.sha256()
    for array in (network.alpha, *network.interference.arrays, *(getattr(network, key) for key in _FORMAT_1_KEYS)):
        digest.update(b"-" if array is None else array.data)
    # It seeds each run, so keys that a network does not use must leave it as it is.
    later = {key: getattr(network, key) for key in NEUTRAL}
    later = {key: array for key, array in later.items() if array is not None and (array != NEUTRAL[key]).any()}
    if len((budgets := network._budgets).limits):
        later["budgets"] = np.concatenate(
            [budgets.weights.ravel(), budgets.limits, [budgets.has_total, network._has_p_max]]
        )
    for key, array in later.items():
        digest.update(key.encode() + array.tobytes())
    if isinstance(network.success, BuiltInSuccess):
        digest.update(network.success.kind.encode() + network.success.parameter.tobytes())
    return digest.hexdigest()[:32]


def gains_digest(network: Network) -> str:
    """Return a hash of the direct and the cross gains alone."""
    digest = hashlib.sha256()
    for array in (network.alpha, *network.interference.arrays):
        digest.update(array.data)
    return digest.hexdigest()[:32]


def _restored(state: dict[str, Any]) -> Network:
    """It was validated when it was made. Unpickled arrays are writable, though."""
    network = object.__new__(Network)
    positions, success = state["positions"] or {}, state["success"]
    parameters = [success.parameter] if isinstance(success, BuiltInSuccess) else []
    for value in (*state.values(), *state["interference"].arrays, *state["_budgets"], *positions.values(), *parameters):
        if isinstance(value, np.ndarray):
            frozen(value)
    network.__dict__.update(state, positions=MappingProxyType(positions) if positions else None)
    return network


def _checked(keys: dict[str, Any]) -> dict[str, Any]:
    for key in keys:
        if key not in KEYS:
            raise unknown("network key", key, KEYS)
    required = ("noise",) if keys.keys() & {"p_total", "budgets"} else ("noise", "p_max")
    if missing := missing_gain_keys(keys) + [key for key in required if key not in keys]:
        raise InputError(f"The network lacks {', '.join(missing)}. Add the missing keys, or pass them with --set.")
    alpha, interference = read_gains(keys)
    links = len(alpha)
    given = DEFAULTS | {"weight": 1.0} | keys
    noise_parts = dict(given["noise"]) if isinstance(given["noise"], Mapping) else None
    if noise_parts is not None:
        given["noise"] = noise_from_parts(noise_parts)
    arrays = {key: per_link(key, given[key], links, parse=PARSERS.get(key)) for key in PER_LINK_KEYS if key in given}
    budgets = read_budgets(keys, links)
    if "p_max" not in keys:
        arrays["p_max"] = frozen(budgets.most_alone())
        if len(free := np.flatnonzero(np.isinf(arrays["p_max"]))):
            raise InputError(f"No budget limits {name_links(free)}, and the network lacks p_max. Add p_max or p_total.")
    success = success_function(keys.get("success", {}), links)
    _check_ranges(arrays, success)
    with np.errstate(over="ignore"):
        snr = alpha * arrays["p_max"] / arrays["noise"]
    is_usable = (alpha == 0) | (arrays["p_max"] == 0) | ((snr > 1e-50) & (snr < 1e50))
    require("The SNR alpha·p_max/noise", snr, is_usable, "within 1e±50", "Check the units.")
    name = keys.get("name")
    if name is not None and not isinstance(name, str):
        raise InputError(f"name is {name!r}, but must be text. Put it in quotes.")
    positions = _positions(keys["positions"], links) if "positions" in keys else None
    others: dict[str, Any] = {"interference": interference, "success": success, "name": name, "positions": positions}
    alpha_from = None if "alpha" in keys else "gain" if "gain" in keys else "cell_gain"
    others |= {
        "_budgets": budgets,
        "_has_p_max": "p_max" in keys,
        "_alpha_from": alpha_from,
        "_noise_parts": noise_parts,
    }
    return dict.fromkeys(PER_LINK_KEYS) | {"alpha": alpha} | arrays | others


def _check_ranges(arrays: dict[str, Array], success: SuccessFunction) -> None:
    for key in POWER_KEYS:
        if key in arrays and (least := arrays[key].min()) < 0:
            remedy = f'Bare numbers are watts: for dBm write "{least:g} dBm".'
            require(key, arrays[key], arrays[key] >= 0, "positive", remedy)
    for key in ("noise", "rate"):
        require(key, arrays[key], arrays[key] > 0, "positive")
    for key, least in (("weight", 0), ("phi", 0), ("arrival", 0), ("rho", 0), ("inefficiency", 1)):
        require(key, arrays[key], arrays[key] >= least, f"at least {least}")
    rho, arrival = arrays["rho"], arrays["arrival"]
    if rho.any():
        require("rho", rho, rho > 0, "positive on all links or zero on all")
    elif "p_circuit" in arrays and not arrays["p_circuit"].any():
        raise InputError("With rho = 0 and p_circuit = 0 the cost has no minimum. Make one of them positive.")
    if "min_sinr" in arrays:
        remedy = f'Bare numbers are linear: for decibels write "{arrays["min_sinr"].min():g} dB".'
        require("min_sinr", arrays["min_sinr"], arrays["min_sinr"] >= 0, "at least 0", remedy)
    if "min_rate" in arrays:
        rate, remedy = arrays["min_rate"], "It is in bit/s/Hz: divide a rate in bit/s by the bandwidth."
        require("min_rate", rate, (rate >= 0) & (rate <= _MOST_RATE), f"from 0 to {_MOST_RATE}", remedy)
    for key in ("arrival", "theta"):
        if key in arrays:
            require(key, arrays[key], arrays[key] >= 0, "at least 0")
            reachable = np.isfinite(success.inverse(arrays[key]))
            require(key, arrays[key], reachable, "below the success function's limit (1 for a probability)")
    if "theta" in arrays:
        remedy = "Raise theta, or leave it out for no target."
        require("theta", arrays["theta"], arrays["theta"] > arrival, "above that link's arrival", remedy)


def _positions(value: object, links: int) -> Mapping[str, Array]:
    tables = value if isinstance(value, Mapping) else {"transmitters": value}
    positions = {}
    for key, points in tables.items():
        if key not in ("transmitters", "receivers"):
            raise unknown("key of positions", key, ["transmitters", "receivers"])
        positions[key] = frozen(numbers(f"positions.{key}", points))
        if positions[key].shape != (links, 2):
            raise InputError(f"positions.{key} is {shape_text(positions[key])}. Give {links} pairs [x, y] in metres.")
    if "transmitters" not in positions:
        raise InputError("positions lacks 'transmitters'. Give one pair [x, y] per link.")
    return MappingProxyType(positions)
