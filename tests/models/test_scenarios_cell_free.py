"""cell-free against its source: Demir, Björnson and Sanguinetti (2021)."""

import numpy as np
import pytest

import wattwait as ww
from wattwait.models.network.network import keys_of
from wattwait.models.scenarios.cell_free import CellFree

# One drop of the book's program (github.com/emilbjornson/cell-free-book), with 2 antennas, 2 pilots and uncorrelated
# fading: its gains over the noise in dB per mW, and its maximum-ratio SINRs at 100 mW per user.
GAIN_OVER_NOISE_DB = [
    [-45.2, -29.5, -32.2, -26.6, -30.9],
    [-38.1, 10.9, -32.6, -40.0, -39.5],
    [-29.6, -24.9, -29.8, -28.3, -32.2],
    [-24.4, -34.9, -41.4, -23.4, -18.0],
]
BOOK_SINR = {
    (True, "uplink"): [0.02898349, 1.997749, 0.0001166331, 0.1769659, 0.5851115],
    (True, "downlink"): [0.06333467, 1.57499, 0.03199481, 0.2268546, 0.3018061],
    (False, "uplink"): [0.01155798, 1.997801, 0.0001944897, 0.1942995, 0.5480674],
    (False, "downlink"): [0.06459987, 1.645706, 0.04126308, 0.2457685, 0.3064339],
}


def wrapped(first, second, side):
    shifts = side * np.array([(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)])
    return np.min([np.linalg.norm(first[:, None] - second + shift, axis=2) for shift in shifts], axis=0)


@pytest.mark.parametrize(("user_centric", "direction"), BOOK_SINR)
def test_sinrs_agree_with_the_books_program(user_centric, direction):
    scenario = CellFree(antennas=2, pilots=2, user_centric=user_centric, direction=direction)
    gain = 10 ** ((np.array(GAIN_OVER_NOISE_DB) - 174 + 7) / 10) * 20e6
    network = ww.Network(**scenario.powers() | scenario.maximum_ratio(gain))
    np.testing.assert_allclose(network.sinr(np.full(5, 0.1)), BOOK_SINR[user_centric, direction], rtol=1e-6)


def test_the_books_area_and_path_loss():
    drop = CellFree(shadowing_db=0).draw(np.random.default_rng(0))
    assert drop.gain.shape == (100, 40)
    assert (drop.access_points.min(), drop.access_points.max()) == pytest.approx((0, 1000), rel=0, abs=50)
    distance = np.hypot(wrapped(drop.access_points, drop.users, 1000), 10)
    np.testing.assert_allclose(drop.gain, 10**-3.05 * distance**-3.67, rtol=1e-9)


def test_shadowing_is_correlated_between_nearby_users():
    options = {"access_points": 20_000, "users": 30, "area_side": 100}
    plain, shadowed = (CellFree(**options, **more).draw(np.random.default_rng(0)) for more in ({"shadowing_db": 0}, {}))
    shadowing = 10 * np.log10(shadowed.gain / plain.gain)
    expected = 16 * 0.5 ** (wrapped(plain.users, plain.users, 100) / 9)
    # Five standard errors.
    np.testing.assert_allclose(shadowing.T @ shadowing / 20_000, expected, rtol=0, atol=0.8)
    with pytest.raises(ww.InputError, match="too small for shadowing"):
        ww.generate("cell-free", area_side=5, users=200)


def test_each_access_point_has_a_budget_on_the_downlink():
    up, down = ww.generate("cell-free"), ww.generate("cell-free", direction="downlink", p_max_dbw=0)
    assert up.p_max == pytest.approx(0.1, rel=1e-12, abs=0)
    assert [budget["limit"] for budget in down.budgets] == [1] * 100
    assert "p_max" not in keys_of(down)
    np.testing.assert_array_equal(up.positions["transmitters"], down.positions["receivers"])


def test_a_network_that_is_too_large_is_refused_with_its_true_size():
    with pytest.raises(ww.InputError, match="9,000 receivers × 9,000 links is past"):
        ww.generate("cell-free[users=9000]")
