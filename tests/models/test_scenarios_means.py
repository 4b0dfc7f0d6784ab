"""A scenario with fading=false, against the mean of its faded networks on one layout."""

import numpy as np
import pytest

import wattwait as ww
from wattwait.harness.planning.sources import scenario_maker
from wattwait.models.network.network import Network
from wattwait.models.scenarios.registry import SCENARIOS
from wattwait.models.support.spec import parse_spec

DRAWS = 3000
MOST_STANDARD_ERRORS = 4.5
"""About a hundred means are tested, so a much narrower limit would fail by chance."""


class FreshFading:
    """A seed's generator, except that the fading comes from another.

    Positions are uniform draws and shadowing has a spawned stream, so both stay those of the seed.
    """

    def __init__(self, seed, fading_rng):
        layout_rng = np.random.default_rng(seed)
        self.random = layout_rng.random
        self.uniform = layout_rng.uniform
        self.spawn = layout_rng.spawn
        self.standard_normal = fading_rng.standard_normal
        self.standard_exponential = fading_rng.standard_exponential


def coefficients(network):
    return np.concatenate([network.alpha, network.phi, network.beta.ravel(), network.noise])


@pytest.mark.parametrize(
    "spec",
    [
        "rayleigh[links=2]",
        "interference-channel[links=3]",
        "isi[links=2]",
        "isi[links=2,taps=6,decay_db=2]",
        "d2d[users=2,pairs=2,antennas=3,epsilon=0.4]",
        "d2d[users=3,pairs=1,antennas=1,path_loss=uma]",
        "full-duplex[pairs=2,epsilon=0.4]",
        # A strong relay shows the terms without P_r, and a weak one those with it.
        "relay[links=4,antennas=4,relay_power_dbw=20]",
        "relay[links=3,antennas=5,relay_power_dbw=-60]",
        "relay[links=1,antennas=6,relay_power_dbw=-45]",
    ],
)
def test_without_fading_a_seed_gives_its_means(spec):
    scenario = scenario_maker(parse_spec(spec))
    fading_rng = np.random.default_rng(0)
    draws = (scenario.powers() | scenario.channel(FreshFading(5, fading_rng)) for _ in range(DRAWS))
    samples = np.array([coefficients(Network(**keys)) for keys in draws])

    expected = coefficients(ww.generate(spec, seed=5, fading=False))
    standard_error = samples.std(axis=0, ddof=1) / np.sqrt(DRAWS)
    rounding = 1e-12 * expected
    assert (np.abs(samples.mean(axis=0) - expected) <= MOST_STANDARD_ERRORS * standard_error + rounding).all()
    # Were the sampling error large, any formula would pass.
    assert (standard_error <= 0.05 * expected).all()


@pytest.mark.parametrize("spec", ["d2d", "d2d[path_loss=umi]", "full-duplex", "relay"])
def test_a_seed_keeps_its_positions_without_fading(spec):
    faded = ww.generate(spec, seed=2)
    means = ww.generate(spec, seed=2, fading=False)
    for side in ("transmitters", "receivers"):
        np.testing.assert_array_equal(means.positions[side], faded.positions[side])


def isi_share(**options):
    network = ww.generate("isi", links=1, fading=False, **options)
    return network.phi[0] / network.alpha[0]


@pytest.mark.parametrize("taps", [1, 2, 7, 1024])
def test_the_isi_of_equal_taps(taps):
    """The taps' shares of the power are uniform on a simplex, so the mean sum of their squares is 2 / (taps + 1)."""
    assert isi_share(taps=taps, decay_db=0) == pytest.approx(1 - 2 / (taps + 1), rel=1e-12, abs=0)


@pytest.mark.parametrize("decay_db", [3, 10, 40, 100])
def test_the_isi_of_two_taps(decay_db):
    """It is the mean of 2xy / (x + y), for exponential x and y with the means a and b."""
    ratio = 10 ** (-decay_db / 10)
    a = 1 / (1 + ratio)
    b = ratio / (1 + ratio)
    expected = 2 * a * b * (a**2 - b**2 - 2 * a * b * np.log(a / b)) / (a - b) ** 3
    assert isi_share(taps=2, decay_db=decay_db) == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_relay_with_one_antenna_has_no_means():
    assert ww.generate("relay", antennas=1).links == 6
    with pytest.raises(ww.InputError, match=r"infinite\. Use at least 2 antennas"):
        ww.generate("relay", antennas=1, fading=False)


def test_only_scenarios_that_average_over_fading_lack_the_option():
    lacking = {name for name, scenario in SCENARIOS.items() if not hasattr(scenario, "fading")}
    assert lacking == {"massive-mimo", "hetnet", "cell-free"}
