"""Ctrl-C at any moment of a Python call raises KeyboardInterrupt. It is never lost, and never crashes the process."""

import signal
import subprocess
import sys
from contextlib import suppress

import pytest

import wattwait as ww
from support import TWO_LINKS, TWO_MINIMA

LOOP = """
import os, signal, sys, threading, time
import numpy as np
import wattwait as ww

signal.signal(signal.SIGINT, signal.default_int_handler)
cells, pairs = ww.generate("massive-mimo"), ww.generate("rayleigh", links=40)

def call():
    return {call}

usual = call().iterations
for delay in np.linspace(0.001, 0.05, 30):
    sender = threading.Timer(delay, os.kill, [os.getpid(), signal.SIGINT])
    try:
        sender.start()
        while sender.is_alive():
            assert call().iterations == usual
        time.sleep(1)
        sys.exit("An interrupt was lost.")
    except KeyboardInterrupt:
        sender.join()
"""


@pytest.mark.long(keep=2)
@pytest.mark.parametrize(
    "call",
    [
        "ww.solve(pairs, problem='sum-rate')",
        "ww.solve(cells, solver='ipopt-direct')",
        "ww.solve(cells, solver='newton')",
        "ww.solve(cells, solver='ipopt')",
        "ww.solve(cells, solver='pyomo[solver=cyipopt]')",
        "ww.solve(cells, solver='scipy')",
        "ww.check(pairs, pairs.p_max, problem='sum-rate', prove=1e-4, prove_seconds=0.1)",
    ],
)
def test_an_interrupt_at_any_moment_raises(call):
    # Only a kernel that comes from the cache crashed, so this process fills that.
    ww.solve(TWO_MINIMA, problem="sum-rate", solver="global")
    command = [sys.executable, "-c", LOOP.format(call=call)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_an_interrupt_that_a_solver_swallows_still_ends_the_call():
    def swallowing(problem):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return problem.network.p_max

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            ww.solve(ww.Network(**TWO_LINKS), solver=swallowing)
    finally:
        signal.signal(signal.SIGINT, usual)
