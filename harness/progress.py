"""Showing progress on stderr: a study's, and a search's."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from wattwait.models.support.native import clock

_LINE_SECONDS, QUIET_SECONDS = 10.0, 1.0


class Tally(NamedTuple):
    done: int
    total: int
    what: str = "runs"
    gaps: Sequence[float] = ()
    """Of the searches that are under way."""


Progress = Callable[[Tally], None]


def has_viewer() -> bool:
    """Whether stderr is a terminal or a notebook."""
    return sys.stderr.isatty() or "ipykernel" in sys.modules


def tell_reuse(reused: int, total: int, what: str) -> None:
    """Say, in a script too, how much of the result an earlier command computed."""
    if reused:
        print(f"Reused {reused:,} of {total:,} {what}, which an earlier command had finished.", file=sys.stderr)


@contextmanager
def progress_display(*, quiet: bool = False) -> Iterator[Progress]:
    """Bars in a terminal. In a log file or a notebook, a line now and then."""
    if quiet:
        yield lambda tally: None
    elif sys.stderr.isatty():
        from rich import progress as parts
        from rich.console import Console

        columns = (
            parts.BarColumn(),
            parts.MofNCompleteColumn(),
            "{task.description}",
            parts.TimeElapsedColumn(),
            parts.TimeRemainingColumn(),
        )
        with parts.Progress(*columns, console=Console(stderr=True), refresh_per_second=2, redirect_stdout=False) as bar:
            tasks: dict[str, Any] = {}

            def update(tally: Tally) -> None:
                if tally.what not in tasks:
                    tasks[tally.what] = bar.add_task("", total=None)
                text = tally.what + _under_way(tally.gaps)
                bar.update(tasks[tally.what], completed=tally.done, total=tally.total, description=text)

            yield update
    else:
        due, last = 0.0, ""

        def line(tally: Tally) -> None:
            nonlocal due, last
            if clock() >= due or tally.done == tally.total or tally.what != last:
                due, last = clock() + _LINE_SECONDS, tally.what
                text = f"{tally.done:,} of {tally.total:,} {tally.what} finished{_under_way(tally.gaps)}"
                print(text, file=sys.stderr, flush=True)

        yield line


@contextmanager
def gap_display(hint: str) -> Iterator[Callable[[float], None]]:
    """One line that is rewritten as a search's gap falls. A quick search shows nothing."""
    began, width, is_seen = clock(), 0, has_viewer()

    def show(gap: float) -> None:
        nonlocal width
        if is_seen and (seconds := clock() - began) >= QUIET_SECONDS:
            text = f"Searching for {seconds:.0f} s{_under_way([gap])}. {hint}"
            width = max(width, len(text))
            print(f"\r{text:<{width}}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if width:
            # Two more, for the ^C that a terminal echoes.
            print(f"\r{'':<{width + 2}}\r", end="", file=sys.stderr, flush=True)


def _under_way(gaps: Sequence[float]) -> str:
    widest = max(filter(math.isfinite, gaps), default=None)
    return "" if widest is None else f", {'widest ' * (len(gaps) > 1)}gap now {100 * widest:,.4g}%"
