"""The paragraphs of the methods text."""

from collections.abc import Iterator

from wattwait.reports.methods.episodes import measuring, playing
from wattwait.reports.methods.judging import judging
from wattwait.reports.methods.networks import networks
from wattwait.reports.methods.simulation import simulation
from wattwait.reports.methods.solvers import solvers
from wattwait.reports.methods.suite import suite
from wattwait.reports.statistics import TIME_SHIFT
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.prose import joined, paragraph
from wattwait.reports.view import View
from wattwait.reports.wording.notes import timing_note


def methods(view: View) -> list[str]:
    """Return the paragraphs, as plain text."""
    topics = [networks, solvers, judging, simulation, _timing, suite]
    if view.has_episodes:
        topics = [networks, playing, solvers, measuring, simulation, _timing]
    paragraphs = [paragraph(*sentences(view)) for sentences in topics]
    return [text for text in paragraphs if text]


def _timing(view: View) -> Iterator[str]:
    study = view.study
    manifest = view.results.manifest
    repeats = f"the median of {study['repeats']:,} repeats" if study["repeats"] > 1 else "measured once"
    yield "Times are wall times on one BLAS thread, after an untimed warm-up."
    if view.has_episodes:
        yield f"They leave out the simulation, and each is {repeats}."
    else:
        yield f"They include finding the start and building any model, and each is {repeats}."
    yield f"Mean times are geometric, with a shift of {numbers.duration(TIME_SHIFT)}."
    yield timing_note(view, view.counted)
    limits = [f"{study[key]:g} {unit}" for key, unit in (("time_limit", "s"), ("memory_limit", "MB")) if study[key]]
    if limits:
        yield f"Each run was limited to {joined(limits)}."
    if study["warm_start"]:
        yield "Along a sweep, each solver that takes a start began at its own answer from the step before."

    machines = [
        f"{machine['processor']} ({machine['cores']} cores, {machine['memory_gib']} GiB, {machine['system']})"
        for machine in manifest["machines"]
    ]
    versions = [f"{name} {version}" for name, version in manifest["versions"].items()]
    yield f"The study ran on {joined(machines) or 'no machine yet'}, with {joined(versions, most=len(versions))}."
    if manifest["ipopt_linear_solver"]:
        yield f"IPOPT's linear solver was {manifest['ipopt_linear_solver']}."
