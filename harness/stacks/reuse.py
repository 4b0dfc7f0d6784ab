"""Which of the rows that earlier commands left in a journal a labelling may reuse."""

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
"""The cause may have been the machine's, such as a full disk, so these rows are tried again."""

Relabel = Callable[[Indices], Any]
"""It labels the networks at these places again, and returns their rows in the same order."""


def reusable_batches(journal: Journal, relabel: Relabel | None) -> Iterator[FinishedRows]:
    """Yield the rows that are sound and current. `relabel` is None if no code of a user's had a part in them."""
    digest_of = cache(current_digest)
    for command_id in journal.earlier_commands():
        batches = [_without_broken(batch) for batch in journal.batches(command_id)]
        read = {entry for batch in batches for entry in batch.inputs.items()}
        if changed := sorted(name for name, digest in read if digest_of(name) != digest):
            warn(f"{changed[0]} has changed or gone, so the rows that read it are labelled again.")
        elif relabel and not _repeats(np.concatenate([batch.rows for batch in batches]), relabel):
            warn(f"A finished row came out differently now, so all are labelled again. {WHY_ANSWERS_DIFFER}")
        else:
            yield from batches


def _without_broken(batch: FinishedRows) -> FinishedRows:
    is_broken = np.isin(batch.rows["status"], [code for code, status in enumerate(STATUSES) if status in _BROKEN])
    examples = {status: example for status, example in batch.examples.items() if status not in _BROKEN}
    return batch._replace(rows=batch.rows[~is_broken], examples=examples)


def _repeats(rows: Any, relabel: Relabel) -> bool:
    if not len(rows):
        return True
    statuses = [STATUSES[code] for code in rows["status"]]
    stored = rows[chosen_for_checks(statuses, sizes=[None] * len(rows))]
    pairs = zip(stored, relabel(stored["index"]), strict=True)
    return all(_answer_in(before).agrees_with(_answer_in(now)) for before, now in pairs)


def _answer_in(row: Any) -> StoredAnswer:
    has_powers = not np.isnan(row["power"]).all()
    return StoredAnswer(STATUSES[row["status"]], np.append(row["power"], row["value"]) if has_powers else None)
