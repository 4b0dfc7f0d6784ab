"""What the methods text says of how the bounds were obtained."""

from collections.abc import Iterator
from typing import Any

from wattwait.harness.judging.gaps import PROVEN
from wattwait.models.bound_source import HOW_PROVEN
from wattwait.models.status import Status
from wattwait.reports import wording as say
from wattwait.reports.view import View


def bound_sources(view: View) -> Iterator[str]:
    """Network by network, since the same problem takes another proof on another one."""
    for name, cases in view.cases.groupby("problem", sort=False):
        if (bounded := cases[cases["lower_bound"].notna()]).empty:
            yield f"On {name} no bound was proven."
            continue
        counts = {way: (bounded["bound_source"] == source).sum() for source, way in HOW_PROVEN.items()}
        how = " and ".join(f"{way} on {count:,}" for way, count in counts.items() if count)
        yield (
            f"On {name} a bound was proven {how} of {say.plural(len(cases), 'network')}, "
            f"and it is within {say.number(PROVEN)} of the best point on {(cases['bound_gap'] <= PROVEN).sum():,}."
        )
        yield from _searches(cases[cases["search_status"].notna()])
    if (view.cases["bound_gap"] > PROVEN).any():
        yield "Where it is looser, the true gap lies between the gap to the best known point and that to the bound."


def _searches(cases: Any) -> Iterator[str]:
    # The search that a study runs by default answers no request, and so has no gap or seconds on record.
    short = cases[cases["search_gap"].isna() & (cases["search_status"] != Status.UNSUPPORTED)]
    if not short.empty:
        yield (
            f"On {len(short):,} of them wattwait tried a short branch-and-bound search, charged to no solver, toward a "
            f"gap of {say.number(PROVEN)} within a fixed amount of work, and reached it on "
            f"{(short['bound_gap'] <= PROVEN).sum():,}."
        )
    for (gap, seconds), own in cases.groupby(["search_gap", "search_seconds"]):
        reached = (own["bound_gap"] <= gap).sum()
        yield (
            f"On {len(own):,} of them wattwait ran its own branch and bound, charged to no solver, toward a gap of "
            f"{say.gap(gap)} for at most {say.duration(seconds)} each, and reached it on {reached:,}."
        )
