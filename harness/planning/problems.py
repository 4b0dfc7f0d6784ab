"""The problems of a study or of one solve.

A user gives a problem as an *entry*: the name of a built-in one, the SPEC of an `Objective` in a file of their own,
or such a class or object from Python.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import chdir, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from wattwait.harness.execution.user_worker import inspect_apart
from wattwait.harness.machine import identity
from wattwait.harness.user_code.agents import refuse_as_problem
from wattwait.harness.user_code.packing import pack
from wattwait.harness.user_code.problems import as_criterion
from wattwait.harness.user_code.recipe import Loaded, Maker, Recipe, configured, profile_of
from wattwait.harness.user_code.script import import_script, names_a_file, read_script
from wattwait.harness.user_code.side_effects import contained
from wattwait.models.constraints.allowed import AllowedPowers, allowed_powers
from wattwait.models.network.network import Network
from wattwait.models.network.properties import success_properties
from wattwait.models.objectives.description import Description
from wattwait.models.objectives.registry import objective_named
from wattwait.models.own_objective.naming import OwnName, criterion_for, is_objective, own_name
from wattwait.models.problem import Problem, uses_success
from wattwait.models.support.errors import InputError, warn
from wattwait.models.support.spec import Variant, labelled_variants, parse_spec


class PosedProblem(NamedTuple):
    """One of a study's problems, apart from any network."""

    description: Description
    identity: str
    """It changes whenever the problem's costs could."""
    recipe: Recipe | None = None
    """How a worker makes the objective, if it is the user's own."""
    spec: str | None = None
    """What --problem takes for it, if it is the user's own and has a file."""

    @property
    def name(self) -> str:
        return self.description.name

    def allowed(self, network: Network) -> AllowedPowers:
        """Return the powers that the problem allows on a network, leaving out the user's own constraints."""
        if self.recipe:
            return allowed_powers(network, has_queues=False, needs_stable_queues=False)
        return Problem(self.name, network).allowed


def posed_problems(entries: Iterable[Any], base: Path) -> list[PosedProblem]:
    """Return the problems of a study's entries, each once. Relative paths start at `base`.

    A user's file is never run in this process.
    """
    by_identity: dict[str, PosedProblem] = {}
    for entry in entries:
        for problem in _problems_of(entry, base):
            by_identity[problem.identity] = problem
    problems = list(by_identity.values())
    _require_different_names(problems)
    return problems


def grouped_by_process(problems: Sequence[PosedProblem]) -> list[list[PosedProblem]]:
    """Return the groups of problems that can share a process: all built-in ones, and each of the user's alone."""
    built_in = [problem for problem in problems if not problem.recipe]
    groups = [built_in] if built_in else []
    for problem in problems:
        if problem.recipe:
            groups.append([problem])
    return groups


@contextmanager
def posed_here(entry: Any) -> Iterator[tuple[Any, Loaded | None]]:
    """Load one problem into this process. Yield what `Problem` takes for it, and the user's file if it has one."""
    refuse_as_problem(entry)
    if _is_in_a_file(entry):
        loaded = _load_from_file(entry)
        # The caller's relative paths start here, wherever the objective's own do.
        callers_folder = Path.cwd()
        with loaded.active(), chdir(callers_folder):
            yield own_name(loaded.target), loaded
    elif is_own(entry):
        with contained():
            yield entry, None
    else:
        yield entry, None


def is_own(entry: Any) -> bool:
    """Tell whether an entry stands for an objective of the user's own."""
    return is_objective(entry) or isinstance(entry, OwnName) or _is_in_a_file(entry)


def warn_of_lost_guarantees(*problems: Problem) -> None:
    """Warn if the success function lacks a property that a guarantee needs. The problems must share one network."""
    if not any(uses_success(problem) for problem in problems):
        return
    losses = success_properties(problems[0].network.success).losses()
    if losses:
        warn(f"About the success function: {' '.join(losses)}")


def _is_in_a_file(entry: Any) -> bool:
    is_text = isinstance(entry, str) and not isinstance(entry, OwnName)
    return is_text and ".py" in entry and names_a_file(parse_spec(entry).name)


def _load_from_file(entry: str) -> Loaded:
    """Load the one objective that a SPEC names into this process."""
    variant, *others = labelled_variants(entry)
    if others:
        raise InputError(f"{entry!r} sweeps an option, and this takes one problem. Give one value, or use compare.")
    imported = import_script(read_script(variant.spec.name, Path()))
    loaded = configured(imported, variant.spec.options, _criterion_maker(entry, variant))
    profile_of(loaded)  # which checks its data files
    if imported.working_folder:
        # Its import moved to another folder, so each call to it must run there.
        loaded.target.around = loaded.active
    return loaded


def _problems_of(entry: Any, base: Path) -> list[PosedProblem]:
    """Return an entry's problem, or one for each combination that it sweeps."""
    if _is_in_a_file(entry):
        return _from_file(entry, base)
    if is_own(entry):
        return [_from_object(entry)]
    return [PosedProblem(objective_named(entry).description, identity=entry)]


def _from_file(entry: str, base: Path) -> list[PosedProblem]:
    """Return the problems of a SPEC that names a user's file. One other process inspects all its variants."""
    variants = list(labelled_variants(entry))
    options_and_makers = [(variant.spec.options, _criterion_maker(entry, variant)) for variant in variants]
    script, profiles = inspect_apart(read_script(variants[0].spec.name, base), options_and_makers)
    problems = []
    for variant, (options, make), profile in zip(variants, options_and_makers, profiles, strict=True):
        recipe = Recipe(profile, script=script, options=options, make=make)
        code_digest = identity(script.digest(), sorted(options.items()))
        problems.append(_users_problem(recipe, code_digest, spec=str(variant.spec)))
    return problems


def _from_object(entry: Any) -> PosedProblem:
    """Return the problem of an objective from Python."""
    criterion = entry.criterion if isinstance(entry, OwnName) else criterion_for(entry)
    packed = pack(criterion, f"The problem {criterion.name}")
    recipe = Recipe(profile_of(Loaded(criterion)), pickled=packed.pickled)
    return _users_problem(recipe, packed.fingerprint, spec=None)


def _users_problem(recipe: Recipe, code_digest: str, *, spec: str | None) -> PosedProblem:
    description = recipe.profile.description
    assert description is not None
    data_digests = list(recipe.profile.data.values())
    return PosedProblem(description, identity(description.name, code_digest, data_digests), recipe, spec)


def _criterion_maker(entry: str, variant: Variant) -> Maker:
    """Return the `Maker` of a variant's criterion, which names it by the SPEC's label if that has one."""
    label = variant.label if "label" in parse_spec(entry).options else None
    return partial(as_criterion, label)


def _require_different_names(problems: list[PosedProblem]) -> None:
    # Names go into file names, which may not tell case apart.
    commonest, count = Counter(problem.name.casefold() for problem in problems).most_common(1)[0]
    if count == 1:
        return
    shown = next(problem.name for problem in problems if problem.name.casefold() == commonest)
    raise InputError(
        f"{count} different problems are called {shown!r}. Give each a label: "
        "'file.py:Name[label=...]', or the attribute `label` of an object."
    )
