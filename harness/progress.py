"""Showing a study's progress on stderr."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from wattwait.models.support.native import clock

Progress = Callable[[int, int], None]
"""Called with the runs finished and the runs planned."""

_LINE_SECONDS = 10.0


@contextmanager
def progress_display(*, quiet: bool = False) -> Iterator[Progress]:
    """A bar in a terminal. In a log file or a notebook, a line now and then."""
    if quiet:
        yield lambda done, total: None
    elif sys.stderr.isatty():
        from rich import progress as parts
        from rich.console import Console

        columns = (
            parts.BarColumn(),
            parts.MofNCompleteColumn(),
            "runs",
            parts.TimeElapsedColumn(),
            parts.TimeRemainingColumn(),
        )
        with parts.Progress(*columns, console=Console(stderr=True), refresh_per_second=2, redirect_stdout=False) as bar:
            task = bar.add_task("", total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
    else:
        due = 0.0

        def line(done: int, total: int) -> None:
            nonlocal due
            if clock() >= due or done == total:
                due = clock() + _LINE_SECONDS
                print(f"{done:,} of {total:,} runs finished", file=sys.stderr, flush=True)

        yield line
