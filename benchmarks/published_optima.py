"""`global` against the optima of Matthiesen, Hellings, Jorswieck and Utschick, "Mixed Monotonic Programming for Fast
Global Optimization".

./run exec python benchmarks/published_optima.py FILE

FILE is a JSON list of {"gain": a 10×10 matrix, "optima": {"K": {"efficiency": ...}}}, made from their data.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import wattwait as ww

THEIR_TOLERANCE, OUR_GAP = 0.01, 1e-6


def rows(entries):
    for entry in entries:
        for size, optimum in entry["optima"].items():
            links, theirs = int(size), optimum["efficiency"]
            keys = {"noise": 1, "p_max": 1, "p_circuit": 1 / links, "rho": 0, "rate": 1, "inefficiency": 15}
            network = ww.Network(
                gain=np.array(entry["gain"])[:links, :links], success={"kind": "shannon", "bandwidth": 1}, **keys
            )
            tight, loose = (
                ww.solve(network, solver=f"global[gap={gap}]") for gap in (OUR_GAP, THEIR_TOLERANCE / theirs)
            )
            agrees = theirs / (1 + OUR_GAP) <= 1 / tight.cost <= theirs + THEIR_TOLERANCE
            agrees &= tight.gap <= OUR_GAP and 1 / max(tight.lower_bound, loose.lower_bound) >= theirs * (1 - 1e-7)
            yield links, agrees, 1e3 * loose.seconds, 1e3 * tight.seconds


if __name__ == "__main__":
    columns = ["links", "agrees", "ms at their tolerance", "ms at 1e-6"]
    table = pd.DataFrame(rows(json.loads(Path(sys.argv[1]).read_text())), columns=columns)
    print(table.groupby("links").mean().to_string(float_format="{:.2f}".format))
    print(f"{table['agrees'].sum()} of {len(table)} agree")
    sys.exit(0 if table["agrees"].all() else 1)
