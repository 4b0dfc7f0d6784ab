"""The gap against rounds and against messages, and runs that do not come to rest."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wattwait.harness.judging.gaps import GAP_FLOOR
from wattwait.harness.storage.rounds import as_rounds
from wattwait.reports.drawing.chart import Axis, Chart, Panel
from wattwait.reports.facts.agents import endings_of
from wattwait.reports.figures.charts import outage_notes, problem_chart
from wattwait.reports.figures.references import BOTH_ENDS, LEAST_GAP, MOST_GAP, PROVEN_GAP, TRUE_GAP, proof_precision
from wattwait.reports.samples.curves import counts_to_draw, gap_curve
from wattwait.reports.samples.endings import UNSTEADY, RunEnding
from wattwait.reports.samples.problem import Sample
from wattwait.reports.samples.rounds import RoundSample, median_gains, round_samples
from wattwait.reports.samples.variants import IMPAIRMENTS, lines_along
from wattwait.reports.statistics import evenly_picked
from wattwait.reports.typesetting.prose import paragraph, part_of
from wattwait.reports.view import View
from wattwait.reports.wording.agents import ending_counts
from wattwait.reports.wording.notes import SPREAD, rounds_gap_note, signalling_note
from wattwait.reports.wording.steps import pooling
from wattwait.reports.wording.titles import titles_of

CENTRAL = "gains that a central solver collects"
_MOST_CURVES = 4
"""In one panel. More bands than that cannot be told apart."""
_MOST_PANELS = 5
_LAST_ROUNDS = 40


class _Content(NamedTuple):
    """What one panel shows."""

    title: str
    solvers: list[str]
    column: str = "gaps"


def rounds_gap_axis(sample: RoundSample) -> Axis:
    return PROVEN_GAP if sample.whole.is_proven else Axis("gap to best known", "gap")


def progress_figures(view: View, whole: Sample) -> Iterator[Chart]:
    """Yield the figures of a problem's distributed runs."""
    sample = round_samples(view).get(whole.problem.name)
    if sample is None:
        return
    yield _progress(view, sample, "rounds")
    # Where nobody announces anything, there is no axis to draw on.
    if any(sent[-1] for sent in sample.runs["sent"]):
        yield _progress(view, sample, "messages")
    if sample.runs["ending"].isin(UNSTEADY).any():
        yield _unsteady(view, sample)


def _progress(view: View, sample: RoundSample, effort: str) -> Chart:
    """Return the median gap against "rounds" or "messages"."""
    runs = sample.runs
    by_messages = effort == "messages"
    spent = runs["sent"] if by_messages else runs["gaps"].map(lambda gaps: np.arange(1.0, len(gaps) + 1))
    central = median_gains(runs) if by_messages and runs["gains"].notna().any() else None
    least, most = _extent(spent, central)
    contents = _contents(view, sample)

    parts = []
    for number, content in enumerate(contents, start=1):
        for solver in content.solvers:
            own = sample.of(solver)
            own_spent = list(spent[own.index])
            curve = gap_curve(list(own[content.column]), own_spent, counts_to_draw(own_spent, least, most))
            curve = curve[curve["x"] <= max(_known_until(own, spent), curve["x"].min())]
            parts.append(pd.DataFrame({"panel": str(number), "series": solver, **curve}))
    if central is not None:
        parts.append(pd.DataFrame({"panel": "", "series": CENTRAL, "x": [central]}))

    shown = list(dict.fromkeys(solver for content in contents for solver in content.solvers))
    has_both_ends = any(content.column == "proven_gaps" for content in contents)
    y = TRUE_GAP if has_both_ends else rounds_gap_axis(sample)
    precision = proof_precision(view, runs, y)
    return problem_chart(
        view,
        sample.whole.problem,
        name=f"gap-{effort}",
        title=f"gap against {effort}",
        caption=paragraph(*_caption(view, sample, shown, by_messages=by_messages, has_both_ends=has_both_ends)),
        data=pd.concat(parts),
        x=Axis("messages (numbers announced)" if by_messages else "rounds", "log"),
        panels=[Panel(str(number), y, content.title, precision) for number, content in enumerate(contents, start=1)],
        kind="spread",
        notes={solver: _legend_notes(sample.of(solver), by_messages=by_messages) for solver in shown},
        upright=None if central is None else CENTRAL,
    )


def _extent(spent: Any, central: float | None) -> tuple[int, int]:
    """Return a range of x, of a factor of 2 or more, that holds the runs and the central solver's gains."""
    values = [own[own > 0] for own in spent]
    if central is not None:
        values.append(np.array([central]))
    all_values = np.concatenate(values)
    return math.floor(all_values.min()), math.ceil(max(all_values.max(), 2 * all_values.min()))


