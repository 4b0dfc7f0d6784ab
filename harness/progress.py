"""Showing progress on stderr: how many of a study's runs have finished, and how far a search's gap has fallen."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from wattwait.models.support.native import clock

QUIET_SECONDS = 1.0
"""A search shows nothing until it has run this long."""
_LINE_SECONDS = 10.0
"""Where there are no bars, a line is printed this often."""


class Tally(NamedTuple):
    """How far one stage of the work has got."""

    done: int
    total: int
    what: str = "runs"
    """What is counted, in the plural."""
    gaps: Sequence[float] = ()
    """The gaps of the searches that are under way."""


Progress = Callable[[Tally], None]
"""It is told each new tally."""


def has_viewer() -> bool:
    """Tell whether stderr is a terminal or a notebook."""
    return sys.stderr.isatty() or "ipykernel" in sys.modules


def tell_reuse(reused: int, total: int, what: str) -> None:
    """Say, in a script too, how much of the result an earlier command computed."""
    if reused:
        print(f"Reused {reused:,} of {total:,} {what}, which an earlier command had finished.", file=sys.stderr)


@contextmanager
def progress_display(*, quiet: bool = False) -> Iterator[Progress]:
    """Give a function that shows tallies: as bars in a terminal, and as a line now and then in a log or a notebook."""
    if quiet:
        yield lambda tally: None
    elif sys.stderr.isatty():
        with _progress_bars() as show:
            yield show
    else:
        yield _ProgressLines().show


@contextmanager
def gap_display(hint: str) -> Iterator[Callable[[float], None]]:
    """Give a function that shows a search's gap, on one line that is rewritten and in the end erased."""
    began = clock()
    is_seen = has_viewer()
    # Each text is padded to the longest so far, to cover what was there.
    width = 0

    def show(gap: float) -> None:
        nonlocal width
        if not is_seen:
            return
        seconds = clock() - began
        if seconds < QUIET_SECONDS:
            return
        text = f"Searching for {seconds:.0f} s{_gap_clause([gap])}. {hint}"
        width = max(width, len(text))
        print(f"\r{text.ljust(width)}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if width:
            # A terminal echoes Ctrl-C after the text, so that is erased too.
            blank = "".ljust(width + len("^C"))
            print(f"\r{blank}\r", end="", file=sys.stderr, flush=True)


@contextmanager
def _progress_bars() -> Iterator[Progress]:
    """Give a function that shows one bar for each thing that is counted."""
    from rich import progress as rich_progress
    from rich.console import Console

    display = rich_progress.Progress(
        rich_progress.BarColumn(),
        rich_progress.MofNCompleteColumn(),
        "{task.description}",
        rich_progress.TimeElapsedColumn(),
        rich_progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        refresh_per_second=2,
        redirect_stdout=False,
    )
    bars: dict[str, Any] = {}

    def show(tally: Tally) -> None:
        if tally.what not in bars:
            bars[tally.what] = display.add_task("", total=None)
        description = tally.what + _gap_clause(tally.gaps)
        display.update(bars[tally.what], completed=tally.done, total=tally.total, description=description)

    with display:
        yield show


class _ProgressLines:
    """Lines of progress: one when a stage begins, one when it ends, and one now and then in between."""

    def __init__(self) -> None:
        self._next_due = 0.0
        self._last_counted = ""

    def show(self, tally: Tally) -> None:
        begins = tally.what != self._last_counted
        ends = tally.done == tally.total
        if not (begins or ends or clock() >= self._next_due):
            return
        self._next_due = clock() + _LINE_SECONDS
        self._last_counted = tally.what
        text = f"{tally.done:,} of {tally.total:,} {tally.what} finished{_gap_clause(tally.gaps)}"
        print(text, file=sys.stderr, flush=True)


def _gap_clause(gaps: Sequence[float]) -> str:
    """Return a clause such as ", gap now 5%", or nothing if no search has a finite gap yet."""
    finite_gaps = [gap for gap in gaps if math.isfinite(gap)]
    if not finite_gaps:
        return ""
    name = "widest gap" if len(gaps) > 1 else "gap"
    return f", {name} now {100 * max(finite_gaps):,.4g}%"
