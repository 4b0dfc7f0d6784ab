"""What one call from Python costs beyond its solver, and how much of `ipopt` is its model.

./run exec python benchmarks/calls.py [solve] [check] [build]
"""

import sys
import time

import numpy as np
import pandas as pd

import wattwait as ww

PROBLEMS = ("mean", "max", "sum-rate", "min-rate", "proportional-fair", "efficiency", "sum-efficiency", "total-power")


def timed(function, *arguments, **keywords):
    began = time.perf_counter()
    return function(*arguments, **keywords), time.perf_counter() - began


def cells(problem, seed, links=32):
    network = ww.generate("massive-mimo", cells=links // 8, seed=seed)
    return network.replace(min_sinr="3 dB") if problem == "total-power" else network


def solve():
    """Each network is new. The problems take turns, so that a busy moment does not fall on one."""
    runs = []
    for seed in range(0, 300, 30):
        for problem in PROBLEMS:
            for network in [cells(problem, seed + offset) for offset in range(30)]:
                result, whole = timed(ww.solve, network, problem=problem, solver="newton")
                runs.append((problem, 1e6 * whole, 1e6 * result.seconds, whole / result.seconds))
    table = pd.DataFrame(runs, columns=["problem", "call", "seconds", "call / seconds"])
    show("ww.solve with newton on 32 links: medians, µs", table.groupby("problem", sort=False).median())


def check():
    rng, rows = np.random.default_rng(0), {}
    cases = {f"{name}, K = {links}": (cells(name, 0, links), name) for name in PROBLEMS[:3] for links in (32, 512)}
    for name, (network, problem) in cases.items():
        powers = rng.uniform(0.5, 1, (30, network.links)) * network.p_max
        first = [timed(ww.check, network.replace(), power, problem=problem)[1] for power in powers[:5]]
        later = [timed(ww.check, network, power, problem=problem)[1] for power in powers]
        rows[name] = 1e6 * np.median(first), 1e6 * np.median(later), np.median(first) / np.median(later)
    table = pd.DataFrame.from_dict(rows, "index", columns=["first", "later", "first / later"])
    show("ww.check on one network: medians, µs", table)


def build():
    tables = [
        ww.compare(scenarios=f"massive-mimo[cells={links // 8},p_max_dbw=-20]", solvers="ipopt", seeds=seeds, repeats=3)
        for links, seeds in ((32, 10), (512, 2))
    ]
    table = 1e3 * pd.concat(tables).groupby(["links", "problem"])[["seconds", "seconds_build"]].median()
    show("ipopt: medians, ms", table.assign(share=table["seconds_build"] / table["seconds"]))


def show(title, table):
    def number(value):
        return f"{value:.0f}" if value >= 100 else f"{value:.3g}"

    print(f"\n{title}\n{table.to_string(float_format=number)}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (solve, check, build)}
    for name in sys.argv[1:] or parts:
        parts[name]()
