"""The problems of a study or of one solve: built in, or the user's own."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import chdir, contextmanager, nullcontext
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
from wattwait.models.objectives.description import Description
from wattwait.models.objectives.registry import objective_named
from wattwait.models.own_objective.naming import OwnName, criterion_for, is_objective, own_name
from wattwait.models.problem import Problem
from wattwait.models.support.errors import InputError
from wattwait.models.support.spec import Variant, labelled_variants, parse_spec


class Posed(NamedTuple):
    description: Description
    identity: str
    """Changes whenever its costs could."""
    recipe: Recipe | None = None
    """For the user's own."""
    spec: str | None = None
    """What --problem takes for it, if it is the user's and has a file."""

    @property
    def name(self) -> str:
        return self.description.name

    def allowed(self, network: Network) -> AllowedPowers:
        """Without the user's own constraints."""
        return allowed_powers(network, False, False) if self.recipe else Problem(self.name, network).allowed


def posed_problems(entries: Iterable[Any], base: Path) -> list[Posed]:
    """Relative paths start at `base`. A user's file is never run in this process."""
    problems = list({each.identity: each for entry in entries for each in _posed(entry, base)}.values())
    # Names go into file names, which may not tell case apart.
    name, count = Counter(each.name.casefold() for each in problems).most_common(1)[0]
    if count > 1:
        shown = next(each.name for each in problems if each.name.casefold() == name)
        raise InputError(
            f"{count} different problems are called {shown!r}. Give each a label: "
            "'file.py:Name[label=...]', or the attribute `label` of an object."
        )
    return problems


@contextmanager
def posed_here(entry: Any) -> Iterator[tuple[Any, Loaded | None]]:
    """What `Problem` takes for one problem, in this process, and the user's file if it has one."""
    refuse_as_problem(entry)
    if not is_in_a_file(entry):
        with contained() if is_own(entry) else nullcontext():
            yield entry, None
        return
    variant, *others = labelled_variants(entry)
    if others:
        raise InputError(f"{entry!r} sweeps an option, and this takes one problem. Give one value, or use compare.")
    imported = import_script(read_script(variant.spec.name, Path()))
    loaded = configured(imported, variant.spec.options, _maker(entry, variant))
    profile_of(loaded)  # which checks its data files
    if imported.working_folder:
        loaded.target.around = loaded.active
    # The caller's relative paths start here, wherever the objective's own do.
    here = Path.cwd()
    with loaded.active(), chdir(here):
        yield own_name(loaded.target), loaded


def is_own(entry: Any) -> bool:
    return is_objective(entry) or isinstance(entry, OwnName) or is_in_a_file(entry)


def is_in_a_file(entry: Any) -> bool:
    is_text = isinstance(entry, str) and not isinstance(entry, OwnName)
    return is_text and ".py" in entry and names_a_file(parse_spec(entry).name)


def _posed(entry: Any, base: Path) -> Iterator[Posed]:
    if is_in_a_file(entry):
        variants = list(labelled_variants(entry))
        makers = [(variant.spec.options, _maker(entry, variant)) for variant in variants]
        script, profiles = inspect_apart(read_script(variants[0].spec.name, base), makers)
        for variant, (options, make), profile in zip(variants, makers, profiles, strict=True):
            recipe = Recipe(profile, script=script, options=options, make=make)
            yield _own(recipe, identity(script.digest(), sorted(options.items())), str(variant.spec))
    elif is_own(entry):
        criterion = entry.criterion if isinstance(entry, OwnName) else criterion_for(entry)
        pickled, fingerprint = pack(criterion, f"The problem {criterion.name}")
        yield _own(Recipe(profile_of(Loaded(criterion)), pickled), fingerprint, None)
    else:
        yield Posed(objective_named(entry).description, entry)


def _own(recipe: Recipe, code: str, spec: str | None) -> Posed:
    description = recipe.profile.description
    assert description is not None
    return Posed(description, identity(description.name, code, list(recipe.profile.data.values())), recipe, spec)


def _maker(entry: str, variant: Variant) -> Maker:
    return partial(as_criterion, variant.label if "label" in parse_spec(entry).options else None)
