"""The constraints that bind, and what each one costs, in words."""

import math
from collections.abc import Iterator

import click
import numpy as np

from wattwait.cli.shared import print_pairs
from wattwait.harness.judging.gaps import PROVEN
from wattwait.harness.judging.phrases import with_unit
from wattwait.harness.judging.result import Result, description_of
from wattwait.models.constraints.allowed import AllowedPowers
from wattwait.models.objectives.description import Description
from wattwait.models.support.arrays import Array

_MOST_LISTED = 4
_PER_DECIBEL = math.log(10) / 10


def print_prices(result: Result, allowed: AllowedPowers) -> None:
    if result.sensitivity is None:
        return
    found, problem, (_, limits, _) = result.sensitivity, description_of(result), allowed.budgets
    rows: list[tuple[str, str]] = []
    if "p_max" in found:
        names = [f"p_max of link {link}" for link in range(len(allowed.p_max))]
        rows += _rows(problem, "p_max", names, found["p_max"], allowed.p_max, " W")
    if "min_sinr" in found:
        # A link with no target has a slope too, but nothing that binds.
        slopes = found["min_sinr"] * allowed.targeted
        names = [f"{allowed.target_keys([k])} of link {k}" if slope else "" for k, slope in enumerate(slopes)]
        rows += _rows(problem, "target", names, slopes, allowed.target_sinr, "")
    slopes = np.hstack([found.get("p_total", []), found.get("budgets", [])])
    rows += _rows(problem, "budget", [allowed.budgets.name(row) for row in range(len(limits))], slopes, limits, " W")
    where = "the optimum" if result.gap is not None and result.gap <= PROVEN else "this local optimum"
    if not rows:
        return click.echo(f"\nNo constraint has a price at {where}.")
    click.echo(f"\nConstraints that bind at {where}, and what a small rise in each does")
    print_pairs(rows)


def _rows(
    problem: Description, kind: str, names: list[str], slopes: Array, limits: Array, unit: str
) -> Iterator[tuple[str, str]]:
    """The dearest first. A limit with no unit is an SINR."""

    def effect(slope: float, per: str) -> str:
        subject = "cost" if problem.has_queues else "value"
        return f"{'raises' if slope > 0 else 'lowers'} the {subject} by {with_unit(f'{abs(slope):.4g}', problem)} {per}"

    per_decibel = slopes * limits * _PER_DECIBEL
    binding = [row for row in np.argsort(-np.abs(per_decibel), kind="stable") if slopes[row]]
    for row in binding[:_MOST_LISTED]:
        limit = f"{limits[row]:.4g}{unit}" if unit else f"SINR {limits[row]:.4g}"
        per = f"per {unit.strip() or 'unit of SINR'}, or {abs(per_decibel[row]):.4g} per dB"
        yield f"{names[row]} ({limit})", effect(slopes[row], per)
    if len(binding) > _MOST_LISTED:
        yield f"every {kind} at once ({len(binding):,} bind)", effect(per_decibel.sum(), "per dB. --json gives each.")
