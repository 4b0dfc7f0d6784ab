"""Choosing which finished labels to reuse. They are in the journal, where a command that was cut short left them.

A user's code may give other answers now than it did then. So a command's rows are reused only if all that it read is
unchanged, and if a few of them come out the same when they are labelled again.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np

from wattwait.harness.stacks.journal import Journal
from wattwait.harness.stacks.labels import STATUSES, FinishedRows
from wattwait.harness.user_code.inputs import current_digest
from wattwait.harness.user_code.spot_checks import WHY_ANSWERS_DIFFER, StoredAnswer, chosen_for_checks
from wattwait.models.status import ERRORS, Status
from wattwait.models.support.arrays import Indices
from wattwait.models.support.errors import warn

_BROKEN = (*ERRORS, Status.MEMORY_LIMIT)
"""The cause may have been the machine's, such as a full disk, so rows with these statuses are tried again."""
_BROKEN_CODES = [STATUSES.index(status) for status in _BROKEN]

Relabel = Callable[[Indices], Any]
"""It labels the networks at these places again, and returns their rows in the same order."""


def reusable_batches(journal: Journal, relabel: Relabel | None) -> Iterator[FinishedRows]:
    """Yield the rows that are sound and current. `relabel` is None if no code of a user's had a part in them."""
    # Several commands may have read the same file, which is then hashed only once.
    digest_of = cache(current_digest)
    for command_id in journal.earlier_commands():
        batches = [_without_broken(batch) for batch in journal.batches(command_id)]
        changed = _changed_inputs(batches, digest_of)
        if changed:
            warn(f"{changed[0]} has changed or gone, so the rows that read it are labelled again.")
        elif relabel and not _passes_spot_checks(batches, relabel):
            warn(f"A finished row came out differently now, so all are labelled again. {WHY_ANSWERS_DIFFER}")
        else:
            yield from batches


def _without_broken(batch: FinishedRows) -> FinishedRows:
    is_broken = np.isin(batch.rows["status"], _BROKEN_CODES)
    examples = {status: example for status, example in batch.examples.items() if status not in _BROKEN}
    return batch._replace(rows=batch.rows[~is_broken], examples=examples)


def _changed_inputs(batches: list[FinishedRows], digest_of: Callable[[str], str]) -> list[str]:
    """Return the sorted names of the files and environment variables that are not what these batches read."""
    changed = set()
    for batch in batches:
        changed |= {name for name, digest in batch.inputs.items() if digest_of(name) != digest}
    return sorted(changed)


def _passes_spot_checks(batches: list[FinishedRows], relabel: Relabel) -> bool:
    """Label a few of the rows again, and tell whether they all come out as before."""
    rows = np.concatenate([batch.rows for batch in batches])
    if len(rows) == 0:
        return True
    statuses = [STATUSES[code] for code in rows["status"]]
    # The checks would be spread over the sizes of network, but a stack has only one.
    old_rows = rows[chosen_for_checks(statuses, sizes=[None for _ in statuses])]
    new_rows = relabel(old_rows["index"])
    return all(_answer_in(old).agrees_with(_answer_in(new)) for old, new in zip(old_rows, new_rows, strict=True))


def _answer_in(row: Any) -> StoredAnswer:
    status = STATUSES[row["status"]]
    if np.isnan(row["power"]).all():
        return StoredAnswer(status, None)
    return StoredAnswer(status, np.append(row["power"], row["value"]))
