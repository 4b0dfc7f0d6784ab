"""Showing that agents are distributed: each link must act alone, in a fresh process, as it did among the others.

One process plays each run again, and records a transcript for each link. Then a new process for each link gives a
lone agent the same arguments, and compares its replies. An agent that learns anything from the others, except through
the simulator, replies differently. Lastly, the recorded run must be the one that the study saw.
"""

import mmap
import pickle
import struct
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wattwait.harness.conformance.transcript import (
    TOLERANCE,
    Departure,
    Transcriber,
    TranscriptFullError,
    first_departure,
)
from wattwait.harness.execution.limits import LimitsWriter
from wattwait.harness.execution.process import CallEndedError, Process
from wattwait.harness.execution.task import Contender
from wattwait.harness.execution.user_worker import watch_users_code
from wattwait.harness.measuring.rounds import RoundJudge
from wattwait.harness.storage.rounds import as_rounds
from wattwait.harness.user_code.ownership import describe_error
from wattwait.harness.user_code.problems import load_into
from wattwait.harness.user_code.recipe import Recipe
from wattwait.models.network.network import Network
from wattwait.models.problem import Problem
from wattwait.models.status import Status
from wattwait.models.support.arrays import Array
from wattwait.solvers.base import Solver
from wattwait.solvers.distributed.simulator import Simulation, moment
from wattwait.solvers.driver import run_seed, with_time_limit
from wattwait.solvers.warm_up import load_products

REMEDY = (
    "A link may use only its arguments and what it keeps on self. Likely causes: state shared through a class, a "
    "global or a mutable default (make it in start, on self, and announce what others need); global random numbers "
    "or the clock (draw from link.rng); reaching into the simulator's frames."
)
_FEWEST_ROUNDS = 30
"""A run is recorded for at least this many rounds, since an agent may cheat only after a pause."""
_ROUND_NUMBER = struct.Struct("=q")
"""The content of a file in which a replaying process notes the round that it is in."""


class ProbeRun(NamedTuple):
    """A run of agents on one of the probe networks."""

    network: Network
    problem: str
    rounds: Array | None
    """Its rounds as the study stored them, or None if it raised."""

    @property
    def name(self) -> str:
        return f"{self.network.name}, {self.problem}"

    @property
    def rounds_played(self) -> int | None:
        return None if self.rounds is None else len(as_rounds(self.rounds).cost)


class Recording(NamedTuple):
    """A run as it went when it was played again."""

    transcripts: dict[int, bytes]
    """Each link's pickled `Transcript`."""
    rounds: Array
    error: str | None
    """Why it ended early, if an agent raised or gave an invalid reply."""


class _LinkDeparture(NamedTuple):
    """Where one link first departed from its transcript of one run."""

    run_index: int
    link: int
    departure: Departure


class ReplayWorker:
    """One process records whole runs. Each of the others is sent the transcripts of one link, and nothing else."""

    def __init__(self, limits_file: LimitsWriter) -> None:
        self._limits_file = limits_file
        self._for_ever = ExitStack()

    def load(self, source: Recipe | Solver, time_limit: float) -> None:
        """Make and prepare the solver, which is given as the recipe of a user's agents or as a built-in one."""
        self._time_limit = time_limit
        # A run stops itself at the limit, and it may take longer here than it did in the study.
        self._seconds_until_killed = 2 * time_limit
        self._solver: Any = source
        with self._limits_file.preparing(time_limit):
            if isinstance(source, Recipe):
                watch_users_code(self._for_ever, source)
                _, self._solver = load_into(self._for_ever, None, source)
            self._solver.prepare()

    def record(self, network: Network, problem_name: str, rounds_played: int | None) -> Recording:
        """Play a run again, with a transcript for each link. `rounds_played` is the study's count, if it has one."""
        problem = Problem(problem_name, network, run_seed(network))
        transcriber = Transcriber(self._solver.new_agent)
        round_judge = RoundJudge(problem)
        conditions = self._recording_conditions(rounds_played)
        error = None
        try:
            with self._limits_file.preparing(self._time_limit):  # it may compile
                load_products(network)
                self._solver.unsupported(problem)
            with self._limits_file.untimed(self._seconds_until_killed), suppress(TranscriptFullError):
                limited = with_time_limit(problem, self._time_limit)
                solution = Simulation(transcriber.new_agent, conditions, limited).run(round_judge)
                if solution.status == Status.INVALID:
                    error = solution.message
        except Exception as raised:
            error = describe_error(raised)
        return Recording(transcriber.pickled(), round_judge.rounds(), error)

    def replay(self, transcript: bytes, round_file: Path) -> Departure | None:
        """Return where a lone agent first departs from a transcript, or None if it never does.

        `round_file` always holds the round that the agent is in, and outlasts a crash or a hang.
        """
        with round_file.open("r+b") as file, mmap.mmap(file.fileno(), 0) as memory:

            def note_round(number: int) -> None:
                _ROUND_NUMBER.pack_into(memory, 0, number)

            with self._limits_file.untimed(self._seconds_until_killed):
                return first_departure(self._solver, pickle.loads(transcript), note_round)

    def _recording_conditions(self, rounds_played: int | None) -> Any:
        """Return the simulator's options, changed so that a run goes on even if it has settled."""
        if rounds_played is None:
            return self._solver
        rounds = min(max(rounds_played, _FEWEST_ROUNDS), self._solver.max_iterations)
        return replace(self._solver, tol=0, max_iterations=rounds)


