"""What the paper's Section V says about each figure, in our words, and the test that each statement gets."""

from collections.abc import Iterator
from typing import Any

from wattwait.reports.paper.samples import Samples, on_common_seeds
from wattwait.reports.paper.studies import LOOSE, LOOSE_ERRORS, MBI, PRINTED_ROUNDS, STRICT, STRICT_ERRORS
from wattwait.reports.paper.verdicts import ABOVE, BELOW, NEAR, NOT_ABOVE, Claim, Test, differences, trend

_LOW, _HIGH = -40, -10
Claims = Iterator[tuple[str, list[Test]]]
_GAMES = {"(a)": STRICT, "(b)": LOOSE}


def all_claims(samples: Samples) -> list[Claim]:
    figures = enumerate((_cost, _parts, _fairness, _power, _metrics, _errors), 1)
    parts = {f"Fig. {number}": part for number, part in figures} | {"Table I": _rounds}
    return [Claim(subject, *claim) for subject, part in parts.items() for claim in part(samples)]


def _against_games(samples: Samples, column: str, allowed: tuple[float, float], study: str = "mean") -> list[Test]:
    centralized = samples.get(MBI, column, study)
    return [
        test
        for name, game in _GAMES.items()
        for test in differences(f"(c) over {name}", centralized, samples.get(game, column, study), allowed)
    ]


def _strict_over_loose(samples: Samples, column: str, allowed: tuple[float, float], at: list[int] | None) -> list[Test]:
    return differences("(a) over (b)", samples.get(STRICT, column), samples.get(LOOSE, column), allowed, at)


def _cost(samples: Samples) -> Claims:
    yield "At high Pmax the stricter θ costs more.", _strict_over_loose(samples, "cost", ABOVE, [_HIGH])
    yield "At low Pmax the two games cost about the same.", _strict_over_loose(samples, "cost", NEAR, [_LOW])
    served = [
        Test(f"links at θ in {name} at {_HIGH} dBW", samples.get(game, "qos_met")[_HIGH], (0.95, 2))
        for name, game in _GAMES.items()
    ]
    yield "At high Pmax the links meet θ (we ask for 95% of them).", served
    rising = trend("(a)", samples.get(STRICT, "cost"), -15, _HIGH, ABOVE)
    yield "Meeting θ makes the cost rise again at high Pmax.", rising
    yield "The centralized method costs less than both games.", _against_games(samples, "cost", BELOW)


def _parts(samples: Samples) -> Claims:
    yield "The centralized method uses the least energy.", _against_games(samples, "energy", BELOW)
    yield "At high Pmax the stricter θ uses more energy.", _strict_over_loose(samples, "energy", ABOVE, [_HIGH])
    similar = _strict_over_loose(samples, "delay", NEAR, None) + _against_games(samples, "delay", NEAR)
    yield "All three have similar delay.", similar
    yield "At ρ = 1 the centralized method has more delay than the games.", _against_games(samples, "delay", ABOVE)
    yield "At ρ = 10 it does not.", _against_games(samples, "delay", NOT_ABOVE, "rho-10")
    larger = differences("energy over ρ·delay", samples.get(MBI, "energy"), samples.get(MBI, "delay"), ABOVE)
    yield "At ρ = 1 energy is the larger part of the cost.", larger


def _fairness(samples: Samples) -> Claims:
    narrowing, equal = [], []
    for name, game in _GAMES.items():
        most, least = samples.get(game, "most_link_cost"), samples.get(game, "least_link_cost")
        narrowing += trend(f"the spread of link costs in {name}", most - least, _LOW, _HIGH, BELOW)
        equal += differences(f"dearest over cheapest link in {name}", most, least, NEAR, [_HIGH])
    yield "The links' costs draw together as Pmax grows.", narrowing
    yield "With enough power all links have about the same cost.", equal


def _power(samples: Samples) -> Claims:
    yield "At high Pmax the stricter θ sends more power.", _strict_over_loose(samples, "mean_power", ABOVE, [_HIGH])
    yield "The centralized method sends the least power.", _against_games(samples, "mean_power", BELOW)


def _relative_change(first: Any, second: Any) -> Any:
    a, b = on_common_seeds({0: first, 1: second}).values()
    return (a / b - 1).abs()


def _metrics(samples: Samples) -> Claims:
    similar, closer = [], []
    for column, name in (("cost_mean", "(26)"), ("cost_max", "(27)")):
        on_mean, on_max = samples.get(MBI, column), samples.get(MBI, column, "max")
        similar += differences(f"cost {name}, minimising (27) over minimising (26)", on_max, on_mean, NEAR)
        closer += trend(f"the difference in cost {name}", _relative_change(on_max, on_mean), _LOW, _HIGH, BELOW)
    yield "Minimising either cost gives similar values of both.", similar
    yield "They are closer at high Pmax.", closer


def _errors(samples: Samples) -> Claims:
    robust, at_low_power, effects = [], [], []
    for name, exact, noisy in (("θ = 0.999", STRICT, STRICT_ERRORS), ("θ = 0.99", LOOSE, LOOSE_ERRORS)):
        robust += differences(
            f"with errors over without, {name},", samples.get(noisy, "cost"), samples.get(exact, "cost"), NEAR
        )
        effects.append(_relative_change(samples.get(noisy, "cost"), samples.get(exact, "cost")))
        at_low_power += trend(f"the errors' effect at {name}", effects[-1], _LOW, _HIGH, ABOVE)
    yield "The game's cost is robust to errors of 30%.", robust
    yield "It is more robust at low Pmax.", at_low_power
    effects = [effect.loc[effects[0].index.intersection(effects[1].index)] for effect in effects]
    stricter = differences("the effect in (a) over (b)", effects[0], effects[1], BELOW, [_HIGH])
    yield "At high Pmax it is more robust with the stricter θ.", stricter


def _rounds(samples: Samples) -> Claims:
    growing, printed = [], []
    for name, game in _GAMES.items():
        rounds = samples.get(game, "iterations")
        growing += trend(f"rounds of {name}", rounds, _LOW, _HIGH, ABOVE)
        for p_max, value in PRINTED_ROUNDS[game].items():
            printed.append(Test(f"ours over printed for {name} at {p_max} dBW", rounds[p_max] / value - 1, (-0.2, 0.2)))
    yield "The game takes more rounds at high Pmax.", growing
    slower = _strict_over_loose(samples, "iterations", ABOVE, [-20, _HIGH])
    yield "At high Pmax it takes more rounds with the stricter θ.", slower
    yield "Our rounds are within 20% of the printed ones.", printed
