"""The solvers of a study: their names, their identities, and how a worker gets them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from wattwait.harness.execution.task import Contender
from wattwait.harness.execution.user_worker import inspect_apart
from wattwait.harness.machine import identity, library_versions
from wattwait.harness.user_code.packing import pack
from wattwait.harness.user_code.problems import as_formulation
from wattwait.harness.user_code.recipe import Loaded, Recipe, configured, profile_of
from wattwait.harness.user_code.script import import_script, names_a_file, read_script
from wattwait.harness.user_code.side_effects import contained
from wattwait.harness.user_code.solvers import as_solver
from wattwait.models.problem import Problem
from wattwait.models.support.errors import InputError, unknown
from wattwait.models.support.options import configure, option_values
from wattwait.models.support.spec import Spec, Variant, labelled_variants, parse_spec
from wattwait.solvers.base import BuiltInSolver, KnownSolver, Solver
from wattwait.solvers.distributed.agent import Agent, given_conditions, own_settings
from wattwait.solvers.driver import stages_of
from wattwait.solvers.external.ipopt import Ipopt
from wattwait.solvers.external.pyomo.solver import Pyomo
from wattwait.solvers.registry import SOLVERS, is_built_in
from wattwait.solvers.traits import USERS_TRAITS, Traits


@dataclass(frozen=True)
class StandIn(KnownSolver):
    """Takes the place of a user's solver in the processes that must not hold its code. They find its start."""

    start: str | None
    traits: Traits = USERS_TRAITS

    def solve(self, problem: Problem) -> Any:
        raise AssertionError("A user's solver runs only in its own process.")


def contenders_from(entry: Any, base: Path) -> Iterator[Contender]:
    """One contender, or one for each combination that a SPEC sweeps. Relative paths start at `base`.

    A user's file is never run in this process.
    """
    if not isinstance(entry, str):
        yield from _from_object(entry)
        return
    variants = list(labelled_variants(entry))
    if not names_a_file(name := variants[0].spec.name):
        for variant in variants:
            if own := _own_formulation(variant.spec, base):
                yield _formulated(variant, *own, base)
                continue
            solver = _built_in(variant.spec, base)
            yield Contender(*_naming(variant), solver, None, identity(name, _stage_identities(solver)))
        return
    script, profiles = inspect_apart(read_script(name, base), [(each.spec.options, as_solver) for each in variants])
    for variant, profile in zip(variants, profiles, strict=True):
        recipe = Recipe(profile, script=script, options=variant.spec.options)
        yield _users(*_naming(variant), recipe, identity(script.digest(), sorted(recipe.options.items())))


def load_here(entry: Any) -> tuple[str, Loaded]:
    """One solver's label, and the solver itself, in this process."""
    require_one(entry)
    if not isinstance(entry, str):
        spec, _, label, _ = next(_object_variants(entry))
        with contained():
            loaded = Loaded(as_solver(entry, spec.name, spec.options), contained)
    else:
        spec, _, label, _ = next(labelled_variants(entry))
        if names_a_file(spec.name):
            loaded = configured(import_script(read_script(spec.name, Path())), spec.options)
        elif own := _own_formulation(spec, Path()):
            own[1].require_backend()
            loaded = configured(import_script(read_script(own[0], Path())), {}, partial(as_formulation, own[1]))
        else:
            loaded = Loaded(_built_in(spec, Path()))
    _require_backends(loaded.target)
    profile_of(loaded)  # which checks its data files
    return label, loaded


def require_one(entry: Any) -> None:
    spec = parse_spec(entry).without("label") if isinstance(entry, str) else _object_spec(entry)
    if spec.swept:
        named = entry if isinstance(entry, str) else str(spec)
        raise InputError(f"{named!r} sweeps an option, and this runs one solver. Give one value, or use compare.")


def _naming(variant: Variant) -> tuple[str, str, dict[str, Any]]:
    return variant.label, str(variant.spec), {f"solver.{key}": value for key, value in variant.swept.items()}


def _object_spec(target: Any) -> Spec:
    """Its name, with the simulator's options if it is an agent that was made with some."""
    name = str(getattr(target, "label", None) or getattr(target, "__name__", type(target).__name__))
    given = given_conditions(target) if isinstance(target, Agent) else {}
    options = {key: _listed(value) for key, value in given.items()}
    for key in (key for key, value in options.items() if value == []):
        raise InputError(f"{name} sweeps {key} over nothing. Give at least one value.")
    return Spec(name, options)


def _listed(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else list(value) if isinstance(value, tuple | range) else value


def _object_variants(target: Any) -> Iterator[Variant]:
    """They are named as those of a SPEC are."""
    whole, own = _object_spec(target), own_settings(target) if isinstance(target, Agent) else {}
    for spec in whole.expand():
        swept = {key: spec.options[key] for key in whole.swept}
        label = Spec(spec.name, swept if getattr(target, "label", None) else own | spec.options)
        yield Variant(spec, swept, str(label), spec.name)


def _built_in(spec: Spec, base: Path) -> BuiltInSolver:
    if spec.name not in SOLVERS:
        raise unknown("solver", spec.name, [*SOLVERS, "path/to/file.py:name"])
    return configure(SOLVERS[spec.name], spec.name, spec.options).anchored(base)


def _own_formulation(spec: Spec, base: Path) -> tuple[str, Ipopt | Pyomo] | None:
    """Its file.py:name, and the solver that takes it."""
    named = spec.options.get("formulation")
    if SOLVERS.get(spec.name) not in (Ipopt, Pyomo) or not (isinstance(named, str) and names_a_file(named)):
        return None
    backend = _built_in(spec.without("formulation"), base)
    assert isinstance(backend, Ipopt | Pyomo)
    return named, backend


def _formulated(variant: Variant, named: str, backend: Ipopt | Pyomo, base: Path) -> Contender:
    make, stages = partial(as_formulation, backend), _stage_identities(backend)
    script, (profile,) = inspect_apart(read_script(named, base), [({}, make)])
    recipe = Recipe(profile, script=script, make=make)
    contender = _users(*_naming(variant), recipe, identity(variant.spec.name, script.digest(), stages))
    return replace(contender, backend=backend)


def _from_object(target: Any) -> Iterator[Contender]:
    for variant in _object_variants(target):
        (label, _, columns), solver = _naming(variant), as_solver(target, variant.spec.name, variant.spec.options)
        if is_built_in(solver):
            yield Contender(label, None, {}, solver, None, identity(type(solver).__name__, _stage_identities(solver)))
        else:
            pickled, fingerprint = pack(solver, f"The solver {label}")
            yield _users(label, None, columns, Recipe(profile_of(Loaded(solver)), pickled), fingerprint)


def _users(label: str, spec: str | None, columns: dict[str, Any], recipe: Recipe, code: str) -> Contender:
    traits = replace(USERS_TRAITS, runs_agents=recipe.profile.conditions is not None)
    stand_in = StandIn(recipe.profile.start, traits)
    known_as = identity(code, list(recipe.profile.data.values()), _stage_identities(stand_in))
    return Contender(label, spec, columns, stand_in, recipe, known_as)


def _require_backends(solver: Solver) -> list[BuiltInSolver]:
    """The built-in solvers in its chain of starts. Each must exist, and be able to run here."""
    stages = [stage for stage in stages_of(solver) if is_built_in(stage)]
    for stage in stages:
        stage.require_backend()
    return stages


def _stage_identities(solver: Solver) -> list[Any]:
    return [
        (option_values(stage), library_versions(stage.traits.libraries), list(profile_of(Loaded(stage)).data.values()))
        for stage in _require_backends(solver)
    ]