def _known_until(runs: Any, spent: Any) -> float:
    """Return where limits have cut off over half of these runs. Past that, a level line would pass for a floor."""
    ends = []
    for index, ending in runs["ending"].items():
        is_cut_off = ending not in (RunEnding.SETTLED, RunEnding.BROKEN)
        total = spent[index][-1]
        # A run that announces nothing has no place on the axis of messages, and so no end there.
        ends.append(total if is_cut_off and total else math.inf)
    return float(sorted(ends)[len(ends) // 2])


def _contents(view: View, sample: RoundSample) -> list[_Content]:
    """Return the panels, with few enough solvers in each to tell them apart. A sweep's curves stay together."""
    solvers = sample.solvers
    if len(solvers) <= _MOST_CURVES:
        if sample.whole.has_two_ends:
            return [_Content(LEAST_GAP, solvers), _Content(MOST_GAP, solvers, "proven_gaps")]
        return [_Content("", solvers)]

    # With several panels already, a second one for each would not fit a page.
    groups: list[_Content] = []
    ungrouped = solvers
    for option in IMPAIRMENTS:
        lines = lines_along(view, ungrouped, option)
        for line in lines:
            # The legend has the full names, so the title needs one only to tell this line from another.
            title = titles_of(view).heading(line.label) if len(lines) > 1 else f"by {option}"
            groups.append(_Content(title, list(line.values)))
            ungrouped = [solver for solver in ungrouped if solver not in line.values]
    if ungrouped:
        groups.insert(0, _Content("", ungrouped))
    contents = []
    for group in groups:
        pieces = np.array_split(range(len(group.solvers)), math.ceil(len(group.solvers) / _MOST_CURVES))
        contents += [_Content(group.title, [group.solvers[index] for index in piece]) for piece in pieces]
    return evenly_picked(contents, _MOST_PANELS)


def _caption(
    view: View, sample: RoundSample, shown: list[str], *, by_messages: bool, has_both_ends: bool
) -> Iterator[str]:
    runs = sample.runs
    networks = len(sample.whole.cases)
    yield SPREAD
    yield f"A run that has stopped keeps its last gap, and a point that is not valid counts as ∞ (n = {networks:,})."
    yield "A line ends where a limit has cut off over half of its runs."
    if has_both_ends:
        yield f"The optimum is not proven on {part_of(sample.unproven, networks, 'network')}. {BOTH_ENDS}"
        yield "A gap is optimum / value − 1." if sample.whole.problem.most_is_best else ""
    else:
        yield rounds_gap_note(sample)
    yield pooling(view, runs)
    if by_messages:
        yield "A method that announces nothing is level at its last gap."
    if by_messages and runs["gains"].notna().any():
        median = "the median number" if runs["gains"].nunique() > 1 else "the number"
        yield f"The upright line is {median} of gains that a central solver would collect."
    hidden = [solver for solver in sample.solvers if solver not in shown]
    if hidden:
        yield f"It has no room for {titles_of(view).phrases(hidden)}, which `report --solver` can pick."
    yield signalling_note(view, runs)


def _legend_notes(runs: Any, *, by_messages: bool) -> list[str]:
    notes = []
    if by_messages and not any(sent[-1] for sent in runs["sent"]):
        notes.append("no messages")
    notes += ending_counts(ended for ended in endings_of(runs) if ended.ending in UNSTEADY)
    return [*notes, *outage_notes(runs)]


def _unsteady(view: View, sample: RoundSample) -> Chart:
    """Return the end of single runs, since a median over networks can hide what each of them does."""
    unsteady = sample.runs[sample.runs["ending"].isin(UNSTEADY)].sort_values(["swing", "last_gap"], kind="stable")
    typical = pd.concat(own.iloc[[len(own) // 2]] for _, own in unsteady.groupby("solver"))
    shown = typical.sort_values("swing", ascending=False, na_position="first").head(_MOST_CURVES).sort_index()
    parts = []
    for run, stored in zip(shown.itertuples(), view.results.arrays("rounds", shown["run_id"]), strict=True):
        assert stored is not None
        parts.append(_last_rounds(run, "gap", run.gaps))
        parts.append(_last_rounds(run, "change", as_rounds(stored).change))
    caption = paragraph(
        f"The last {_LAST_ROUNDS} rounds of one run of each solver that oscillates or diverges.",
        "It is the middle one of those runs by its swing, and the CSV names its network.",
        "A cycle can keep the cost constant, and then shows only in the change of the powers.",
        rounds_gap_note(sample),
        f"It shows the {len(shown)} that swing most, of {len(typical)} solvers." if len(shown) < len(typical) else "",
    )
    return problem_chart(
        view,
        sample.whole.problem,
        name="unsettled",
        title="runs that do not settle",
        caption=caption,
        data=pd.concat(parts),
        x=Axis("rounds from the end of the run", "linear"),
        panels=[Panel("gap", rounds_gap_axis(sample)), Panel("change", Axis("largest change of a power", "gap"))],
        kind="spread",
        notes={run.solver: [run.ending] for run in shown.itertuples()},
    )


def _last_rounds(run: Any, panel: str, values: Any) -> Any:
    rounds = np.arange(1, len(values) + 1)[-_LAST_ROUNDS:]
    points = {"x": rounds - len(values), "y": np.maximum(values[-_LAST_ROUNDS:], GAP_FLOOR), "round": rounds}
    return pd.DataFrame({"panel": panel, "series": run.solver, **points, "instance": run.instance})
