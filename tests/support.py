"""Networks to test on, and answers that share no code with the product."""

import csv
import json
import os
import shutil
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import psutil
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import wattwait as ww
from wattwait.files.formats.csv_files import text_variables
from wattwait.files.networks.opening import read_stack
from wattwait.files.powers import read_powers
from wattwait.files.reading import Reading
from wattwait.files.references import Address

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared" / "data"
needs_shared = pytest.mark.skipif(not SHARED.exists(), reason="the outside answers in ../shared/data are absent")
needs_scip = pytest.mark.skipif(find_spec("pyscipopt") is None, reason="pyscipopt is not installed")

SEEDS = st.integers(0, 2**32 - 1)
PROBLEMS = ("mean", "max")
KINDS = ("exponential", "shannon", "sigmoid")
SMALL = "massive-mimo[cells=1,users=3]"

TWO_LINKS = {
    "gain": [[2e-10, 2e-13], [7e-13, 3e-11]],
    "noise": 1.4e-15,
    "p_max": 0.01,
    "p_circuit": 0.01,
    "arrival": 0.1,
}
TWO_MINIMA = ww.Network(alpha=[20, 10], beta=[[0, 20], [20, 0]], noise=1, p_max=1, p_circuit=0.5, arrival=0.1, rho=0.01)


fuzzing = settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", "400")))


def scraps(*pieces):
    return st.lists(st.sampled_from(pieces) | st.text(max_size=2), max_size=30).map("".join)


def allowed(network):
    return ww.Problem("mean", network).allowed


def require_program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def copy_of_the_package(folder):
    """Laid out as an install, for a test to edit. `folder` goes on the PYTHONPATH."""
    ignore = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(ROOT / "interface", folder / "wattwait", ignore=ignore)
    for part in ("models", "files", "solvers", "harness", "reports"):
        shutil.copytree(ROOT / part, package / part, ignore=ignore)
    return package


def edit(path, old, new):
    text = path.read_text()
    assert text.count(old) == 1
    path.write_text(text.replace(old, new))


def write_json(path, keys):
    Path(path).write_text(json.dumps(keys))
    return path


def stack_of(path, **reading):
    stack = read_stack(path, Reading(**reading), {})
    return [stack.network(index, {}) for index in range(stack.size)]


def powers_in(path, name, wanted):
    return read_powers(Address(Path(path), name), wanted).rows


def numbers_in(text, **reading):
    """Return all the numbers of a table, as one array."""
    return text_variables(text, Reading(**reading))[""].values


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def random_network(seed, links=None, kind=None, theta=None):
    """Feasible, with strong coupling and every quantity different per link."""
    rng = np.random.default_rng(seed)
    links, kind = links or int(rng.integers(1, 6)), kind or rng.choice(["exponential", *KINDS])

    def spread(low, high, shape=links):
        return np.exp(rng.uniform(np.log(low), np.log(high), shape))

    parameters = {"exponential": ("delta", 0.05, 5), "shannon": ("bandwidth", 0.1, 2), "sigmoid": ("bits", 1, 80)}
    key, low, high = parameters[kind]
    while True:
        alpha = spread(3, 1e4)
        network = ww.Network(
            alpha=alpha,
            beta=spread(1e-3, 1, (links, links)) * alpha * spread(1e-3, 1, None) * (1 - np.eye(links)),
            phi=alpha * spread(1e-4, 0.05) * rng.integers(2),
            noise=spread(0.5, 2),
            p_max=spread(0.1, 10),
            p_circuit=spread(0.01, 3),
            arrival=rng.uniform(0, 0.9, links) * rng.choice([0, 0.2, 1]),
            rho=spread(1e-6, 1e3, None) * spread(0.3, 3),
            rate=spread(5e5, 2e6),
            inefficiency=spread(1, 4),
            success={"kind": str(kind), key: spread(low, high)},
        )
        if allowed(network).feasible:
            break
    if theta or (theta is None and rng.random() < 0.3):
        reachable = np.minimum(network.success.value(network.sinr(allowed(network).max_min_point())), 0.9999)
        return network.replace(theta=network.arrival + (reachable - network.arrival) * rng.uniform(0.05, 0.99, links))
    return network