def replay_faults(contender: Contender, runs: Sequence[ProbeRun], time_limit: float) -> list[str]:
    """Return a line for each run in which the agents were not distributed, about the earliest round that shows it."""
    if not runs:
        return []
    source = contender.recipe or contender.solver
    recordings: list[Recording] = []
    try:
        with closing(Process(ReplayWorker)) as process:
            _call(process, ReplayWorker.load, source, time_limit)
            for run in runs:
                recordings.append(_call(process, ReplayWorker.record, run.network, run.problem, run.rounds_played))
    except CallEndedError as ending:
        unrecorded = runs[len(recordings)]
        return [f"{unrecorded.name}: It could not be recorded. {_cause(ending)}"]

    departures = _replay_every_link(source, time_limit, recordings)
    faults = []
    for index, run in enumerate(runs):
        in_this_run = [found for found in departures if found.run_index == index]
        fault = _earliest_departure(in_this_run) or _difference_from_study(run, recordings[index])
        if fault:
            faults.append(f"{run.name}: {fault}")
    return faults


def _replay_every_link(source: Recipe | Solver, time_limit: float, recordings: list[Recording]) -> list[_LinkDeparture]:
    """Return the departures of all links in all runs. Each link has a new process, for all of its runs."""
    links = sorted({link for recording in recordings for link in recording.transcripts})
    departures = []
    for link in links:
        run_indices = [index for index, recording in enumerate(recordings) if link in recording.transcripts]
        with tempfile.TemporaryDirectory() as folder, closing(Process(ReplayWorker)) as process:
            round_file = Path(folder, "round")
            round_file.write_bytes(_ROUND_NUMBER.pack(0))
            run_index = run_indices[0]  # a failure to load counts against the first run
            try:
                _call(process, ReplayWorker.load, source, time_limit)
                for run_index in run_indices:
                    transcript = recordings[run_index].transcripts[link]
                    departure = _call(process, ReplayWorker.replay, transcript, round_file)
                    if departure:
                        departures.append(_LinkDeparture(run_index, link, departure))
            except CallEndedError as ending:
                (last_round,) = _ROUND_NUMBER.unpack(round_file.read_bytes())
                departure = Departure(last_round, f"gave no reply. {_cause(ending)}")
                departures.append(_LinkDeparture(run_index, link, departure))
                break  # a crash or a hang could recur on every link
    return departures


def _earliest_departure(departures: list[_LinkDeparture]) -> str | None:
    """Describe the departure of the earliest round and the lowest link, or return None if there is none."""
    if not departures:
        return None
    earliest = min(departures, key=lambda found: (found.departure.round, found.link))
    return f"{moment(earliest.departure.round)}, link {earliest.link}, replayed alone, {earliest.departure.what}"


def _difference_from_study(run: ProbeRun, recording: Recording) -> str | None:
    """Describe how a recording differs from the study's run, or return None if it does not.

    This catches an agent that looks at its caller, and behaves well only while it is recorded.
    """
    if run.rounds is None:
        return None
    if recording.error and len(recording.rounds) < len(run.rounds):
        return f"It failed only when recorded. {recording.error}"

    # A limit may have cut either short.
    common_length = min(len(run.rounds), len(recording.rounds))
    studied = as_rounds(run.rounds[:common_length])
    recorded = as_rounds(recording.rounds[:common_length])
    same_cost = np.isclose(studied.cost, recorded.cost, rtol=TOLERANCE, atol=0)
    same_messages = studied.messages == recorded.messages
    same_change = np.isclose(studied.change, recorded.change, rtol=0, atol=TOLERANCE)
    is_same = same_cost & same_messages & same_change
    if is_same.all():
        return None
    first_different_round = 1 + int(is_same.argmin())
    return f"{moment(first_different_round)}, the links acted otherwise when recorded."


def _call(process: Process, method: Any, *arguments: Any) -> Any:
    """Call a method of `ReplayWorker` in its process. Raise CallEndedError if it raises, crashes or is killed."""
    reply = process.call(method, *arguments)
    is_failure_record = isinstance(reply, dict)
    if is_failure_record:
        raise CallEndedError(reply["status"], reply["message"])
    return reply


def _cause(ending: CallEndedError) -> str:
    if ending.record["status"] == Status.TIME_LIMIT:
        return "It hung, and was killed."
    return str(ending.record["message"])
