"""How often a 95% interval covers the truth, by simulation, and where none is given."""

import math
from functools import partial

import numpy as np
import pytest
import scipy.stats

from wattwait.reports.paper.comparisons import relative_change
from wattwait.reports.statistics import estimate

INF = np.inf
SIZES = (6, 10, 20, 60)
SAMPLES = 1000
# Three standard errors of the simulation below 95%.
NOMINAL = 0.95 - 3 * math.sqrt(0.95 * 0.05 / SAMPLES)
# No method is exact for the mean of a skewed population with no bound. The manual gives 92% there.
WHEN_SKEWED = 0.92 - 3 * math.sqrt(0.92 * 0.08 / SAMPLES)


def with_outages(values, chance, outage, rng):
    return np.where(rng.random(len(values)) < chance, outage, values)


def rates(rng, n, chance):
    return with_outages(rng.gamma(100, 1, n), chance, 0, rng)


def coverage(find, truth):
    """Of the intervals that are shown, which must be most."""
    rng = np.random.default_rng(0)
    shown = [found for _ in range(SAMPLES) if not math.isnan((found := find(rng)).low)]
    assert len(shown) > SAMPLES / 2
    return np.mean([found.low <= truth <= found.high for found in shown])


POPULATIONS = {
    "normal mean": ("mean", lambda rng, n: rng.normal(3, 1, n), 3, NOMINAL),
    "exponential mean": ("mean", lambda rng, n: rng.exponential(1, n), 1, NOMINAL),
    "lognormal mean": ("mean", lambda rng, n: rng.lognormal(0, 1, n), math.exp(0.5), WHEN_SKEWED),
    "rates with outages": ("mean with outages", partial(rates, chance=0.3), 70, NOMINAL),
    "rates with rare outages": ("mean with outages", partial(rates, chance=0.05), 95, NOMINAL),
    "skewed shares": ("share", lambda rng, n: rng.beta(5, 0.3, n), 5 / 5.3, NOMINAL),
    "shares, rare outages": (
        "share",
        lambda rng, n: with_outages(rng.beta(95, 5, n), 0.04, 0, rng),
        0.912,
        NOMINAL,
    ),
    "shares with outages": ("share", lambda rng, n: with_outages(rng.beta(8, 2, n), 0.25, 0, rng), 0.6, NOMINAL),
    "proportion": ("share", lambda rng, n: rng.random(n) < 0.8, 0.8, NOMINAL),
    "normal median": ("median", lambda rng, n: rng.normal(3, 1, n), 3, NOMINAL),
    "lognormal median": ("median", lambda rng, n: rng.lognormal(0, 2, n), 1, NOMINAL),
    "counts": ("median", lambda rng, n: rng.poisson(4, n), 4, NOMINAL),
    "gaps with outages": ("median", lambda rng, n: with_outages(rng.random(n), 0.2, INF, rng), 0.625, NOMINAL),
}


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("name", POPULATIONS)
def test_coverage(name, n):
    statistic, draw, truth, least = POPULATIONS[name]
    assert coverage(lambda rng: estimate(draw(rng, n), statistic), truth) >= least


@pytest.mark.parametrize("statistic", ["mean", "median", "share"])
@pytest.mark.parametrize("sizes", [[4] * 6, [1, 5] * 6, [1] * 20 + [6] * 3], ids=["equal", "unequal", "a few large"])
def test_coverage_when_the_networks_of_one_seed_are_alike(statistic, sizes):
    seeds = np.repeat(range(len(sizes)), sizes)

    def find(rng):
        values = rng.normal(0.5, 0.1, len(sizes))[seeds] + rng.normal(0, 0.03, len(seeds))
        return estimate(values, statistic, seeds)

    assert coverage(find, 0.5) >= NOMINAL


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("spread", [0.3, 1])
def test_coverage_of_the_change_between_two_paired_means(n, spread):
    def find(rng):
        second = rng.lognormal(0, spread, n)
        return relative_change(second * (1 + rng.exponential(0.2, n)), second)

    assert coverage(find, 0.2) >= WHEN_SKEWED


@pytest.mark.parametrize("n", [6, 9, 50])
def test_a_median_has_scipys_interval(n):
    values = np.random.default_rng(n).lognormal(size=n)
    assert estimate(values)[1:3] == tuple(scipy.stats.quantile_test(values).confidence_interval())


def test_a_symmetric_sample_has_students_interval():
    values = np.array([1.0, 2, 4, 5, 6, 8, 9]) * 1e-120
    students = scipy.stats.ttest_1samp(values * 1e120, 0).confidence_interval()
    assert estimate(values, "mean")[1:3] == pytest.approx(np.multiply(students, 1e-120), rel=1e-9, abs=0)


@pytest.mark.parametrize(("successes", "n"), [(1, 6), (9, 10), (37, 100)])
def test_a_proportion_has_the_exact_interval(successes, n):
    exact = scipy.stats.binomtest(successes, n).proportion_ci()
    assert estimate(np.arange(n) < successes, "share")[1:3] == pytest.approx(tuple(exact), rel=1e-8, abs=0)


@pytest.mark.parametrize("statistic", ["mean", "median", "share"])
def test_copies_of_one_draw_do_not_narrow_the_interval(statistic):
    values = np.random.default_rng(1).random(20)
    copied = estimate(np.repeat(values, 9), statistic, np.repeat(range(20), 9))
    assert copied[:3] == pytest.approx(estimate(values, statistic)[:3], rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("values", "statistic", "draws"),
    [
        *((np.linspace(0.1, 0.9, 5), statistic, None) for statistic in ("mean", "median", "share")),
        (np.arange(1, 51), "mean", np.arange(50) % 5),
        (np.arange(1, 51), "median", np.maximum(np.arange(50), 40)),
        (np.ones(30), "share", None),
        (1 - 1e-9 * np.arange(30), "share", None),
        (np.zeros(30), "mean", None),
        ([1, 2, 3, 4, 5, 6, INF], "mean", None),
    ],
)
def test_there_is_no_interval_where_it_would_mislead(values, statistic, draws):
    found = estimate(values, statistic, draws)
    assert not math.isnan(found.value)
    assert math.isnan(found.low) and math.isnan(found.high)