def plain_success(network, powers):
    sinr = network.alpha * powers / (network.noise + network.phi * powers + powers @ network.beta.T)
    value = network.success.parameter
    with np.errstate(all="ignore"):
        forms = {
            "exponential": -np.expm1(-value * sinr),
            "shannon": value * np.log1p(sinr) / np.log(2),
            "sigmoid": (-np.expm1(-sinr)) ** value,
        }
    return forms[network.success.kind]


def plain_cost(network, problem, powers):
    """(26) or (27) for rows of powers; +∞ where they are infeasible."""
    success = plain_success(network, powers)
    with np.errstate(all="ignore"):
        delays = np.where(success > network.arrival, network.rho / (network.rate * (success - network.arrival)), np.inf)
        cost = (network.inefficiency * powers + network.p_circuit).sum(-1) / (network.rate * success).sum(-1)
        if network.rho.any():
            cost = cost + (delays.mean(-1) if problem == "mean" else delays.max(-1))
    return cost if network.theta is None else np.where((success >= network.theta).all(-1), cost, np.inf)


def brute_force(network, problem, samples=20_000, polished=3):
    """The least cost found by random search, then by Nelder-Mead from its best points."""
    rng = np.random.default_rng(0)
    logs = -rng.exponential(1, (samples, network.links)) * rng.choice([0.3, 2, 6], (samples, 1))
    logs[rng.random(logs.shape) < 0.1] = 0
    if not network.rho.any():
        logs[rng.random(logs.shape) < 0.3] = -700
    logs[0] = np.log(np.maximum(allowed(network).max_min_point() / network.p_max, 1e-300))

    def cost(x):
        return plain_cost(network, problem, network.p_max * np.exp(np.minimum(x, 0)))

    costs = cost(logs)
    best = costs.min()
    for start in logs[np.argsort(costs)[:polished]]:
        if np.isfinite(cost(start)):
            with np.errstate(invalid="ignore"):
                found = minimize(
                    lambda x: np.log(cost(x)),
                    start,
                    method="Nelder-Mead",
                    options={"fatol": 1e-13, "xatol": 1e-8, "maxfev": 500},
                )
            best = min(best, float(cost(found.x)))
    return best


class OwnExponential(ww.SuccessFunction):
    """1 − e^−γ with only the required methods."""

    def value(self, sinr):
        return -np.expm1(-sinr)

    def derivative(self, sinr):
        return np.exp(-sinr)

    def second_derivative(self, sinr):
        return -np.exp(-sinr)


class FullExponential(OwnExponential):
    def inverse(self, success):
        with np.errstate(divide="ignore"):
            return -np.log1p(-np.minimum(success, 1))

    def expression(self, sinr, link, functions):
        return 1 - functions.exp(-sinr)

    def curvature_bound(self, low, high):
        return 0.1612 if low < 1 else 0.0


WITHOUT_FLOCK = """
import errno, fcntl

def no_flock(*_):
    raise OSError(errno.{}, "This file system has no flock")

fcntl.flock = no_flock
"""
"""Code that makes its process's file system answer `flock` with the named error."""


def opened_whole(format_number, **keywords):
    """Copy that format's stored results to `old`, and return their table once it equals the CSV saved with them."""
    shutil.copytree(ROOT / "tests" / "harness" / f"format-{format_number}", "old")
    table = ww.load_results("old", **keywords).astype(object)
    with Path("old/results.csv").open() as file:
        saved = list(csv.DictReader(file))
    assert table.where(table.notna(), "")[list(saved[0])].astype(str).to_dict("records") == saved
    return table


def leave_foreign_lock(path):
    """The marker of a process that died on another machine, an hour ago."""
    path.write_text("1234\nanother-machine\n")
    an_hour_ago = time.time() - 3600
    os.utime(path, (an_hour_ago, an_hour_ago))
