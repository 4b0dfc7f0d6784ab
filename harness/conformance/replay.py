"""Showing that agents are distributed: each link must act alone, in a fresh process, as it did among the others."""

import mmap
import pickle
import struct
import tempfile
from collections.abc import Iterator, Sequence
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
from wattwait.harness.execution.process import CallEndedError, Process
from wattwait.harness.execution.task import Contender
from wattwait.harness.execution.user_worker import settle_in
from wattwait.harness.execution.watch import Slot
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
_ROUND = struct.Struct("=q")


class ProbeRun(NamedTuple):
    network: Network
    problem: str
    rounds: Array | None
    """As the study stored them. None if it raised."""

    @property
    def name(self) -> str:
        return f"{self.network.name}, {self.problem}"


class Recording(NamedTuple):
    transcripts: dict[int, bytes]
    """By link."""
    rounds: Array
    error: str | None


class ReplayWorker:
    """One process records whole runs. Each of the others is sent the transcripts of one link, and nothing else."""

    def __init__(self, slot: Slot) -> None:
        self._slot, self._for_ever = slot, ExitStack()

    def load(self, source: Recipe | Solver, time_limit: float) -> None:
        # A run stops itself at the limit, and it may take longer here than it did there.
        self._time_limit, self._patience = time_limit, 2 * time_limit
        self._solver: Any = source
        with self._slot.preparing(time_limit):
            if isinstance(source, Recipe):
                settle_in(self._for_ever, source)
                _, self._solver = load_into(self._for_ever, None, source)
            self._solver.prepare()

    def record(self, network: Network, name: str, rounds: int | None) -> Recording:
        """`rounds` is how many the study played. An agent may cheat only after a pause, so an early stop is ignored."""
        problem, solver, error = Problem(name, network, run_seed(network)), self._solver, None
        transcriber, round_judge = Transcriber(solver.new_agent), RoundJudge(problem)
        most = min(max(rounds or 0, _FEWEST_ROUNDS), solver.max_iterations)
        conditions = solver if rounds is None else replace(solver, tol=0, max_iterations=most)
        try:
            with self._slot.preparing(self._time_limit):  # it may compile
                load_products(network)
                solver.unsupported(problem)
            with self._slot.untimed(self._patience), suppress(TranscriptFullError):
                limited = with_time_limit(problem, self._time_limit)
                solution = Simulation(transcriber.new_agent, conditions, limited).run(round_judge)
                error = solution.message if solution.status == Status.INVALID else None
        except Exception as raised:
            error = describe_error(raised)
        return Recording(transcriber.pickled(), round_judge.rounds(), error)

    def replay(self, transcript: bytes, progress: Path) -> Departure | None:
        """`progress` always holds the round that it is in, which outlasts a crash or a hang."""
        with progress.open("r+b") as file, mmap.mmap(file.fileno(), 0) as memory, self._slot.untimed(self._patience):
            return first_departure(self._solver, pickle.loads(transcript), lambda now: _ROUND.pack_into(memory, 0, now))


def replay_faults(contender: Contender, runs: Sequence[ProbeRun], time_limit: float) -> list[str]:
    """At most one for each run: that of the earliest round."""
    loading = ReplayWorker.load, contender.recipe or contender.solver, time_limit
    recordings: list[Recording] = []
    if not runs:
        return []
    try:
        with closing(Process(ReplayWorker)) as process:
            _call(process, *loading)
            for run in runs:
                played = None if run.rounds is None else len(as_rounds(run.rounds).cost)
                recordings.append(_call(process, ReplayWorker.record, run.network, run.problem, played))
    except CallEndedError as ending:
        return [f"{runs[len(recordings)].name}: It could not be recorded. {_cause(ending)}"]
    departures, faults = _departures(loading, recordings), {}
    for index, link, (now, what) in sorted(departures, key=lambda each: (each[2].round, each[1]), reverse=True):
        faults[index] = f"{moment(now)}, link {link}, replayed alone, {what}"
    return [
        f"{run.name}: {fault}"
        for index, run in enumerate(runs)
        if (fault := faults.get(index) or _unlike_the_study(run, recordings[index]))
    ]


def _departures(loading: tuple[Any, ...], recordings: list[Recording]) -> Iterator[tuple[int, int, Departure]]:
    """Each with the index of its run, and its link. A crash or a hang is the last, as it could recur on every link."""
    for link in sorted({link for each in recordings for link in each.transcripts}):
        indices = [index for index, each in enumerate(recordings) if link in each.transcripts]
        with tempfile.TemporaryDirectory() as folder, closing(Process(ReplayWorker)) as process:
            index, progress = indices[0], Path(folder, "round")
            progress.write_bytes(_ROUND.pack(0))
            try:
                _call(process, *loading)
                for index in indices:
                    if departure := _call(process, ReplayWorker.replay, recordings[index].transcripts[link], progress):
                        yield index, link, departure
            except CallEndedError as ending:
                (now,) = _ROUND.unpack(progress.read_bytes())
                yield index, link, Departure(now, f"gave no reply. {_cause(ending)}")
                return


def _unlike_the_study(run: ProbeRun, recording: Recording) -> str | None:
    """An agent that looks at its caller can behave well only while it is recorded."""
    if run.rounds is None:
        return None
    if recording.error and len(recording.rounds) < len(run.rounds):
        return f"It failed only when recorded. {recording.error}"
    # A limit may have cut either short.
    size = min(len(run.rounds), len(recording.rounds))
    studied, recorded = as_rounds(run.rounds[:size]), as_rounds(recording.rounds[:size])
    same = np.isclose(studied.cost, recorded.cost, rtol=TOLERANCE, atol=0) & (studied.messages == recorded.messages)
    same &= np.isclose(studied.change, recorded.change, rtol=0, atol=TOLERANCE)
    return None if same.all() else f"{moment(1 + int(same.argmin()))}, the links acted otherwise when recorded."


def _call(process: Process, *call: Any) -> Any:
    if isinstance(reply := process.call(*call), dict):
        raise CallEndedError(reply["status"], reply["message"])
    return reply


def _cause(ending: CallEndedError) -> str:
    return "It hung, and was killed." if ending.record["status"] == Status.TIME_LIMIT else ending.record["message"]
