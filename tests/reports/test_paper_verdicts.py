"""The rules that turn samples into verdicts and the other findings on the paper, on cases worked out by hand."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

from wattwait.reports.paper.claims import CLAIMS
from wattwait.reports.paper.closest_setting import TableFit, finer_values, ranked_fits
from wattwait.reports.paper.comparisons import (
    ABOVE,
    NEAR,
    Comparison,
    Evidence,
    Outcome,
    outcome_of,
    relative_change,
    weigh,
)
from wattwait.reports.paper.findings import stalls, table_match
from wattwait.reports.paper.parameters import Setting
from wattwait.reports.paper.regions import covering_regions
from wattwait.reports.paper.rounds import PRINTED_ROUNDS
from wattwait.reports.paper.samples import Samples
from wattwait.reports.paper.schemes import MBI, MOST_ROUNDS
from wattwait.reports.paper.settings import assumptions_with
from wattwait.reports.paper.verdicts import Verdict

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
    outcomes = dict(zip("hf?=θn", Outcome, strict=True))
    evidence = {
        Setting(delta, 0.1, -84): [Evidence("", None, outcomes[mark]) for mark in marks]
        for delta, marks in enumerate(settings.split())
    }
    verdict = Verdict(1, CLAIMS[0], [], evidence)
    assert (verdict.ruling, verdict.partial_failures) == (ruling, settings.count("hf"))


def test_neighbouring_settings_make_one_region():
    chosen = [setting for setting in DEFAULT.settings if setting.delta >= 2]
    assert covering_regions(chosen, DEFAULT.settings) == [{"delta": (2, 3.6)}]


@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.9, 1])
def test_the_regions_hold_exactly_the_chosen_settings(share):
    rng = np.random.default_rng(0)
    chosen = {setting for setting in DEFAULT.settings if rng.random() < share}
    covered = set()
    for region in covering_regions(chosen, DEFAULT.settings):
        covered.update(itertools.product(*(DEFAULT.values | region).values()))
    assert covered == chosen


def with_rounds(delta, rounds):
    """Twenty networks that take `rounds(printed, seed)` rounds."""
    rows = [
        (target.game, seed, p_max, True, rounds(printed, seed))
        for target, printed_at in PRINTED_ROUNDS.items()
        for p_max, printed in printed_at.items()
        for seed in range(20)
    ]
    runs = pd.DataFrame(rows, columns=["solver", "seed", "scenario.p_max_dbw", "valid", "iterations"])
    return Samples(DEFAULT, Setting(delta, 0.1, -84), {"mean": runs})


def test_the_closest_setting_owes_nothing_to_a_game_that_never_settled_or_to_a_few_networks():
    def cycling(printed, seed):
        if printed < 35:
            return printed
        # With the limit counted as rounds, the mean would be the printed 35.11.
        return MOST_ROUNDS if seed == 0 else 10.64

    fits = ranked_fits(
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


def test_the_worst_entry_is_the_farthest_by_ratio_and_one_with_no_rounds_is_no_match():
    factors = {5.42: 1.9, 9.23: 0.5, 12.36: NAN, 35.11: 0.79}
    fitted = with_rounds(1, lambda printed, _: printed * factors.get(printed, 1.19))
    match = table_match(TableFit(0.3, fitted.setting, retries=False), fitted)
    assert (match.entries, match.close_entries) == (8, 4)
    assert match.worst == pytest.approx((4.615, 9.23), abs=1e-12)


@pytest.mark.parametrize(("distance", "rounds"), [(math.inf, 3), (0.3, NAN), (0.3, MOST_ROUNDS)])
def test_there_is_no_match_if_the_search_or_the_new_networks_have_no_settled_games(distance, rounds):
    fitted = with_rounds(1, lambda *_: rounds)
    assert table_match(TableFit(distance, fitted.setting, retries=False), fitted) is None


def test_a_stall_leaves_out_invalid_answers_and_knows_if_the_optimum_is_proven():
    columns = ["seed", "scenario.p_max_dbw", "valid", "start_cost", "cost", "best_cost", "bound_gap"]
    rows = [
        (0, -40, False, NAN, NAN, NAN, NAN),
        (0, -10, True, 4, 2, 1, 0),
        (1, -10, True, 6, 4, 3, 0.01),
        (2, -10, False, 90, 80, 1, 0),
    ]
    runs = pd.DataFrame(rows, columns=columns).assign(solver=MBI, slots=NAN)
    (stall,) = stalls(Samples(DEFAULT, DEFAULT.figures_setting, {"max": runs}))
    assert (stall.p_max, stall.optima_are_proven) == (-10, False)
    assert (stall.start_gap, stall.final_gap) == pytest.approx((1.5, 0.5), abs=1e-12)
