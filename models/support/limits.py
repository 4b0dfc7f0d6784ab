"""Limits on input, set above real use. Past them, input is refused before memory is allocated for it."""

from wattwait.models.support.errors import InputError

MOST_LINKS = 100_000
MOST_DENSE_LINKS = 15_000
MOST_SPARSE_GAINS = 100_000_000
"""1.2 GB, with their columns."""
MOST_NUMBERS = 250_000_000
"""In one file or one network: 2 GB of float64."""
MOST_BINARY_BYTES = 8 * MOST_NUMBERS + 100_000_000
"""An array that is read from a file, once unpacked."""
MOST_TEXT_BYTES = 500_000_000
"""A text file's size, and an Excel file's once unpacked. Parsing takes several times this in memory."""
MOST_MEMBERS = 2_000_000
"""The groups and arrays of one HDF5 file."""


def check_bytes(what: str, size: int, most_bytes: int) -> None:
    if size > most_bytes:
        binary = ", or use a binary format such as .npz" if most_bytes == MOST_TEXT_BYTES else ""
        raise InputError(
            f"{what} takes {size / 1e6:,.0f} MB, and the limit is {most_bytes / 1e6:,.0f} MB. "
            f"Split it into several files{binary}."
        )


def check_links(key: str, links: int) -> None:
    """`key` is the gain matrix's: gain, beta or cell_gain."""
    if links > (MOST_LINKS if key == "cell_gain" else MOST_DENSE_LINKS):
        limits = f"{MOST_DENSE_LINKS:,} links with a full matrix, and {MOST_LINKS:,} with a sparse one or cell_gain"
        raise InputError(f"{key} has {links:,} links. The limit is {limits}.")


def check_sparse(key: str, shape: tuple[int, ...], gains: int) -> None:
    if max(shape) > MOST_LINKS:
        found = f"has {shape[1]:,} links" if shape[1] > MOST_LINKS else f"has {shape[0]:,} rows"
        raise InputError(f"{key} {found}. The limit is {MOST_LINKS:,}.")
    if gains > MOST_SPARSE_GAINS:
        raise InputError(f"{key} has {gains:,} gains. The limit is {MOST_SPARSE_GAINS:,}: leave out more weak ones.")
