"""What labelling a stack costs beyond the solver's own time.

./run exec python benchmarks/labelling.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

LINKS = 10
KEYS = {"noise": 0.01, "p_max": 1, "p_circuit": 0.1, "arrival": 0.1}
CASES = [
    *((20_000, problem, 1) for problem in ("mean", "max", "proportional-fair")),
    (2_000, "sum-rate", 1),
    (200_000, "mean", 1),
    (200_000, "mean", 2),
]


def save_gains(path, count):
    rng = np.random.default_rng(0)
    gains = rng.exponential(0.02, (count, LINKS, LINKS))
    gains[:, range(LINKS), range(LINKS)] = 1 + rng.exponential(1, (count, LINKS))
    np.save(path, gains)


def label(gains, out, problem, jobs):
    """Wall seconds of the whole command, and the peak of its largest process in MB."""
    flags = [word for key, value in KEYS.items() for word in ("--set", f"{key}={value}")]
    command = [sys.executable, "-m", "wattwait", "solve", gains, *flags, "--problem", problem, "--jobs", str(jobs)]
    began = time.perf_counter()
    process = subprocess.Popen([*command, "--out", out], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - began, usage.ru_maxrss / 1e3


def main(folder):
    gains, out = folder / "gains.npy", folder / "labels.npz"
    print("networks  problem            jobs  seconds  solver's own  ratio  peak MB  arrays MB")
    for count, problem, jobs in CASES:
        save_gains(gains, 20)
        label(gains, out, problem, jobs)  # so that nothing is left to compile
        # In another process, since a child's peak starts at its parent's.
        subprocess.run([sys.executable, __file__, gains, str(count)], check=True)
        seconds, peak = label(gains, out, problem, jobs)
        with np.load(out) as labels:
            assert (labels["status"] == "solved").all()
            own, arrays = labels["seconds"].sum(), sum(each.nbytes for each in labels.values()) + gains.stat().st_size
        print(
            f"{count:8,}  {problem:17}  {jobs:4}  {seconds:7.1f}  {own:12.1f}  {seconds / own:5.2f}  "
            f"{peak:7.0f}  {arrays / 1e6:9.0f}"
        )


if __name__ == "__main__":
    if sys.argv[1:]:
        save_gains(sys.argv[1], int(sys.argv[2]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch))
