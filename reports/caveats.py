"""Everything that weakens the results."""

from collections.abc import Iterator

from wattwait.harness.judging.gaps import WITHDRAWN
from wattwait.models.status import Status
from wattwait.reports import wording as say
from wattwait.reports.view import PROVEN, View


def alerts(view: View) -> Iterator[str]:
    """What a reader must know before anything else. Narrowing the report hides none of it."""
    runs = view.results.runs
    if runs["withdrawn"].any():
        yield f"{WITHDRAWN} Affected: {say.listed(runs.loc[runs['withdrawn'], 'instance'].unique())}."
    if pending := int((runs["status"] == Status.PENDING).sum()):
        yield f"The study is unfinished: {pending:,} of {len(runs):,} runs are pending. Its command continues it."


def caveats(view: View) -> Iterator[str]:
    runs, manifest = view.runs, view.results.manifest
    if view.narrowed:
        yield (
            f"This report covers {len(runs):,} of the study's {len(view.results.runs):,} runs. "
            "Bounds and best points come from all."
        )
    if infeasible := runs.loc[~runs["feasible"], "position"].nunique():
        yield (
            f"{infeasible:,} of {say.plural(runs['position'].nunique(), 'network')} are infeasible, "
            "and are left out of the statistics."
        )
    short = view.counted[view.counted["status"] != Status.SOLVED]
    for (solver, status), own in short.groupby(["solver", "status"], sort=False):
        total = int((view.counted["solver"] == solver).sum())
        yield (
            f"{solver}: {len(own):,} of {say.plural(total, 'run')} ended {status}. "
            f"The first says: {own['message'].iloc[0][:300]}"
        )
    cases = view.counted.drop_duplicates(["position", "problem"])
    if len(loose := cases[cases["bound_gap"] > PROVEN]):
        yield (
            f"In {len(loose):,} of {say.plural(len(cases), 'case')} the bound is loose, by up to "
            f"{say.gap(loose['bound_gap'].max())}, so gaps are given as ranges. "
            + ("More time for" if (view.results.runs["method"] == "global").any() else "Adding")
            + " the solver global tightens it."
        )
    if len(unproven := cases[cases["lower_bound"].isna() & ~cases["withdrawn"]]):
        reason = next(iter(unproven["reference_message"].dropna()), "")
        yield (
            f"In {len(unproven):,} of {say.plural(len(cases), 'case')} nothing is proven, "
            f"so gaps are only to the best known point. {reason}"
        ).strip()
    claimed = view.counted[view.counted["overclaimed"]]
    for solver, own in claimed.groupby("solver", sort=False):
        yield (
            f"{solver} claimed a lower bound above a valid cost in {say.plural(len(own), 'run')}. "
            "Claimed bounds are never used."
        )
    if 0 < (draws := view.counted["draw"].nunique()) < 20:
        yield (
            f"With {say.plural(draws, 'independent network')}, intervals are "
            f"{'not given' if draws < 5 else 'rough'}. Use more seeds for a paper."
        )
    if manifest["study"]["csi_error"]:
        yield (
            f"Solvers saw gains with errors of up to ±{say.percent(manifest['study']['csi_error'])}, "
            "and are priced on the true ones."
        )
    if manifest["study"]["warm_start"]:
        yield "Runs started from their answers at the previous sweep point, so their times are no fair comparison."
    if any(machine.get("jobs", 1) > machine["cores"] for machine in manifest["machines"]):
        yield "More jobs ran than there are cores, so the runtimes are too long."
    if len({machine["processor"] for machine in manifest["machines"]}) > 1:
        yield "The runs were timed on different processors, so their runtimes do not compare."
