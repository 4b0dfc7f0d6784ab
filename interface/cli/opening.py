"""The network file that a command was given, and the files of powers that go with it."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wattwait.cli import shared

if TYPE_CHECKING:
    from wattwait.models.problem import Problem
    from wattwait.models.support.arrays import Array

_ASSUMED_ROWS = (
    "Assumed: the rows of the gain matrix are receivers, and its columns are transmitters. "
    "For the transpose, say --rows transmitters."
)


class OpenedFile:
    """A network file, read as the flags say. A file of one network is a stack of one."""

    def __init__(self, path: Path, changes: tuple[str, ...], reading: dict[str, Any]) -> None:
        """Read the file. `changes` and `reading` are the flags that `shared.reading_options` adds."""
        from wattwait.files.networks.opening import read_stack
        from wattwait.files.networks.sequence import NetworkStack
        from wattwait.files.reading import reading_from

        self.stack = read_stack(path, reading_from(reading), shared.assignments(changes))
        self.networks = NetworkStack(self.stack)
        """The networks that --pick chose, which by default are all."""
        # Even --pick 4:5 gives a stack, so that the last part of a split stack comes out like the others.
        picks_range = ":" in (reading["pick"] or "")
        self.gives_stack = len(self.networks) > 1 or picks_range
        """Whether the command should answer as for a stack, and not as for one network."""

    def pose(self, problem: str, *, as_model: bool = False) -> "Problem":
        """Return the named problem on the first network, and tell the user what was assumed for it."""
        from wattwait.harness.solve import checked_problem
        from wattwait.models.objectives.relevance import keys_in_use

        network = self.networks[0]
        command = click.get_current_context()
        with shared.printing_to_stderr():
            # The file of a user's objective stays loaded until the command ends.
            posed = command.with_resource(checked_problem(network, problem, as_model=as_model))
        used = keys_in_use(network, [posed.objective])
        self.tell_assumptions({key: value for key, value in self.stack.defaults().items() if key in used})
        return posed

    def tell_assumptions(self, defaults: dict[str, Any]) -> None:
        """Say what the file left open, since no check can tell that a square matrix is transposed."""
        if self.stack.assumes_rows:
            click.echo(_ASSUMED_ROWS, err=True)
        shared.tell_defaults(defaults)

    def powers_of_one(self, address: str, links: int) -> "Array":
        """Return the first network's powers in W, from the address FILE, FILE:NAME or FILE:A:B."""
        import numpy as np

        from wattwait.models.network.values import numbers
        from wattwait.models.support.errors import blaming

        powers: Array = self.powers_of_all(address, links)[0]
        if self.stack.size > 1 and np.isnan(powers).all():
            # This instance has no answer. It gets a status and not an error, as it does in the whole stack.
            return powers
        with blaming(address):
            return numbers("power", powers)

    def powers_of_all(self, address: str, links: int) -> "Array":
        """Return the powers of all the picked networks in W, as instances × links."""
        import numpy as np

        from wattwait.files.powers import Unanswered, read_powers
        from wattwait.files.references import parse_address

        stack = self.stack
        picked = self.networks.instance.tolist()
        links_of_each = [links for _ in picked]
        wanted = Unanswered(links_of_each, picked, stack.size, ids=stack.ids, instances_at=stack.instances_at)
        rows, are_shares_of_p_max = read_powers(parse_address(address), wanted)
        powers: Array = np.asarray(rows)
        if are_shares_of_p_max:
            powers = powers * np.array([network.p_max for network in self.networks])
        return powers
