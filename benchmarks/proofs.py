"""How reliably the optimum is found and proven.

./run exec python benchmarks/proofs.py [SECONDS for each search at K = 32]
"""

import sys

import wattwait as ww

P_MAX = "p_max_dbw=[-40,-30,-20,-10]"
HARD = f"{P_MAX},rho=0.001,delta=0.15"


def show(title, **study):
    table = ww.compare(jobs=2, **study)
    summary = table.groupby(["problem", "solver"]).agg(
        n=("status", "size"),
        solved=("status", lambda status: (status == "solved").sum()),
        median_gap=("gap", "median"),
        worst_gap=("gap", "max"),
        worst_seconds=("seconds", "max"),
    )
    print(f"\n{title}\n{summary.to_string(float_format='{:.2g}'.format)}", flush=True)


if __name__ == "__main__":
    seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 60
    show(
        "K = 32, ρ from 0.001 to 10",
        scenarios=f"massive-mimo[{P_MAX},rho=[0.001,0.01,0.1,1,10]]",
        seeds=10,
        solvers="ipopt",
    )
    show("K = 32, default ρ and δ", scenarios=f"massive-mimo[{P_MAX}]", seeds=50, solvers="newton")
    show(
        "K = 32, −40 dBW",
        scenarios="massive-mimo[p_max_dbw=-40]",
        seeds=20,
        problems="max",
        solvers=["mbi", "mbi-smooth"],
    )
    show("K = 8, ρ = 0.001, δ = 0.15", scenarios=f"massive-mimo[cells=1,{HARD}]", seeds=10, solvers="global[gap=1e-4]")
    show(
        "K = 32, ρ = 0.001, δ = 0.15",
        scenarios=f"massive-mimo[{HARD}]",
        seeds=1,
        solvers="global[gap=1e-4]",
        time_limit=seconds,
    )
