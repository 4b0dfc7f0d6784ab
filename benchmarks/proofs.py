"""How reliably the optimum is found and proven, on one core.

./run exec python benchmarks/proofs.py [PART ...]

The parts are certificate, paper, stations, rayleigh, early, short and alone. All run unless you name some.
"""

import sys
import timeit
from functools import partial

import numpy as np

import wattwait as ww
from wattwait.solvers.bounds.alone import Alone

P_MAX = "p_max_dbw=[-40,-30,-20,-10]"
HARD = "rho=0.001,delta=0.15"
"""With cheap delay and a slowly rising success, the certificate often leaves a gap."""
SEARCH = "global[gap=1e-4]"


def show(title, by=(), **study):
    """Run a study, and print its gaps, iterations and seconds for each problem and solver, split `by` more columns."""
    table = ww.compare(**study)
    summary = table.groupby([*by, "problem", "solver"], sort=False).agg(
        n=("status", "size"),
        solved=("status", lambda status: (status == "solved").sum()),
        median_gap=("gap", "median"),
        worst_gap=("gap", "max"),
        median_iterations=("iterations", "median"),
        most_iterations=("iterations", "max"),
        median_seconds=("seconds", "median"),
        worst_seconds=("seconds", "max"),
    )
    print_table(title, summary)


def print_table(title, table):
    print(f"\n{title}\n{table.to_string(float_format='{:.3g}'.format)}", flush=True)


def certificate():
    """Show the gaps of local solvers on the paper's networks."""
    scenario = f"massive-mimo[{P_MAX},rho=[0.001,0.01,0.1,1,10]]"
    show("K = 32, ρ from 0.001 to 10", scenarios=scenario, seeds=10, solvers="ipopt")
    show("K = 32, default ρ and δ", scenarios=f"massive-mimo[{P_MAX}]", seeds=50, solvers="newton")
    scenario = "massive-mimo[p_max_dbw=-40]"
    show("K = 32, −40 dBW", scenarios=scenario, seeds=20, problems="max", solvers=["mbi", "mbi-smooth"])


def paper():
    """Time the search on the paper's networks, for each problem that is not convex, against IPOPT's local solve."""
    seeds_by_direction = {"uplink": 20, "downlink": 5}
    problems_by_options = {
        HARD: ["mean", "max"],
        "rho=0": ["mean"],
        "rho=1": ["efficiency", "sum-rate", "sum-efficiency"],
    }
    for direction, seeds in seeds_by_direction.items():
        for options, problems in problems_by_options.items():
            scenario = f"massive-mimo[{P_MAX},direction={direction},{options}]"
            show(scenario, scenarios=scenario, seeds=seeds, problems=problems, solvers=[SEARCH, "ipopt"], time_limit=10)


def stations():
    """Show how the search's work grows with the links of each station, and with the number of stations."""
    study = {"problems": "efficiency", "solvers": SEARCH, "time_limit": 60}
    show("K = 128, 4 stations", scenarios=f"massive-mimo[{P_MAX},users=32]", seeds=3, **study)
    for p_max in (-40, -20):
        scenario = f"massive-mimo[p_max_dbw={p_max},cells=[2,3,4,5,6,7,9]]"
        show(scenario, by=["scenario.cells"], scenarios=scenario, seeds=1, **study)


def rayleigh():
    """Time the search on full gain matrices, where no links share a station."""
    study = {"scenarios": "rayleigh[links=20,snr_db=20]", "solvers": "global[gap=0.01]", "time_limit": 10}
    show("20 Rayleigh links", seeds=100, problems="mean", **study)
    show("20 Rayleigh links", seeds=20, problems=["max", "efficiency", "sum-rate"], **study)


def early():
    """Compare searches that cannot finish with the local methods, by the value that they reach."""
    solvers = ["newton", "wmmse", "fractional", "global[time_limit=[0.01,1]]"]
    scenario = "rayleigh[links=[50,200],snr_db=20]"
    table = ww.compare(scenarios=scenario, seeds=10, problems=["sum-rate", "efficiency"], solvers=solvers)
    table["share"] = 100 / (1 + table["gap_to_best"])
    groups = table.groupby(["problem", "links", "solver"], sort=False)
    print_table("% of the best known value", groups[["share", "seconds"]].mean().dropna())


def short():
    """Show what the short search proves, and how long it takes. `solve` runs it when no solver is named."""
    scenarios = [f"rayleigh[links={links},snr_db=20]" for links in (6, 20, 50, 200)]
    scenarios += [f"massive-mimo[cells={cells}]" for cells in (4, 7, 19, 100)]
    for scenario in scenarios:
        for problem in ("sum-rate", "efficiency"):
            results = [ww.solve(ww.generate(scenario, seed=seed), problem=problem) for seed in range(10)]
            seconds = [result.seconds for result in results]
            gaps = np.array([result.gap for result in results])
            print(
                f"{scenario} {problem}: {np.sum(gaps <= 1e-6)} of 10 proven, a median gap of {np.median(gaps):.2g}, "
                f"a median of {np.median(seconds):.2g} s, at worst {max(seconds):.2g} s",
                flush=True,
            )


def alone():
    """Show the gap to the bound that every problem has, and its time against that of the local solve."""
    for cells in (4, 125):
        network = ww.generate("massive-mimo", cells=cells)
        results = [ww.solve(network, problem="efficiency", solver="newton") for _ in range(5)]
        local = min(results, key=lambda result: result.seconds)
        prove = partial(Alone().prove, ww.Problem("efficiency", network), None)
        seconds = min(timeit.repeat(prove, number=1))
        print(f"K = {network.links}: a gap of {local.gap:.2g}, in {seconds / local.seconds:.2g} of newton's time")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (certificate, paper, stations, rayleigh, early, short, alone)}
    for name in sys.argv[1:] or parts:
        parts[name]()
