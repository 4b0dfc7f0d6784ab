"""Everything that weakens the results."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from wattwait.harness.judging.gaps import WITHDRAWN
from wattwait.models.status import Status
from wattwait.reports import wording as say
from wattwait.reports.bounds.looseness import unfinished_proofs, weak_bounds
from wattwait.reports.intervals import FEWEST_DRAWS
from wattwait.reports.values.sample import value_samples
from wattwait.reports.values.sentences import weaknesses
from wattwait.reports.view import View


def alerts(view: View) -> Iterator[str]:
    """What a reader must know before anything else. Narrowing the report hides none of it."""
    runs = view.results.runs
    if runs["withdrawn"].any():
        yield f"{WITHDRAWN} Affected: {say.listed(runs.loc[runs['withdrawn'], 'instance'].unique())}."
    if pending := int((runs["status"] == Status.PENDING).sum()):
        yield f"The study is unfinished: {pending:,} of {len(runs):,} runs are pending. Its command continues it."
    else:
        yield from unfinished_proofs(view)


def caveats(view: View) -> Iterator[str]:
    runs, manifest = view.runs, view.results.manifest
    if view.narrowed:
        yield (
            f"This report covers {len(runs):,} of the study's {len(view.results.runs):,} runs. "
            "Bounds and best points come from all."
        )
    yield from _infeasible(view)
    yield from declined(view)
    yield from shortfalls(view.counted, view.counted["status"] != Status.SOLVED)
    yield from weak_bounds(view)
    for sample in value_samples(view):
        yield from weaknesses(sample)
    claimed = view.counted[view.counted["overclaimed"]]
    for solver, own in claimed.groupby("solver", sort=False):
        yield (
            f"{solver} claimed a lower bound above a valid cost in {say.plural(len(own), 'run')}. "
            "Claimed bounds are never used."
        )
    if 0 < (draws := view.counted["draw"].nunique()) < 20:
        yield (
            f"With {say.plural(draws, 'independent network')}, intervals are "
            f"{'not given' if draws < FEWEST_DRAWS else 'rough'}. Use more seeds for a paper."
        )
    if manifest["study"]["csi_error"]:
        yield (
            f"Solvers saw gains with errors of up to ±{say.percent(manifest['study']['csi_error'])}, "
            "and are priced on the true ones."
        ) + " Agents measure the true SINRs, so only their own α and φ are wrong." * bool(runs["is_agent"].any())
    if manifest["study"]["warm_start"]:
        yield "Runs started from their answers at the previous sweep point, so their times are no fair comparison."
    if any(machine.get("jobs", 1) > machine["cores"] for machine in manifest["machines"]):
        yield "More jobs ran than there are cores, so the runtimes are too long."
    if len({machine["processor"] for machine in manifest["machines"]}) > 1:
        yield "The runs were timed on different processors, so their runtimes do not compare."


def shortfalls(runs: Any, is_short: Any) -> Iterator[str]:
    for (solver, status), own in runs[is_short].groupby(["solver", "status"], sort=False):
        total = int((runs["solver"] == solver).sum())
        yield (
            f"{solver}: {len(own):,} of {say.plural(total, 'run')} ended {status}. "
            f"The first says: {own['message'].iloc[0][:300]}"
        )


def _infeasible(view: View) -> Iterator[str]:
    """A network may be infeasible only on the problems that need stable queues."""
    runs, problems = view.runs, defaultdict(list)
    for name, own in runs[~runs["feasible"]].groupby("problem", sort=False):
        problems[frozenset(own["position"])].append(name)
    for positions, names in problems.items():
        where = f" on {say.listed(names)}" * (len(names) < runs["problem"].nunique())
        yield (
            f"{len(positions):,} of {say.plural(runs['position'].nunique(), 'network')} are infeasible{where}, "
            "and are left out of the statistics."
        )


def declined(view: View, *, with_reason: bool = True) -> Iterator[str]:
    for (solver, reason), own in view.declined.drop_duplicates(["problem", "solver"]).groupby(
        ["solver", "message"], sort=False
    ):
        names = own["problem"].unique()
        yield (
            f"{solver} does not take the problem{'s' * (len(names) > 1)} {say.listed(names)} on these networks, "
            "and is left out there." + f" It says: {reason[:300]}" * with_reason
        )
