"""The built-in scenarios, by name."""

from wattwait.models.scenarios.base import Scenario
from wattwait.models.scenarios.massive_mimo import MassiveMimo

SCENARIOS: dict[str, type[Scenario]] = {
    "massive-mimo": MassiveMimo,
}
