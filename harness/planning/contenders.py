"""The solvers of a study: their names, their identities, and how a worker gets them.

A user gives a solver as an *entry*, which is one of these:

- the SPEC of a built-in solver, such as `mbi[tol=1e-10]`;
- the SPEC of a solver in a file of their own, such as `mine.py:solve`;
- the SPEC of a built-in solver with their own formulation, such as `ipopt[formulation=mine.py:model]`;
- a function, class or object from Python.

An entry may sweep options. Each combination is a `Variant`, and becomes one `Contender`.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, cast

from wattwait.harness.execution.task import Contender
from wattwait.harness.execution.user_worker import inspect_apart
from wattwait.harness.machine import identity, library_versions
from wattwait.harness.user_code.construction import given_options, name_of
from wattwait.harness.user_code.packing import pack
from wattwait.harness.user_code.problems import ModelSolver, as_formulation
from wattwait.harness.user_code.recipe import Loaded, Recipe, configured, profile_of
from wattwait.harness.user_code.script import import_script, names_a_file, read_script
from wattwait.harness.user_code.side_effects import contained
from wattwait.harness.user_code.solvers import as_solver
from wattwait.models.problem import Problem
from wattwait.models.support.errors import InputError, unknown
from wattwait.models.support.options import configure, option_fields, option_values
from wattwait.models.support.spec import Spec, Variant, labelled_variants, parse_spec
from wattwait.solvers.base import BuiltInSolver, KnownSolver, Solver, traits_of
from wattwait.solvers.distributed.agent import Agent, given_conditions, own_settings
from wattwait.solvers.driver import stages_of
from wattwait.solvers.policies.policy import needs_an_episode
from wattwait.solvers.registry import SOLVERS, is_built_in
from wattwait.solvers.traits import USERS_TRAITS, Traits


@dataclass(frozen=True)
class StandIn(KnownSolver):
    """It takes the place of a user's solver in the processes that must not hold its code. They find its start."""

    start: str | None
    traits: Traits = USERS_TRAITS

    def solve(self, problem: Problem) -> Any:
        raise AssertionError("A user's solver runs only in its own process.")


class _OwnFormulation(NamedTuple):
    """A user's function that builds a Pyomo model, and the built-in solver that is to solve it."""

    reference: str
    """The function's `file.py:name`."""
    backend: ModelSolver


def study_contenders(entries: Iterable[Any], base: Path) -> list[Contender]:
    """Return the contenders of all of a study's entries, which must have different labels."""
    contenders: list[Contender] = []
    for entry in entries:
        contenders += contenders_from(entry, base)
    label, count = Counter(contender.label for contender in contenders).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} solvers are called {label!r}. Remove one, or give each its own label.")
    return contenders


def contenders_from(entry: Any, base: Path) -> Iterator[Contender]:
    """Yield a contender for each variant of an entry. Relative paths start at `base`.

    A user's file is never run in this process.
    """
    if not isinstance(entry, str):
        for variant in _object_variants(entry):
            yield _from_object(entry, variant)
        return
    variants = list(labelled_variants(entry))
    if names_a_file(variants[0].spec.name):
        yield from _from_file(variants, base)
        return
    for variant in variants:
        formulation = _own_formulation(variant.spec, base)
        if formulation:
            yield _from_formulation(variant, formulation, base)
        else:
            yield _from_registry(variant, base)


def load_here(entry: Any) -> tuple[str, Loaded]:
    """Load one solver into this process, and return its label and the solver."""
    require_one(entry)
    if isinstance(entry, str):
        variant = next(labelled_variants(entry))
        loaded = _load_spec(variant.spec)
    else:
        variant = next(_object_variants(entry))
        with contained():
            solver = as_solver(entry, variant.spec.name, variant.spec.options)
        loaded = Loaded(solver, active=contained)
    _require_backends(loaded.target)
    profile_of(loaded)  # which checks its data files
    return variant.label, loaded


def check_suits_run(label: str, solver: Solver, *, is_episode: bool) -> None:
    """Refuse a policy outside an episode, and a file of powers in one."""
    traits = traits_of(solver)
    if traits.is_policy and not is_episode:
        raise needs_an_episode(label)
    if traits.reads_answers and is_episode:
        raise InputError(
            f"{label} holds one answer for each network, and cannot follow an episode. Return its powers from a "
            "wattwait.Policy, or use `solve --solver fixed --start FILE`."
        )


def require_one(entry: Any) -> None:
    """Refuse an entry that sweeps an option, and so stands for several solvers."""
    if isinstance(entry, str):
        spec = parse_spec(entry).without("label")
        shown = entry
    else:
        spec = _object_spec(entry)
        shown = str(spec)
    if spec.swept:
        raise InputError(f"{shown!r} sweeps an option, and this runs one solver. Give one value, or use compare.")


def _load_spec(spec: Spec) -> Loaded:
    """Load the solver that a SPEC names into this process. Relative paths start at the working folder."""
    base = Path()
    if names_a_file(spec.name):
        imported = import_script(read_script(spec.name, base))
        return configured(imported, spec.options)
    formulation = _own_formulation(spec, base)
    if formulation:
        formulation.backend.require_backend()
        imported = import_script(read_script(formulation.reference, base))
        return configured(imported, options={}, make=partial(as_formulation, formulation.backend))
    return Loaded(_built_in_solver(spec, base))


def _built_in_solver(spec: Spec, base: Path) -> BuiltInSolver:
    if spec.name not in SOLVERS:
        raise unknown("solver", spec.name, [*SOLVERS, "path/to/file.py:name"])
    return configure(SOLVERS[spec.name], spec.name, spec.options).anchored(base)


