"""The rules that turn samples into a verdict on one of the paper's claims, on cases worked out by hand."""

import math
import re

import numpy as np
import pandas as pd
import pytest

from wattwait.reports.paper.claims import CLAIMS
from wattwait.reports.paper.comparisons import (
    ABOVE,
    NEAR,
    Comparison,
    Evidence,
    LocalVerdict,
    outcome_of,
    relative_change,
    weigh,
)
from wattwait.reports.paper.samples import Samples
from wattwait.reports.paper.settings import Setting, assumptions_with
from wattwait.reports.paper.studies import GAMES, MOST_ROUNDS
from wattwait.reports.paper.table_one import PRINTED_ROUNDS, all_fits, finer_values
from wattwait.reports.paper.verdicts import Verdict, described

NAN = math.nan
DEFAULT = assumptions_with({})


@pytest.mark.parametrize(
    ("values", "allowed", "feasible", "outcome"),
    [
        ([11, 12, 13, 14, 15, 16], ABOVE, None, "holds"),
        ([9, 8, 7, 6, 5, 4], ABOVE, None, "fails"),
        ([8, 9, 10, 11, 12, 13], ABOVE, None, "undecided"),
        ([10.1, 9.9, 10, 10.2, 10.3, 9.8], NEAR, None, "holds"),
        ([10] * 6, ABOVE, None, "nothing varied"),
        ([10] * 6, NEAR, None, "nothing varied"),
        ([10] * 5 + [10.1], NEAR, None, "nothing varied"),
        ([10] * 11 + [20] * 9, NEAR, None, "fails"),
        ([10] * 11 + [20] * 9, ABOVE, None, "holds"),
        ([11, 12, 13, 14, 15], ABOVE, None, "too few networks"),
        ([11] * 5 + [NAN] * 5, ABOVE, None, "too few networks"),
        ([11] * 6 + [NAN] * 5, ABOVE, None, "holds"),
        ([9] * 6, ABOVE, [True] * 3 + [False] * 3, "θ is infeasible"),
        ([9] * 6, ABOVE, [True] * 4 + [False] * 2, "fails"),
    ],
)
def test_a_comparison_with_ten(values, allowed, feasible, outcome):
    assert outcome_of(weigh([Comparison("", values, 10, allowed, feasible)])) == outcome


def test_a_claim_of_many_comparisons_needs_stronger_evidence_for_each():
    # The mean is 2.4 standard errors above 10: beyond the 1.96 for one comparison, and short of the 3.0 for twenty.
    one = Comparison("", np.tile([9.0, 11.0], 50) + 0.24, 10, ABOVE)
    assert [outcome_of(weigh([one] * count)) for count in (1, 20)] == ["holds", "undecided"]


@pytest.mark.parametrize(("differing", "outcome"), [(1, "nothing varied"), (6, "holds")])
def test_a_change_with_no_spread_decides_only_if_enough_networks_show_it(differing, outcome):
    (evidence,) = weigh([Comparison("", np.arange(20) < differing, 0, ABOVE)])
    assert (evidence.outcome, math.isnan(evidence.change.low)) == (outcome, True)


def test_a_relative_change_never_goes_below_minus_100_percent():
    change = relative_change(np.ones(6), np.array([1, 1, 1, 1, 1, 595.0]))
    assert change.value == pytest.approx(-0.99, abs=1e-12)
    assert -1 < change.low < change.value


@pytest.mark.parametrize(
    ("settings", "ruling"),
    [
        ("h h h h", "holds throughout"),
        ("h h hθ θ", "holds throughout"),
        ("h h θ θ", "holds for these values"),
        ("h h h hf", "holds for these values"),
        ("f f hf ?", "fails throughout"),
        ("f f h? θ", "cannot be tested"),
        ("= = = =", "cannot be tested"),
    ],
)
def test_a_verdict_over_the_range(settings, ruling):
    outcomes = dict(zip("hf?=θn", LocalVerdict, strict=True))
    evidence = {
        Setting(delta, 0.1, -84): [Evidence("", None, outcomes[mark]) for mark in marks]
        for delta, marks in enumerate(settings.split())
    }
    verdict = Verdict(CLAIMS[0], [], evidence)
    assert (verdict.ruling, verdict.partly_true) == (ruling, settings.count("hf"))


def test_the_values_named_are_exactly_those_where_a_claim_holds():
    settings, rng = DEFAULT.settings, np.random.default_rng(0)
    assert described([each for each in settings if each.delta >= 2], settings) == ["δ = 2 or 3.6"]
    for share in (0.1, 0.5, 0.9):
        chosen, named = {each for each in settings if rng.random() < share}, set()
        for text in described(chosen, settings):
            limits = dict(part.replace("−", "-").removesuffix(" dB").split(" = ") for part in text.split(", "))
            ends = [
                sorted(map(float, re.split(" or | to ", limits.get(key, "-inf to inf")))) for key in ("δ", "λ", "G0")
            ]
            named |= {
                each for each in settings if all(own[0] <= x <= own[-1] for x, own in zip(each, ends, strict=True))
            }
        assert named == chosen


def with_rounds(delta, rounds):
    """Twenty networks that take `rounds(printed, seed)` rounds."""
    rows = [
        (game, seed, p_max, True, rounds(printed, seed))
        for game, theta in zip(GAMES, (0.999, 0.99), strict=True)
        for p_max, printed in PRINTED_ROUNDS[theta].items()
        for seed in range(20)
    ]
    runs = pd.DataFrame(rows, columns=["solver", "seed", "scenario.p_max_dbw", "valid", "iterations"])
    return Samples(DEFAULT, Setting(delta, 0.1, -84), {"mean": runs})


def test_the_closest_setting_owes_nothing_to_a_game_that_never_settled_or_to_a_few_networks():
    def cycling(printed, seed):
        return printed if printed < 35 else MOST_ROUNDS if seed == 0 else 10.64

    fits = all_fits(
        [
            with_rounds(1, cycling),
            with_rounds(2, lambda printed, seed: printed if seed < 10 else NAN),
            with_rounds(3, lambda printed, _: printed * 3),
            with_rounds(4, lambda printed, _: printed / 2),
        ]
    )
    assert [fit.setting.delta for fit in fits] == [4, 3, 1, 2]
    assert [fit.distance for fit in fits] == pytest.approx([math.log(2), math.log(3), math.inf, math.inf], abs=1e-12)


def test_the_finer_search_stays_in_the_range():
    assert finer_values(DEFAULT, Setting(2, 0.1, -104)) == {
        "delta": [1.333, 1.667, 2, 2.533, 3.067],
        "arrival": [0.1],
        "reference_gain_db": [-104, -100.7, -97.33],
    }
