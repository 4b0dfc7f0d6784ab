"""Recording the calls to one link's agent in a run, and replaying them to a fresh agent.

An agent that learns from the others, except through the simulator, replies differently when it is alone.
"""

import math
import pickle
from collections.abc import Callable
from typing import Any, NamedTuple

from wattwait.harness.user_code.ownership import describe_error
from wattwait.models.support.text import shortened
from wattwait.solvers.distributed.agent import Agent, Announcement, Heard, Link
from wattwait.solvers.distributed.agent_solver import AgentSolver
from wattwait.solvers.distributed.replies import InvalidReplyError, as_numbers, as_power

TOLERANCE = 1e-9
"""Two replies are the same if their numbers differ by no more than this share."""
MOST_NUMBERS = 20_000
"""A transcript is full at this many numbers. That is 1,000 rounds of an agent that announces six totals."""
_LONGEST_TOTALS = 120
"""A message shows at most this many characters of an announcement's totals."""


class Exchange(NamedTuple):
    """One call to an agent, and its reply."""

    round: int
    """It is 0 for the call to `start`."""
    method: str
    given: tuple[Any, ...]
    """The arguments after the link."""
    returned: list[float]
    """A power; or, from `announce`, the price and then the totals. The price is NaN if none was announced."""


class Transcript(NamedTuple):
    """All calls to one link's agent in one run."""

    link: bytes
    """Its `Link`, pickled before the agent could draw from its generator."""
    exchanges: list[Exchange]


class Departure(NamedTuple):
    """The first call in which a lone agent did not do what the transcript says."""

    round: int
    what: str
    """What it did, in words that follow "link 5, replayed alone,"."""


class TranscriptFullError(Exception):
    """It ends a recorded run once a transcript holds `MOST_NUMBERS`."""


class _TranscribedAgent(Agent):
    """It passes each call on to an agent, and writes it down with the reply.

    A call that raises or has an invalid reply ends the run, and is left out.
    """

    def __init__(self, agent: Agent) -> None:
        self.transcript = Transcript(b"", [])
        self._agent = agent
        self._round = 0
        self._number_count = 0

    def start(self, link: Link) -> float:
        self.transcript = Transcript(pickle.dumps(link), [])
        (power,) = self._pass_on("start", link)
        return power

    def announce(self, link: Link, power: float, sinr: float) -> Announcement:
        # Each round begins with this call.
        if self._number_count >= MOST_NUMBERS:
            raise TranscriptFullError
        self._round += 1
        price, *totals = self._pass_on("announce", link, power, sinr)
        return Announcement(None if math.isnan(price) else price, totals)

    def update(self, link: Link, power: float, sinr: float, heard: Heard) -> float:
        self._number_count += len(heard.totals)
        (new_power,) = self._pass_on("update", link, power, sinr, heard)
        return new_power

    def _pass_on(self, method: str, link: Link, *given: Any) -> list[float]:
        returned = _reply(self._agent, method, link, given)
        self.transcript.exchanges.append(Exchange(self._round, method, given, returned))
        self._number_count += len(given) + len(returned)
        return returned


class Transcriber:
    """It stands between the simulator and the agents of one run, and keeps a transcript for each."""

    def __init__(self, new_agent: Callable[[], Agent]) -> None:
        self._new_agent = new_agent
        self._agents: list[_TranscribedAgent] = []

    def new_agent(self) -> Agent:
        """Return the agent of the next link."""
        agent = _TranscribedAgent(self._new_agent())
        self._agents.append(agent)
        return agent

    def pickled(self) -> dict[int, bytes]:
        """Return the transcript of each link that replied at all, by the link's index."""
        transcripts = {}
        for link, agent in enumerate(self._agents):
            if agent.transcript.exchanges:
                transcripts[link] = pickle.dumps(agent.transcript)
        return transcripts


def first_departure(solver: AgentSolver, transcript: Transcript, note_round: Callable[[int], None]) -> Departure | None:
    """Make a transcript's calls to a new agent, and return the first in which it departs, or None if it never does.

    `note_round` is told the round before each call, so that the round is known even after a crash or a hang.
    """
    current_round = 0
    note_round(current_round)
    try:
        # A real run first asks this of an agent that is then thrown away. It is repeated, in case it has side effects.
        solver.new_agent().unsupported(pickle.loads(transcript.link))
        agent = solver.new_agent()
        link = pickle.loads(transcript.link)
        for exchange in transcript.exchanges:
            current_round = exchange.round
            note_round(current_round)
            returned = _reply(agent, exchange.method, link, exchange.given)
            if not _is_same_reply(returned, exchange.returned):
                return Departure(current_round, _describe_difference(exchange, returned))
    except InvalidReplyError as fault:
        return Departure(current_round, str(fault))
    except (Exception, SystemExit) as error:
        return Departure(current_round, f"raised {describe_error(error)}.")
    return None


def _reply(agent: Agent, method: str, link: Link, given: tuple[Any, ...]) -> list[float]:
    """Call an agent's method, and return its reply as an `Exchange` holds it."""
    reply = getattr(agent, method)(link, *given)
    if method == "announce":
        return as_numbers(reply)
    return [as_power(reply, link)]


def _is_same_reply(returned: list[float], recorded: list[float]) -> bool:
    if len(returned) != len(recorded):
        return False
    return all(_is_same_number(one, other) for one, other in zip(returned, recorded, strict=True))


def _is_same_number(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=TOLERANCE) or (math.isnan(one) and math.isnan(other))


def _describe_difference(exchange: Exchange, returned: list[float]) -> str:
    """Say what a lone agent returned, and what it had returned to the same call in the run."""
    if exchange.method == "announce":
        alone = _describe_announcement(returned)
        among_others = _describe_announcement(exchange.returned)
        return f"announced {alone}, but {among_others} in the run."
    return f"returned {returned[0]:.11g} W, but {exchange.returned[0]:.11g} W in the run."


def _describe_announcement(numbers: list[float]) -> str:
    price, *totals = numbers
    parts = []
    if not math.isnan(price):
        parts.append(f"price={price:.11g}")
    if totals:
        listed = ", ".join(f"{total:.11g}" for total in totals)
        parts.append(f"totals=({shortened(listed, _LONGEST_TOTALS)})")
    return " and ".join(parts) or "nothing"
