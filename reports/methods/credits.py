"""Whose methods a study ran: the sentences that say so, and the entries that they cite."""

from collections.abc import Iterator
from typing import NamedTuple

from wattwait.reports.facts.settings import has_papers_problems, scenario_names
from wattwait.reports.typesetting import works
from wattwait.reports.typesetting.works import Work
from wattwait.reports.view import View


class _Credit(NamedTuple):
    """A sentence, and the works whose mentions fill its blanks."""

    sentence: str
    cited: tuple[Work, ...] = ()


_PAPER = works.PAPER._replace(mention="Zappone, Sanguinetti and Debbah")
_MBI = "maximum block improvement, as applied by {}. For its convergence, see {}."
_CREDITS = {
    "game": _Credit("The best-response game is Algorithm 1 of {}.", (_PAPER,)),
    "mbi": _Credit(f"MBI is {_MBI}", (_PAPER, works.MBI)),
    "mbi-smooth": _Credit(f"Smoothed MBI is wattwait's own variant of {_MBI}", (_PAPER, works.MBI)),
    "pricing": _Credit("Interference pricing follows the idea of {}, with steps of its own.", (works.PRICING,)),
    "foschini-miljanic": _Credit("The Foschini-Miljanic algorithm follows {}.", (works.TRACKING,)),
    "wmmse": _Credit("WMMSE follows {}.", (works.WMMSE,)),
    "fractional": _Credit("Fractional programming follows {}.", (works.FRACTIONAL,)),
    "least-power": _Credit(
        "The least-power rule is the least fixed point in the framework of {}.", (works.LEAST_POWER,)
    ),
    "ipopt": _Credit("IPOPT, of {}, solved a model written in Pyomo, of {}.", (works.IPOPT, works.PYOMO)),
    "ipopt-direct": _Credit("Direct IPOPT is the solver of {}, given exact derivatives.", (works.IPOPT,)),
    "pyomo": _Credit("Pyomo, of {}, handed the model to another solver.", (works.PYOMO,)),
    "scip": _Credit("SCIP is the solver of {}.", (works.SCIP,)),
    "scipy": _Credit(
        "SciPy, of {}, ran the L-BFGS-B of {} or the SLSQP of {}.", (works.SCIPY, works.L_BFGS_B, works.SLSQP)
    ),
    "newton": _Credit("The implementation of Newton's method is wattwait's own."),
    "global": _Credit("The global search is wattwait's own branch and bound."),
    "local-search": _Credit("Local search is wattwait's own, and changes the level of one link at a time."),
    "full-power": _Credit("Full power is the baseline that sends as much as the limits allow."),
    "max-min": _Credit("Max-min SINR is the baseline that makes the lowest SINR as high as it can be."),
    "fplinq": _Credit("FPLinQ follows {}.", (works.FPLINQ,)),
    "itlinq": _Credit("ITLinQ follows {}.", (works.ITLINQ,)),
    "greedy": _Credit("Greedy scheduling follows the benchmark of {}.", (works.AD_HOC,)),
    "random": _Credit("Random scheduling draws each link's level uniformly."),
    "rounded": _Credit("Rounding moves each power of a continuous answer to the nearest level."),
    "fixed": _Credit(
        "Fixed power keeps the powers that its start finds on the network's own gains, which by default are the best "
        "of a short search on the static problem. If it is silent, a link sends nothing while its queue is empty."
    ),
    "max-weight": _Credit(
        "Max-weight follows {}, with the drift-plus-penalty weight v on power of {}. Each slot's powers come from a "
        "local search.",
        (works.MAX_WEIGHT, works.DRIFT_PLUS_PENALTY),
    ),
}
_THROUGH_PYOMO = {
    "ipopt": _Credit("Pyomo called IPOPT, of {}.", (works.IPOPT,)),
    "scip": _Credit("Pyomo called SCIP, of {}.", (works.SCIP,)),
}
_OF_SCENARIOS = {
    "cell-free": _Credit("The cell-free networks follow {}.", (works.CELL_FREE,)),
    "ad-hoc": _Credit("The ad hoc networks follow {}.", (works.AD_HOC,)),
    "hexagonal": _Credit("The hexagonal networks follow {}.", (works.HEXAGONAL,)),
}


def credits(view: View) -> list[str]:
    """Return a sentence for each method that ran."""
    return [credit.sentence.format(*(work.mention for work in credit.cited)) for credit in _credits(view)]


def citation_keys(view: View) -> dict[str, str]:
    """Return the key of each cited work, by the phrase that names it."""
    return {work.mention: work.key for work in _works(view)}


def bibtex(view: View) -> str:
    """Return an entry for each cited work."""
    entries = {work.key: work.entry for work in _works(view)}
    return "".join(entries.values())


def _works(view: View) -> Iterator[Work]:
    if has_papers_problems(view):
        yield works.PAPER
    for credit in _credits(view):
        yield from credit.cited
    yield works.software(view.results.manifest["versions"]["wattwait"])


def _credits(view: View) -> Iterator[_Credit]:
    runs = view.counted
    entries = [view.entry_of(solver) for solver in runs.loc[runs["family"] != "user", "solver"].unique()]
    # A method that gave another its start has run too. The start `random` is not the solver of that name.
    starters = {start.partition("[")[0] for start in runs["start"].dropna()} - {"random"}
    if view.has_episodes:
        # An episode does not record its starts.
        asked = [entry["options"].get("start") for entry in entries]
        starters |= {start.partition("[")[0] for start in asked if isinstance(start, str)} - {"random"}
    ran = {entry["method"] for entry in entries} | starters
    yield from (credit for method, credit in _CREDITS.items() if method in ran)

    if any(entry["options"].get("response") == "dinkelbach" for entry in entries):
        yield _Credit("With response = dinkelbach, best responses follow {}.", (works.DINKELBACH,))
    if view.uses("sinr_gap") and any(entry["options"].get("with_gap") for entry in entries):
        yield _Credit("Our FPLinQ's iteration allows for the SINR gap, which its authors' code does not.")
    backends = [str(entry["options"].get("solver")) for entry in entries if entry["method"] == "pyomo"]
    yield from (credit for name, credit in _THROUGH_PYOMO.items() if any(name in backend for backend in backends))
    scenarios = scenario_names(view.runs)
    yield from (credit for name, credit in _OF_SCENARIOS.items() if name in scenarios)
