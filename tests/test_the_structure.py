"""Each idea stays in its one home. docs/architecture.md gives the rules."""

import ast

import wattwait as ww
from support import ROOT, TWO_LINKS
from wattwait.models.objectives.registry import OBJECTIVES
from wattwait.models.status import Status

FILES = [
    path
    for top in ("models", "files", "solvers", "harness", "reports", "interface")
    for path in (ROOT / top).rglob("*.py")
]
NODES = [(str(path.relative_to(ROOT)), node) for path in FILES for node in ast.walk(ast.parse(path.read_text()))]


def compared_with(words):
    """The files in which a comparison holds one of these strings."""
    return {
        file
        for file, node in NODES
        if isinstance(node, ast.Compare)
        and any(isinstance(part, ast.Constant) and part.value in words for part in ast.walk(node))
    }


def test_nothing_asks_which_objective_it_has():
    other_meanings = {"reports/statistics.py"}  # where "mean" is a statistic
    # An agent is told only its problem's name.
    agents = {"solvers/distributed/pricing.py", "solvers/distributed/foschini_miljanic.py"}
    assert compared_with(list(OBJECTIVES)) <= other_meanings | agents
    assert "reports/statistics.py" in compared_with(["median"])


def test_statuses_are_spelt_only_in_their_enum():
    # Two statuses share their names with options.
    words = [status.value for status in Status if status not in (Status.TIME_LIMIT, Status.MEMORY_LIMIT)]
    assert {file for file, node in NODES if isinstance(node, ast.Constant) and node.value in words} == {
        "models/status.py"
    }


def test_users_get_statuses_as_plain_strings():
    network = ww.Network(**TWO_LINKS)
    results = [ww.solve(network), ww.check(network, [0, 0]), ww.solve(network.replace(theta=0.9, p_max=1e-9))]
    table = ww.compare(networks=network, solvers="full-power")
    assert {
        type(status) for status in [*(each.status for each in results), *table["status"], ww.Solution(0).status]
    } == {str}