def _own_formulation(spec: Spec, base: Path) -> _OwnFormulation | None:
    """Return the user's own formulation that a built-in solver's SPEC names, or None if it names none."""
    reference = spec.options.get("formulation")
    if not (isinstance(reference, str) and names_a_file(reference)):
        return None
    if not _takes_formulation(spec.name):
        return None
    backend = _built_in_solver(spec.without("formulation"), base)
    return _OwnFormulation(reference, cast(ModelSolver, backend))


def _takes_formulation(name: str) -> bool:
    """Tell whether a name is that of a built-in solver with the option `formulation`."""
    return name in SOLVERS and any(option.name == "formulation" for option in option_fields(SOLVERS[name]))


def _from_registry(variant: Variant, base: Path) -> Contender:
    """Return the contender of a built-in solver's SPEC."""
    solver = _built_in_solver(variant.spec, base)
    return Contender(
        label=variant.label,
        spec=str(variant.spec),
        columns=_swept_columns(variant),
        solver=solver,
        recipe=None,
        identity=identity(variant.spec.name, _stage_identities(solver)),
    )


def _from_file(variants: list[Variant], base: Path) -> Iterator[Contender]:
    """Yield the contenders of a SPEC that names a user's file. One other process inspects all its variants."""
    script = read_script(variants[0].spec.name, base)
    script, profiles = inspect_apart(script, [(variant.spec.options, as_solver) for variant in variants])
    for variant, profile in zip(variants, profiles, strict=True):
        options = variant.spec.options
        recipe = Recipe(profile, script=script, options=options)
        code_digest = identity(script.digest(), sorted(options.items()))
        yield _users_contender(variant, recipe, code_digest, spec=str(variant.spec))


def _from_formulation(variant: Variant, formulation: _OwnFormulation, base: Path) -> Contender:
    """Return the contender that solves a user's own model with a built-in solver."""
    backend_stages = _stage_identities(formulation.backend)
    make = partial(as_formulation, formulation.backend)
    script, (profile,) = inspect_apart(read_script(formulation.reference, base), [({}, make)])
    recipe = Recipe(profile, script=script, make=make)
    code_digest = identity(variant.spec.name, script.digest(), backend_stages)
    contender = _users_contender(variant, recipe, code_digest, spec=str(variant.spec))
    return replace(contender, backend=formulation.backend)


def _from_object(target: Any, variant: Variant) -> Contender:
    """Return the contender of a function, class or object from Python."""
    solver = as_solver(target, variant.spec.name, variant.spec.options)
    if is_built_in(solver):
        solver_identity = identity(type(solver).__name__, _stage_identities(solver))
        return Contender(variant.label, spec=None, columns={}, solver=solver, recipe=None, identity=solver_identity)
    packed = pack(solver, f"The solver {variant.label}")
    options = given_options(target) | dict(variant.spec.options)
    recipe = Recipe(profile_of(Loaded(solver)), pickled=packed.pickled, options=options)
    return _users_contender(variant, recipe, packed.fingerprint, spec=None)


def _users_contender(variant: Variant, recipe: Recipe, code_digest: str, *, spec: str | None) -> Contender:
    """Return a contender that holds a stand-in, with the recipe by which a worker makes the user's solver."""
    profile = recipe.profile
    traits = replace(USERS_TRAITS, runs_agents=profile.conditions is not None, is_policy=profile.is_policy)
    stand_in = StandIn(profile.start, traits)
    return Contender(
        label=variant.label,
        spec=spec,
        columns=_swept_columns(variant),
        solver=stand_in,
        recipe=recipe,
        identity=identity(code_digest, list(profile.data.values()), _stage_identities(stand_in)),
    )


def _swept_columns(variant: Variant) -> dict[str, Any]:
    return {f"solver.{key}": value for key, value in variant.swept.items()}


def _object_variants(target: Any) -> Iterator[Variant]:
    """Yield the variants of a function, class or object, labelled as those of a SPEC are."""
    whole = _object_spec(target)
    agent_settings = own_settings(target) if isinstance(target, Agent) else {}
    has_label = bool(getattr(target, "label", None))
    for spec in whole.expand():
        swept = {key: spec.options[key] for key in whole.swept}
        shown_options = swept if has_label else agent_settings | spec.options
        yield Variant(spec, swept, label=str(Spec(spec.name, shown_options)), family_label=spec.name)


def _object_spec(target: Any) -> Spec:
    """Return an object's name as a SPEC, with the simulator's options if it is an agent that was made with some."""
    name = str(getattr(target, "label", None) or name_of(target))
    if not isinstance(target, Agent):
        return Spec(name)
    options = {key: _as_option(value) for key, value in given_conditions(target).items()}
    for key, value in options.items():
        if value == []:
            raise InputError(f"{name} sweeps {key} over nothing. Give at least one value.")
    return Spec(name, options)


def _as_option(value: Any) -> Any:
    """Return a value as a SPEC holds it: in plain numbers, and as a list if it is swept."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, tuple | range):
        return list(value)
    return value


def _require_backends(solver: Solver) -> list[BuiltInSolver]:
    """Return the built-in solvers in a solver's chain of starts. Each must exist, and be able to run here."""
    stages = [stage for stage in stages_of(solver) if is_built_in(stage)]
    for stage in stages:
        stage.require_backend()
    return stages


def _stage_identities(solver: Solver) -> list[Any]:
    """Return all that can change the answers of each built-in solver in a solver's chain of starts."""
    identities = []
    for stage in _require_backends(solver):
        options = option_values(stage)
        versions = library_versions(stage.libraries())
        data_digests = list(profile_of(Loaded(stage)).data.values())
        identities.append((options, versions, data_digests))
    return identities
