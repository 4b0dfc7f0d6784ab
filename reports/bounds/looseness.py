"""Bounds that are loose or missing, proofs that fell short, and the command that narrows the gaps."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from wattwait.harness.judging.gaps import PROVEN
from wattwait.harness.judging.phrases import at_most
from wattwait.harness.judging.request import CAN_GO_ON, NOTHING_TO_PROVE, ProofRequest, next_request, request_of
from wattwait.models.status import ERRORS, Status
from wattwait.reports import wording as say
from wattwait.reports.view import View


class Advice(NamedTuple):
    sentence: str
    command: str = ""


def tolerance(view: View) -> float:
    """The gap within which the reader wants to know the optimum."""
    request = _request(view)
    return max(request.gap, PROVEN) if request else PROVEN


def is_within_tolerance(view: View, runs: Any) -> bool:
    return bool((runs["bound_gap"] <= tolerance(view)).all())


def within_tolerance(view: View) -> str:
    gap = tolerance(view)
    return f"within the {say.asked_gap(gap)} asked for" if gap > PROVEN else f"within {say.number(PROVEN)}"


def unfinished_proofs(view: View) -> Iterator[str]:
    if request := _request(view):
        short = _short_of(request, view.results.runs.drop_duplicates(["position", "problem"]))
        if count := int(_is_pending(short).sum()):
            yield f"The study is unfinished: it lacks {say.plural(count, 'proof')}. Its command continues it."


def weak_bounds(view: View) -> Iterator[str]:
    request = _request(view)
    for name, cases in view.cases.groupby("problem", sort=False):
        count, most_is_best = say.plural(len(cases), "network"), view.problems[name].most_is_best
        loose = cases[cases["bound_gap"] > tolerance(view)]
        # A search that fell short has a sentence of its own.
        if len(loose := loose[_is_pending(loose)] if request else loose):
            effect = "the optimum may lie above the best known point" if most_is_best else "gaps are given as ranges"
            yield (
                f"On {name} the bound is loose on {len(loose):,} of {count}, by up to "
                f"{at_most(loose['bound_gap'].max())}, so {effect}. {_reason(loose)}"
            ).strip()
        if len(unproven := cases[cases["lower_bound"].isna() & ~cases["withdrawn"]]):
            effect = "shares are of the best known point" if most_is_best else "gaps there are to the best known point"
            text = f"On {name} nothing is proven on {len(unproven):,} of {count}, so {effect}."
            yield " ".join(filter(None, (text, _reason(unproven), NOTHING_TO_PROVE * bool(request))))
        if request:
            yield from _shortfalls(name, request, _short_of(request, cases), count)


def narrowing(view: View) -> Advice | None:
    """If a search could narrow any gap that is only a range, and wider than what was asked for."""
    request, cases = _request(view), view.cases
    # The search begins with the harness's own solve, so it declines the same networks.
    cases = cases[cases["lower_bound"].notna() & (cases["reference_status"] != Status.UNSUPPORTED)]
    cases = cases[cases["search_status"].isna() | cases["search_status"].isin(CAN_GO_ON)]
    if (loose := cases[~(cases["bound_gap"] <= (request.gap if request else PROVEN))]).empty:
        return None
    runs = view.results.runs
    is_spent = runs["reference_id"].isin(loose["reference_id"]) & (runs["status"] == Status.TIME_LIMIT)
    searched = loose.loc[loose["search_status"] == Status.TIME_LIMIT, "search_seconds"]
    spent = max([0.0, *searched, *runs.loc[is_spent & (runs["method"] == "global"), "seconds"].dropna()])
    wanted = next_request(loose["bound_gap"].fillna(float("inf")).max(), request, spent)
    if command := view.results.manifest.get("command"):
        sentence = "This continues the study and narrows the gaps. Run it where the study was started:"
        return Advice(sentence, shlex.join([*_writing_to(view.results.folder, command), *wanted.flags]))
    return Advice(f"To narrow the gaps, repeat the study with {wanted.keywords} (as flags, {' '.join(wanted.flags)}).")


def _writing_to(folder: Path, command: list[str]) -> list[str]:
    """The folder may have been copied or moved since the command ran."""
    at = command.index("--out") + 1
    is_same = Path(command[at]).resolve() == folder.resolve()
    return command if is_same else [*command[:at], str(folder.resolve()), *command[at + 1 :]]


def _request(view: View) -> ProofRequest | None:
    study = view.results.manifest["study"]
    return request_of(study.get("prove"), study.get("prove_seconds"))


def _short_of(request: ProofRequest, cases: Any) -> Any:
    return cases[cases["lower_bound"].notna() & ~(cases["bound_gap"] <= request.gap)]


def _is_pending(short: Any) -> Any:
    """A search that reached its gap was for an earlier, looser request, and the short search was for none."""
    status = short["search_status"]
    return status.isna() | status.isin([Status.PENDING, Status.SOLVED]) | _ran_out_of_work(short)


def _ran_out_of_work(cases: Any) -> Any:
    """Only the short search that a study runs by default is limited by its work."""
    return cases["search_status"] == Status.ITERATION_LIMIT


def _shortfalls(name: str, request: ProofRequest, short: Any, count: str) -> Iterator[str]:
    for status, own in short[~_is_pending(short)].groupby("search_status", sort=False):
        widest = own["bound_gap"].max()
        reached = f", where up to {at_most(widest)} is left" if widest > 0 else ""
        yield (
            f"On {name} the gap of {say.asked_gap(request.gap)} that was asked for is not proven on {len(own):,} of "
            f"{count}{reached}. {own['search_message'].iloc[0][:300]}"
        ) + " --retry-failed tries again." * (status in ERRORS)


def _reason(cases: Any) -> str:
    """Why the harness's own solve and its short search gave no better bound, unless --prove has since replaced it."""
    if not (searched := cases[_ran_out_of_work(cases)]).empty:
        return f"{searched['search_message'].iloc[0]} --prove searches for longer."
    messages = cases.loc[cases["search_status"].isna(), "reference_message"].dropna()
    return str(next(filter(None, messages), ""))
