"""Limits on input, set above real use. Past them, input is refused before memory is allocated for it."""

from wattwait.models.support.errors import InputError

MOST_LINKS = 100_000
MOST_DENSE_LINKS = 15_000
"""This limits the links of a full K×K matrix."""
MOST_SPARSE_GAINS = 100_000_000
"""With their columns, these take 1.2 GB."""
MOST_NUMBERS = 250_000_000
"""This limits one file or one network. As float64, they take 2 GB."""
MOST_BINARY_BYTES = 8 * MOST_NUMBERS + 100_000_000
"""This limits an array that is read from a file, once it is unpacked."""
MOST_TEXT_BYTES = 500_000_000
"""This limits a text file, and an Excel file once it is unpacked. Parsing takes several times as much memory."""
MOST_MEMBERS = 2_000_000
"""This limits the groups and arrays of one HDF5 file."""


def check_bytes(what: str, size: int, most_bytes: int) -> None:
    """Refuse a size above `most_bytes`. The message begins with `what`."""
    if size <= most_bytes:
        return
    remedy = "Split it into several files"
    if most_bytes == MOST_TEXT_BYTES:
        remedy += ", or use a binary format such as .npz"
    raise InputError(f"{what} takes {size / 1e6:,.0f} MB, and the limit is {most_bytes / 1e6:,.0f} MB. {remedy}.")


def check_links(key: str, links: int) -> None:
    """Refuse a full matrix of gains that has too many links. Its `key` is gain, beta or cell_gain."""
    most = MOST_LINKS if key == "cell_gain" else MOST_DENSE_LINKS
    if links > most:
        limits = f"{MOST_DENSE_LINKS:,} links with a full matrix, and {MOST_LINKS:,} with a sparse one or cell_gain"
        raise InputError(f"{key} has {links:,} links. The limit is {limits}.")


def check_sparse(key: str, shape: tuple[int, ...], gains: int) -> None:
    """Refuse a sparse matrix that has too many links, rows or gains."""
    if max(shape) > MOST_LINKS:
        found = f"{shape[1]:,} links" if shape[1] > MOST_LINKS else f"{shape[0]:,} rows"
        raise InputError(f"{key} has {found}. The limit is {MOST_LINKS:,}.")
    if gains > MOST_SPARSE_GAINS:
        raise InputError(f"{key} has {gains:,} gains. The limit is {MOST_SPARSE_GAINS:,}: leave out more weak ones.")
