"""What the methods text says of episodes: how they were played, measured and bounded."""

from collections.abc import Iterator

from wattwait.models.bound_source import HOW_PROVEN
from wattwait.models.network.keys import TARGET_KEYS
from wattwait.reports.facts.episodes import EpisodeBounds, all_bounds
from wattwait.reports.facts.optimum import request_in
from wattwait.reports.facts.settings import episode_settings, replaces_own_fading
from wattwait.reports.intervals import FEWEST_DRAWS
from wattwait.reports.methods.judging import USUAL_INTERVALS, tolerances
from wattwait.reports.samples.measures import solves_each_slot
from wattwait.reports.samples.problem import samples_of
from wattwait.reports.typesetting import numbers
from wattwait.reports.view import View
from wattwait.reports.wording.closeness import episode_closeness
from wattwait.reports.wording.episodes import FORMULA, delay_meaning, some_episodes, tightness
from wattwait.reports.wording.notes import outage_value
from wattwait.reports.wording.settings import setting_values
from wattwait.reports.wording.titles import problem_title


def playing(view: View) -> Iterator[str]:
    """Yield the sentences on what happens in a slot."""
    slots, fading, csi_delay = episode_settings(view)
    yield f"Each run was an episode of {setting_values(slots)}, in which every solver met the same random draws."
    correlations = [value for value in fading.values if value is not None]
    if correlations:
        yield (
            "The gains had Rayleigh fading around the network's own. Each path's complex amplitude was a first-order "
            f"Gauss-Markov process, with a correlation of {setting_values(fading._replace(values=correlations))} "
            "from one slot to the next."
        )
        if replaces_own_fading(view):
            yield "That fading took the place of the scenario's own."
        if None in fading.values:
            yield "In the episodes without fading, the gains never changed."
        if any(csi_delay.values):
            yield f"The solvers saw the gains {setting_values(csi_delay)} late, and were judged on the true ones."
        else:
            yield "The solvers saw each slot's true gains."
    else:
        yield "The gains never changed."
    yield from _traffic(view)
    yield from _players(view)


def _traffic(view: View) -> Iterator[str]:
    problems = [view.problems[name] for name in view.runs["problem"].unique()]
    if any(problem.has_queues for problem in problems):
        yield (
            "Queues began empty. In each slot, a packet arrived at a link with the probability λ, the solver chose the "
            "powers, and the oldest packet left with the probability S, the success at the slot's true SINR."
        )
        yield "Where S can pass 1, the arrivals were Poisson with the mean λ instead, and a slot served S packets."
    for problem in problems:
        if not problem.has_queues:
            yield f"For {problem_title(problem)}, the buffers were full, and the value is a mean over the slots."


def _players(view: View) -> Iterator[str]:
    if solves_each_slot(view.counted).any():
        yield "A built-in solver of the static problem solved it from scratch on the gains that it saw."
        if view.uses(*TARGET_KEYS):
            yield "If those put the targets out of reach, it left the targets out."
        yield "In a slot in which it had no answer, it kept its last powers."


def measuring(view: View) -> Iterator[str]:
    """Yield the sentences on the measures, the bounds and the intervals."""
    samples = samples_of(view)
    with_queues = [sample.problem for sample in samples if sample.problem.has_queues]
    if with_queues:
        yield (
            "The cost was computed from the measured delays and the energy per delivered bit. A packet's delay counts "
            "the slots in which it arrives and leaves, and is divided by its link's bit rate. A packet that was still "
            "waiting at the end counts its time so far."
        )
        yield from map(delay_meaning, with_queues)
        yield FORMULA
        yield (
            "A percentile is given only if at least 10 packets could lie beyond it, and delays that long came in at "
            "least 10 of 16 equal parts of the episode."
        )
        yield "An episode in which a queue kept growing is unstable, and not valid."
    yield "Every slot's powers were checked."
    yield from tolerances(view)
    for sample in samples:
        yield (
            f"For {problem_title(sample.problem)}, results are {sample.statistic}s over the episodes, in which one "
            f"that is not valid counts as {outage_value(sample.problem)}."
        )
    for bounds in all_bounds(view):
        yield from _bounds(bounds)
    request = request_in(view)
    if request and len(with_queues) < len(samples):
        yield (
            f"We asked for each slot's optimum to be proven within {numbers.exact_percent(request.gap)}, in at most "
            f"{numbers.duration(request.seconds)} for each episode."
        )
    yield episode_closeness(*samples)
    yield from _intervals(view)


def _bounds(bounds: EpisodeBounds) -> Iterator[str]:
    title = problem_title(bounds.problem)
    if bounds.source is None:
        yield f"For {title}, no bound was proven."
        return
    episodes = some_episodes(bounds.bounded, bounds.episodes)
    yield f"For {title}, a bound on every policy was proven in {episodes}, {HOW_PROVEN[bounds.source]}."
    yield tightness(bounds)


def _intervals(view: View) -> Iterator[str]:
    if view.counted["draw"].nunique() < FEWEST_DRAWS:
        yield (
            "An interval has a level of 95%, and is of one episode. It comes from the means of 16 consecutive batches "
            "of slots, and is left out where the episode is too short for those to be independent."
        )
        return
    yield "Intervals have a level of 95%, and are over the episodes. Those of one seed count as one observation."
    yield USUAL_INTERVALS
    if any(sample.solver_statistic == "mean with outages" for sample in samples_of(view)):
        yield (
            "Where outages can occur, that of a mean share extends the Clopper-Pearson interval to values between 0 "
            "and 1, and so does the lower end for a mean value."
        )
