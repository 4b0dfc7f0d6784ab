"""Planning a study whose results must not overwrite its own input."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wattwait.harness.planning.plan import Plan, make_plan
from wattwait.harness.planning.study import make_study
from wattwait.harness.storage.folder import rewritten_files
from wattwait.models.support.overwriting import check_input, guarding


def plan_into(folder: Path | None, study: Path | None, keys: Mapping[str, Any]) -> Plan:
    """Return the plan of a study. Refuse it if it reads a file that running it in `folder` rewrites or deletes."""
    at_risk = rewritten_files(folder) if folder else []
    with guarding(at_risk):
        plan = make_plan(make_study(study, keys))
        # A user's solver or problem runs in another process, where the guard does not see what it opens.
        for recipe in plan.recipes:
            for path in recipe.profile.data:
                check_input(path)
    return plan
