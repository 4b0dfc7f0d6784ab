"""Cell-free massive MIMO, in the set-up of Demir, Björnson and Sanguinetti (2021), section 5.3."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from wattwait.models.network.units import from_db
from wattwait.models.scenarios.base import RadioScenario
from wattwait.models.scenarios.deployment.direction import DIRECTION_HELP, only_budgets, positions
from wattwait.models.scenarios.deployment.geometry import check_size, distances
from wattwait.models.support.arrays import Array, Indices
from wattwait.models.support.errors import InputError
from wattwait.models.support.options import option

_HEIGHT = 10.0
"""Of an access point above the users, in m."""
_DECORRELATION = 9.0
"""The distance between two users at which their shadowing has correlation 1/2, in m."""


class Drop(NamedTuple):
    access_points: Array
    users: Array
    gain: Array
    """Access points × users."""


@dataclass(frozen=True, kw_only=True)
class CellFree(RadioScenario):
    """Access points that serve users together, with maximum-ratio processing of MMSE estimates.

    Fading is uncorrelated Rayleigh, and all but the mean gain counts as noise. With d_lk the path gain, an estimate has
    the variance c_lk = E d_lk² / (σ² + E Σ_j d_lj), summed over the users of k's pilot, whose energy is E. The access
    points that serve k add their outputs with equal weights, so each has the share a_lk = c_lk / Σ_l c_lk. On the
    uplink α_k = N Σ_l c_lk, φ_k = Σ_l a_lk d_lk and β_kj = Σ_l a_lk d_lj, plus α_k (Σ_l a_lk d_lj / d_lk)² if j has k's
    pilot. The downlink precodes with the same vectors: β is transposed, and access point l sends Σ_k a_lk p_k.
    """

    p_max_dbw: float = option(-10.0, "largest transmit power, dBW", assumed=True, ge=-200, le=100)
    noise_figure_db: float = option(7.0, "receiver noise figure, dB", assumed=True, ge=0, le=100)
    bandwidth: float = option(20e6, "noise bandwidth, Hz", assumed=True, gt=0)
    access_points: int = option(100, "number of access points", assumed=True, ge=1)
    antennas: int = option(4, "N, antennas per access point", assumed=True, ge=1)
    users: int = option(40, "number of users", assumed=True, ge=1)
    area_side: float = option(1000.0, "side of the square, whose opposite edges are joined, m", assumed=True, gt=0)
    shadowing_db: float = option(4.0, "standard deviation of log-normal shadowing, dB", assumed=True, ge=0, le=30)
    pilots: int = option(10, "orthogonal pilots, and their length; further users share them", assumed=True, ge=1)
    pilot_power_dbw: float = option(-10.0, "a user's pilot power, dBW; not in the cost", assumed=True, ge=-200, le=100)
    user_centric: bool = option(
        True, "an access point serves its strongest user on each pilot; if false, all users", assumed=True
    )
    direction: Literal["uplink", "downlink"] = option("uplink", DIRECTION_HELP, assumed=True)

    def draw(self, rng: np.random.Generator) -> Drop:
        check_size(8 * max(self.access_points, self.users), self.users)
        access_points, users = (rng.uniform(0, self.area_side, (n, 2)) for n in (self.access_points, self.users))
        period = np.full(2, self.area_side)
        loss_db = 30.5 + 36.7 * np.log10(np.hypot(distances(access_points, users, period), _HEIGHT))
        if self.shadowing_db:
            loss_db += self.shadowing_db * rng.standard_normal(loss_db.shape) @ _shadowing_factor(users, period)
        return Drop(access_points, users, from_db(-loss_db))

    def channel(self, rng: np.random.Generator) -> dict[str, Any]:
        drop = self.draw(rng)
        keys = self.maximum_ratio(drop.gain)
        return keys | positions(self.direction, drop.users, drop.access_points[drop.gain.argmax(axis=0)])

    def maximum_ratio(self, gain: Array) -> dict[str, Any]:
        """α, φ, β and a downlink's budgets, from the path gains."""
        pilot = assign_pilots(gain, self.pilots)
        same_pilot = pilot[:, None] == pilot
        energy = self.pilots * from_db(self.pilot_power_dbw)
        variance = energy * gain**2 / (self.noise + energy * gain @ same_pilot)
        if self.user_centric:
            variance *= clusters(gain, pilot)
        alpha, share = self.antennas * variance.sum(axis=0), variance / variance.sum(axis=0)
        beta = share.T @ gain
        phi = beta.diagonal().copy()
        beta += same_pilot * alpha[:, None] * ((share / gain).T @ gain) ** 2
        np.fill_diagonal(beta, 0)
        if self.direction == "uplink":
            return {"alpha": alpha, "phi": phi, "beta": beta}
        budgets = [{"weights": weights, "limit": self.p_max} for weights in share]
        return {"alpha": alpha, "phi": phi, "beta": beta.T} | only_budgets(budgets)


def assign_pilots(gain: Array, pilots: int) -> Indices:
    """Once all are taken, each user in turn gets the pilot that is quietest at its strongest access point."""
    pilot = np.arange(gain.shape[1], dtype=np.int64)
    for user in range(pilots, len(pilot)):
        heard = gain[gain[:, user].argmax(), :user]
        pilot[user] = np.bincount(pilot[:user], weights=heard).argmin()
    return pilot


def clusters(gain: Array, pilot: Indices) -> Any:
    """Whether access point l serves user k: if k is its strongest user on a pilot, or if l is k's strongest."""
    serves = np.zeros(gain.shape, dtype=bool)
    serves[gain.argmax(axis=0), np.arange(len(pilot))] = True
    for each in np.unique(pilot):
        sharing = np.flatnonzero(pilot == each)
        serves[np.arange(len(gain)), sharing[gain[:, sharing].argmax(axis=1)]] = True
    return serves


def _shadowing_factor(users: Array, period: Array) -> Any:
    """U, where UᵀU is the correlation between the users' shadowing at any one access point."""
    try:
        return np.linalg.cholesky(2 ** (-distances(users, users, period) / _DECORRELATION)).T
    except np.linalg.LinAlgError:
        raise InputError(
            f"area_side is {period[0]:g} m, too small for shadowing that is correlated over {_DECORRELATION:g} m to "
            "wrap around. Raise it, or set shadowing_db=0."
        ) from None
