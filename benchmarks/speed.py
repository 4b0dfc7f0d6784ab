"""Solver speed from 8 to 10,000 links, through the harness, and the ratios between solvers.

./run exec python benchmarks/speed.py [FOLDER]
"""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import wattwait as ww

PEERS = ("scipy", "ipopt-direct", "ipopt", "scip")
CONVEX = ("min-rate", "proportional-fair", "total-power")
ACCURACY = 1e-6
FULL = "interference-channel[links=3000,cross_gain_db=[-150,-160]]"
# Links: (seeds, time limit, solvers on mean, solvers on max). A solver is listed as far as it finishes in minutes.
EVERY = ("newton", "scipy", "ipopt-direct", "ipopt")
SIZES = {
    8: (5, 3, (*EVERY, "scip[gap=1e-6]"), (*EVERY, "scip[gap=1e-6]")),
    32: (10, 3, EVERY, EVERY),
    128: (3, 20, EVERY, EVERY),
    512: (2, 20, EVERY, EVERY),
    1000: (1, 20, ("newton",), ("newton",)),
    2048: (1, 30, EVERY[:3], ("newton",)),
    10_000: (1, 120, EVERY[:2], ("newton",)),
}


def cells(links, p_max_dbw=-20):
    return f"massive-mimo[cells={links // 8},p_max_dbw={p_max_dbw}]"


def study(folder, name, **keys):
    """`seconds_to` is when a run first held a point with the proven gap ACCURACY; +∞ if it never did."""
    ww.compare(out=folder / name, report=False, **keys)
    table = ww.load_results(folder / name, traces=True)

    def seconds_to(run):
        if not run.gap <= ACCURACY:
            return np.inf
        # newton is charged in full, certificate included. A peer is stopped the moment that it is good enough.
        if run.trace is None or run.solver == "newton":
            return run.seconds
        return run.trace[run.trace[:, 1] <= run.lower_bound * (1 + ACCURACY), 0][0]

    return table.assign(
        seconds_to=[seconds_to(run) for run in table.itertuples()], method=table["solver"].str.split("[").str[0]
    )


def product_seconds(links):
    network = ww.generate(cells(links))
    with threadpool_limits(1):
        times = []
        for _ in range(30):
            began = time.perf_counter()
            network.interference.product(network.p_max)
            times.append(time.perf_counter() - began)
    return np.median(times)


def peak_megabytes(links):
    """Of a whole process that makes the network and solves it."""
    peak = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    code = f"import wattwait as ww; ww.solve(ww.generate({cells(links)!r})); {peak}"
    return int(subprocess.check_output([sys.executable, "-c", code])) / 1e3


def convex_problems(folder):
    """Targets of 3 dB, which total-power needs, and a budget of a tenth of full power."""
    tables = []
    for links, seeds, solvers in ((32, 10, ("newton", "scipy", "ipopt-direct", "ipopt")), (10_000, 1, ("newton",))):
        keys = {"scenarios": cells(links), "seeds": seeds, "solvers": solvers, "repeats": 5 if links == 32 else 1}
        for name, limits in (("none", {}), ("both", {"min_sinr": "3 dB", "p_total": 1e-3 * links})):
            problems = CONVEX if limits else CONVEX[:2]
            table = study(folder, f"convex-{links}-{name}", problems=problems, set=limits, **keys)
            tables.append(table.assign(limits=name))
    runs = pd.concat(tables).groupby(["links", "problem", "limits", "method"])
    table = 1e3 * runs["seconds"].median().unstack()
    table["ipopt / newton"] = table["ipopt"] / table["newton"]
    table["newton's worst gap"] = runs["gap"].agg(lambda gaps: gaps.max(skipna=False)).xs("newton", level="method")
    print(f"The other convex problems: whole run, ms\n{table.to_string(float_format='{:.3g}'.format, na_rep='')}")


def full_matrix(folder):
    table = study(folder, "full", scenarios=FULL, seeds=3, solvers="newton")
    print(f"\nnewton on a full β at K = 3,000\n{table.groupby('problem')[['seconds', 'gap']].max()}")


def main(folder):
    convex_problems(folder)
    full_matrix(folder)
    tables = [
        study(
            folder,
            f"{links}-{problem}",
            scenarios=cells(links),
            seeds=seeds,
            problems=problem,
            solvers=solvers,
            time_limit=limit,
            repeats=3 if links in (32, 1000, 10_000) else 1,
        )
        for links, (seeds, limit, *by_problem) in SIZES.items()
        for problem, solvers in zip(("mean", "max"), by_problem, strict=True)
    ]
    runs = pd.concat(tables).groupby(["problem", "links", "method"], sort=False)
    whole, early = (runs[column].median().unstack().sort_index() for column in ("seconds", "seconds_to"))
    for title, table in (
        ("Whole run, ms", 1e3 * whole),
        (f"To a gap of {ACCURACY:g}, ms", 1e3 * early),
        ("Worst gap", runs["gap"].max().unstack().sort_index()),
    ):
        print(f"\n{title}\n{table.to_string(float_format='{:.3g}'.format, na_rep='')}")
    print(
        "\nipopt, building and solving, ms\n",
        1e3 * runs[["seconds_build", "seconds_solve"]].median().xs("ipopt", level="method").round(4),
    )

    ratios = {}
    for problem in ("mean", "max"):
        for links in (32, 512):
            for name, table in (("whole run", whole), ("to the gap", early)):
                row = table.loc[problem, links]
                ratios[f"ipopt / newton, {problem}, K = {links}, {name}"] = row["ipopt"] / row["newton"]
                ratios[f"fastest peer / newton, {problem}, K = {links}, {name}"] = (
                    row[list(PEERS)].min() / row["newton"]
                )
        newton = whole.loc[problem, "newton"]
        ratios[f"newton in products β·p, {problem}, K = 10,000"] = newton[10_000] / product_seconds(10_000)
        ratios[f"newton at K = 10,000 / at 1,000, {problem} (β grows 100 times)"] = newton[10_000] / newton[1000]
    ratios["peak memory at K = 10,000, MB"] = peak_megabytes(10_000)
    solvers = ["game", "mbi", "ipopt"]
    paper = study(folder, "paper", scenarios=cells(32, -10), seeds=10, problems="mean", solvers=solvers, repeats=3)
    seconds = paper.groupby("solver")["seconds"].median()
    ratios["ipopt / game, K = 32, −10 dBW"] = seconds["ipopt"] / seconds["game"]
    ratios["mbi / ipopt, K = 32, −10 dBW"] = seconds["mbi"] / seconds["ipopt"]
    network = ww.generate(cells(512))
    forms = study(
        folder, "forms", networks=[network, network.replace(beta=network.beta)], problems="mean", solvers="ipopt"
    )
    ratios["ipopt on a full β / on cells, K = 512"] = forms["seconds"][1] / forms["seconds"][0]
    print(
        "\nAt −10 dBW, "
        f"ms\n{(1e3 * seconds).to_string()}\n\n{pd.Series(ratios).to_string(float_format='{:.1f}'.format)}"
    )


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "results/speed"))
