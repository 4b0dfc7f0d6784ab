"""The network file that a command was given."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import click

from wattwait.cli import shared
from wattwait.models.support.streams import redirected

_ASSUMED_ROWS = (
    "Assumed: the rows of the gain matrix are receivers, and its columns are transmitters. "
    "For the transpose, say --rows transmitters."
)


class OpenedFile:
    def __init__(self, path: Path, changes: tuple[str, ...], reading: dict[str, Any]) -> None:
        from wattwait.files.networks.opening import read_stack
        from wattwait.files.networks.sequence import NetworkStack
        from wattwait.files.reading import reading_from

        self.stack = read_stack(path, reading_from(reading), shared.assignments(changes))
        self.networks = NetworkStack(self.stack)
        self.gives_stack = len(self.networks) > 1 or ":" in (reading["pick"] or "")
        """Also for --pick 4:5, so that the last part of a split stack comes out like the others."""

    def posed(self, problem: str, as_model: bool = False) -> Any:
        """The `Problem` on the first network. A user's file stays loaded until the command ends."""
        from wattwait.harness.solve import checked_problem
        from wattwait.models.objectives.relevance import keys_in_use

        network = self.networks[0]
        with redirected([1], 2), redirect_stdout(sys.stderr):
            posed = click.get_current_context().with_resource(checked_problem(network, problem, as_model=as_model))
        used = keys_in_use(network, [posed.objective])
        self.tell_assumptions({key: value for key, value in self.stack.defaults().items() if key in used})
        return posed

    def tell_assumptions(self, defaults: dict[str, Any]) -> None:
        """Say what the file left open, since no check can tell that a square matrix is transposed."""
        if self.stack.assumes_rows:
            click.echo(_ASSUMED_ROWS, err=True)
        shared.tell_defaults(defaults)

    def one_answer(self, reference: str, links: int) -> Any:
        """Return the powers in FILE, FILE:NAME or FILE:A:B, in W."""
        import numpy as np

        from wattwait.models.network.values import numbers
        from wattwait.models.support.errors import blaming

        powers = self.answers(reference, links)[0]
        if self.stack.size > 1 and np.isnan(powers).all():
            return powers  # an instance with no answer, which gets a status as it does in the whole stack
        with blaming(reference):
            return numbers("power", powers)

    def answers(self, reference: str, links: int) -> Any:
        """Return the powers of the picked networks in W, as instances × links."""
        import numpy as np

        from wattwait.files.powers import Unanswered, read_powers
        from wattwait.files.references import parse_address

        stack = self.stack
        positions = self.networks.instance.tolist()
        wanted = Unanswered(
            [links] * len(positions), positions, stack.size, ids=stack.ids, instances_at=stack.instances_at
        )
        rows, are_fractions = read_powers(parse_address(reference), wanted)
        if are_fractions:
            return np.asarray(rows) * [network.p_max for network in self.networks]
        return np.asarray(rows)
