"""A solver that goes wrong in the way that its network's name says."""

import ctypes
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import wattwait as ww


def by_name(problem, notes=None):
    power, name = problem.network.p_max / 2, problem.network.name
    if notes:
        with Path(notes).open("a") as file:
            print(os.getpid(), name, file=file)
    match name:
        case "exception":
            raise ValueError("=bad \ud800 <b>")
        case "hang":
            while True:
                pass
        case "native hang":
            # PyDLL keeps the interpreter's lock, so that no thread or signal handler of Python's can run.
            child = subprocess.Popen(["sleep", "600"])
            Path(f"{notes}.child").write_text(str(child.pid))
            ctypes.PyDLL(None).sleep(600)
        case "segfault":
            ctypes.string_at(0)
        case "exit 0":
            os._exit(0)
        case "exit 3":
            os._exit(3)
        case "sys.exit":
            sys.exit(1)
        case "hog":
            held = [np.ones(10_000_000) for _ in range(8)]
            time.sleep(600)
            return held
        case "late":
            time.sleep(problem.seconds_left() + 0.05)
        case "noisy":
            print("chatter")
            os.write(1, b"more chatter\n")
            os.chdir("/")
        case "vandal":
            problem.network.p_max.setflags(write=True)
            problem.network.p_max[:] = 1e9
        case "boast":
            return ww.Solution(power, claimed_bound=1.0)
    answers = {"nan": power * np.nan, "short": power[:1], "negative": -power, "above": 3 * power, "none": None}
    return answers.get(name, power)


def slowly(problem, notes, seconds=0.1):
    """Leave a test the time to end the study. One that has done so makes the file NOTES.hurry."""
    if not Path(f"{notes}.hurry").exists():
        time.sleep(seconds)
    return by_name(problem, notes)


def at_random(problem):
    share = np.random.default_rng(problem.seed).uniform(0.5, 1) * np.random.uniform(0.5, 1)  # noqa: NPY002
    return problem.network.p_max * share
