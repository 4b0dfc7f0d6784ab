"""What the labels of rows and columns say for certain: which link or instance they mean, and which end of a link."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

from wattwait.files.variables import RECEIVERS, TRANSMITTERS

OTHER_END = {RECEIVERS: TRANSMITTERS, TRANSMITTERS: RECEIVERS}
ONE_END = "receivers or transmitters"
_ENDS = {
    **dict.fromkeys(("rx", "receiver", "receivers", "to"), RECEIVERS),
    **dict.fromkeys(("tx", "transmitter", "transmitters", "from"), TRANSMITTERS),
}
_GAIN_NAME = re.compile(r"(channel|path|link|power|csi)*(gains?|g|h|beta|csi|channel|value|coeff?(icient)?)(ij|kj)?")
_MOST_DIGITS = 40


def words_in(label: str) -> list[str]:
    """Return a label's words in lower case. Both txID and Tx_id give tx and id, and TXA gives tx and a."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])(?!(?<=d)B)|(?<=^[RT]X)(?=[A-Z]$)", " ", label[:200])
    return re.findall(r"[^\W\d_]+", spaced.lower())


def ends_in(label: str) -> list[str]:
    """Return the ends of a link that a label names, in their order."""
    return [_ENDS[word] for word in words_in(label) if word in _ENDS]


def nouns_in(label: str) -> list[str]:
    """Return the ends that a label names by a noun such as rx, rather than by to or from."""
    return [_ENDS[word] for word in words_in(label) if word in _ENDS and word not in ("to", "from")]


def end_of(labels: Iterable[str]) -> str | None:
    """Return the end that every label names, as tx1, tx2 and tx3 do."""
    named = {tuple(ends_in(pattern)) for pattern in patterns_of(labels)}
    if len(named) != 1:
        return None
    ends = set(named.pop())
    return ends.pop() if len(ends) == 1 else None


def is_gain_name(words: Sequence[str]) -> bool:
    return _GAIN_NAME.fullmatch("".join(words)) is not None


def pattern_of(label: str) -> str:
    """Return the label without its numbers, so that h_0_1 and h_2_10 have the same."""
    return re.sub(r"\d+", "#", label)


def patterns_of(labels: Iterable[str]) -> set[str]:
    return set(map(pattern_of, labels))


def numbers_of(labels: Iterable[str]) -> list[int] | None:
    """Return the number of each label, if all are like 3, 3.0 or tx3."""
    numbers = []
    for label in labels:
        number = _number_of(label)
        if number is None:
            return None
        numbers.append(number)
    return numbers


def _number_of(label: str) -> int | None:
    if len(label) > 200:
        return None
    if label.isdecimal():
        return int(label)
    if re.fullmatch(r"-?\d+([.,]\d*)?([eE]\+?\d\d?)?", label):
        value = float(label.replace(",", "."))
        return int(value) if value.is_integer() else None
    digits = re.findall(r"\d+", label)
    return int(digits[0]) if len(digits) == 1 else None


def identities_of(labels: Sequence[str]) -> list[Any]:
    """Return what sorts the labels. It is the same for 3, 3.0 and sample_3, and for 'Tx north' and 'Rx north'."""
    numbers = numbers_of(labels)
    if numbers is not None and len({re.sub(r"[\d.,]+([eE]\+?\d+)?|^-", "", label).lower() for label in labels}) == 1:
        return numbers
    try:
        return [float(label.replace(",", ".")) for label in labels]
    except ValueError:
        return [natural_order(_without_end(label)) for label in labels]


def _without_end(label: str) -> str:
    spaced = re.sub(r"^([RT]X)(?=[A-Z]$)", r"\1 ", label)
    parts = re.findall(r"[^\W\d_]+|\d+", spaced.lower())
    return " ".join(part for part in parts if part not in _ENDS) or label.lower()


def natural_order(name: str) -> str:
    """Return a key that sorts 2 before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(_MOST_DIGITS), name)


def counts_from(numbers: Sequence[Any] | None, *firsts: int) -> bool:
    """Tell whether the numbers run up in steps of 1 from one of `firsts`."""
    if not numbers:
        return False
    return any(list(numbers) == list(range(first, first + len(numbers))) for first in firsts)


def is_numbering(numbers: Sequence[Any] | None) -> bool:
    """Tell whether these are 0, 1, 2, ... or 1, 2, 3, ..., in any order."""
    return numbers is not None and counts_from(sorted(numbers), 0, 1)


def order_of(keys: Sequence[Any]) -> list[int]:
    """Return the places of the keys, from the least to the greatest."""
    return sorted(range(len(keys)), key=keys.__getitem__)


def pairs_in(labels: Sequence[str]) -> list[tuple[int, ...]]:
    """Return the two indices in each of labels such as h_0_1 or g12, if they make up a whole matrix."""
    links = math.isqrt(len(labels))
    if links < 2 or len(patterns_of(label.lower() for label in labels)) > 1:
        return []
    digits = [re.findall(r"\d{1,9}", label) for label in labels]
    is_compact = len(digits[0]) == 1
    pairs = [tuple(map(int, found[0] if is_compact else found)) for found in digits]
    if set(map(len, pairs)) != {2}:
        return []
    firsts, seconds = (sorted(set(side)) for side in zip(*pairs, strict=True))
    if len(firsts) != links or sorted(pairs) != list(product(firsts, seconds)):
        return []
    # The labels x10, x11, x20 and x21 are no pairs.
    if is_compact and not (firsts == seconds and is_numbering(firsts)):
        return []
    return pairs


def first_end(label: str) -> str | None:
    """Return which end the first index is in a label such as tx0_rx1 or 0->1.

    It is None for a label such as h_0_1, which names no end, and ONE_END for one such as bs0_ue1.
    """
    text = re.sub(r"<[-=]*|←", " from ", label)
    text = re.sub(r"[-=]*>|→", " to ", text)
    nouns = nouns_in(text)
    if len(set(nouns)) == 2:
        return nouns[0]
    parts = [words_in(part) for part in re.split(r"\d+", text)]
    before = parts[0]
    between = parts[1] if len(parts) == 3 else []
    for word in ("to", "from"):
        if word in between:
            return OTHER_END[_ENDS[word]]
        if word in before:
            return _ENDS[word]
    return ONE_END if between or nouns else None


def listed(labels: Sequence[Any], most: int = 6) -> str:
    """Return the first few labels, for a message."""
    shown = [str(label)[:40] for label in labels[:most]]
    return ", ".join([*shown, "..."] if len(labels) > most else shown)
