"""How a claim is judged."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from wattwait.reports import wording as say
from wattwait.reports.paper.samples import on_common_seeds
from wattwait.reports.statistics import estimate

HOLDS, FAILS, UNCLEAR = "holds", "does not hold", "cannot tell"
SIMILAR = 0.05
"""What we take the paper's 'similar' and 'robust' to mean."""

# A difference that is only rounding is no difference.
_TINY = 1e-9
ABOVE, BELOW, NOT_ABOVE, NEAR = (_TINY, math.inf), (-math.inf, -_TINY), (-math.inf, _TINY), (-SIMILAR, SIMILAR)


class Test(NamedTuple):
    """The mean of `values`, one per seed, should lie in `allowed`."""

    label: str
    values: Any
    allowed: tuple[float, float]


class Claim(NamedTuple):
    subject: str
    statement: str
    tests: list[Test]


class Verdict(NamedTuple):
    claim: Claim
    outcome: str
    evidence: list[str]


def differences(
    label: str, first: Any, second: Any, allowed: tuple[float, float], at: Iterable[int] | None = None
) -> list[Test]:
    """Paired by seed, relative to the second's mean, at each Pmax."""
    a, b = on_common_seeds({0: first, 1: second}).values()
    return [
        Test(f"{label} at {p_max} dBW", (a[p_max] - b[p_max]) / b[p_max].mean(), allowed) for p_max in at or a.columns
    ]


def trend(label: str, table: Any, start: int, end: int, allowed: tuple[float, float]) -> list[Test]:
    kept = table.dropna()
    return [Test(f"{label}, from {start} to {end} dBW", (kept[end] - kept[start]) / abs(kept[start].mean()), allowed)]


def verdict(claim: Claim) -> Verdict:
    """It holds if every interval lies in its range, and fails if any lies wholly outside. Together they cover 95%."""
    outcomes, evidence = [], []
    for test in claim.tests:
        found = estimate(test.values, "mean", level=1 - 0.05 / len(claim.tests))
        least, most = test.allowed
        inside, outside = least <= found.low and found.high <= most, found.high < least or found.low > most
        outcomes.append(HOLDS if inside else FAILS if outside else UNCLEAR)
        interval = f"{say.percent(found.value)} [{say.percent(found.low)}, {say.percent(found.high)}]"
        evidence.append(f"{test.label}: {interval}, n = {found.n:,}: {outcomes[-1]}.")
    return Verdict(claim, FAILS if FAILS in outcomes else UNCLEAR if UNCLEAR in outcomes else HOLDS, evidence)
