"""Cell-free massive MIMO, in the set-up of Demir, Björnson and Sanguinetti (2021), section 5.3."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from wattwait.models.network.units import from_db
from wattwait.models.scenarios.base import RadioScenario
from wattwait.models.scenarios.deployment.direction import DIRECTION_HELP, only_budgets, positions
from wattwait.models.scenarios.deployment.geometry import check_size, distances
from wattwait.models.support.arrays import Array, Indices, Mask
from wattwait.models.support.errors import InputError
from wattwait.models.support.options import option

_HEIGHT = 10.0
"""The access points are this far above the users, in m."""
_LOSS_AT_ONE_METRE_DB = 30.5
_LOSS_PER_DECADE_DB = 36.7
_DECORRELATION = 9.0
"""The correlation between two users' shadowing halves over this distance, in m."""


class Drop(NamedTuple):
    """One draw of where the access points and the users stand, and of the paths between them."""

    access_points: Array
    users: Array
    gain: Array
    """The path gains d, as access points × users."""


@dataclass(frozen=True, kw_only=True)
class CellFree(RadioScenario):
    """Access points that serve users together, with maximum-ratio processing of MMSE estimates.

    Fading is uncorrelated Rayleigh, and all but the mean gain counts as noise. Let d_lk be the path gain between access
    point l and user k, and E the energy of a pilot. Then l's estimate of k's channel has the variance

        c_lk = E d_lk² / (σ² + E Σ_j d_lj)        summed over the users j that send k's pilot

    The access points that serve k add their outputs with equal weights, so each has the share a_lk = c_lk / Σ_l c_lk.
    From here on, c_lk is 0 where l does not serve k. With N antennas at each, the uplink has

        α_k = N Σ_l c_lk        φ_k = Σ_l a_lk d_lk        β_kj = Σ_l a_lk d_lj

    If j sends k's pilot, β_kj also has the *pilot contamination* α_k (Σ_l a_lk d_lj / d_lk)².

    The downlink precodes with the same vectors. So β is transposed, and access point l sends Σ_k a_lk p_k.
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
        """Place the access points and the users, and draw the path gains with their shadowing."""
        check_size(max(self.access_points, self.users), self.users, numbers_per_gain=8)
        access_points = rng.uniform(0, self.area_side, (self.access_points, 2))
        users = rng.uniform(0, self.area_side, (self.users, 2))

        period = np.full(2, self.area_side)
        distance = np.hypot(distances(access_points, users, period), _HEIGHT)
        loss_db = _LOSS_AT_ONE_METRE_DB + _LOSS_PER_DECADE_DB * np.log10(distance)
        if self.shadowing_db:
            independent_shadowing = self.shadowing_db * rng.standard_normal(loss_db.shape)
            loss_db += independent_shadowing @ _correlation_factor(users, period)
        return Drop(access_points, users, from_db(-loss_db))

    def channel(self, rng: np.random.Generator) -> dict[str, Any]:
        drop = self.draw(rng)
        keys = self.maximum_ratio(drop.gain)
        strongest_access_points = drop.access_points[drop.gain.argmax(axis=0)]
        return keys | positions(self.direction, drop.users, strongest_access_points)

    def maximum_ratio(self, gain: Array) -> dict[str, Any]:
        """Return α, φ, β and a downlink's budgets, from the path gains."""
        pilot = assign_pilots(gain, self.pilots)
        same_pilot = pilot[:, None] == pilot  # users × users
        energy = self.pilots * from_db(self.pilot_power_dbw)
        heard_on_pilot = self.noise + (energy * gain) @ same_pilot
        variance = energy * gain**2 / heard_on_pilot  # c
        if self.user_centric:
            variance[~clusters(gain, pilot)] = 0.0
        total_variance = variance.sum(axis=0)
        share = variance / total_variance  # a

        alpha = self.antennas * total_variance
        beta = share.T @ gain
        phi = beta.diagonal().copy()
        contamination = alpha[:, None] * ((share / gain).T @ gain) ** 2
        beta[same_pilot] += contamination[same_pilot]
        np.fill_diagonal(beta, 0)

        if self.direction == "uplink":
            return {"alpha": alpha, "phi": phi, "beta": beta}
        # On a downlink, p_max limits each access point, and no link has a Pmax of its own.
        budgets = [{"weights": access_point_shares, "limit": self.p_max} for access_point_shares in share]
        return {"alpha": alpha, "phi": phi, "beta": beta.T} | only_budgets(budgets)


def assign_pilots(gain: Array, pilots: int) -> Indices:
    """Return each user's pilot.

    The first users get one each. Each later user, in turn, gets the one that is quietest at its strongest access point.
    """
    users = gain.shape[1]
    pilot = np.arange(users, dtype=np.int64)
    for user in range(pilots, users):
        strongest_access_point = gain[:, user].argmax()
        earlier_gains = gain[strongest_access_point, :user]
        heard_by_pilot = np.bincount(pilot[:user], weights=earlier_gains)
        pilot[user] = heard_by_pilot.argmin()
    return pilot


def clusters(gain: Array, pilot: Indices) -> Mask:
    """Return whether each access point serves each user, as access points × users.

    A user is served by its strongest access point. An access point also serves its strongest user on each pilot.
    """
    access_points, users = gain.shape
    serves = np.zeros(gain.shape, dtype=bool)
    serves[gain.argmax(axis=0), np.arange(users)] = True
    for shared_pilot in np.unique(pilot):
        senders = np.flatnonzero(pilot == shared_pilot)
        strongest_sender = senders[gain[:, senders].argmax(axis=1)]
        serves[np.arange(access_points), strongest_sender] = True
    return serves


def _correlation_factor(users: Array, period: Array) -> Any:
    """Return a matrix U for which UᵀU is the correlation between the users' shadowing, at any one access point."""
    correlation = 2 ** (-distances(users, users, period) / _DECORRELATION)
    try:
        return np.linalg.cholesky(correlation).T
    except np.linalg.LinAlgError:
        raise InputError(
            f"area_side is {period[0]:g} m, too small for shadowing that is correlated over {_DECORRELATION:g} m to "
            "wrap around. Raise it, or set shadowing_db=0."
        ) from None
