"""What a slot of an episode costs. Times are processor time, and the best of a few runs, unless they say otherwise.

./run exec python benchmarks/episodes.py [fixed] [max_weight] [step] [policy] [memory]
"""

import subprocess
import sys
import time

import numpy as np

import wattwait as ww
from wattwait.harness.episodes.referee import Referee
from wattwait.harness.episodes.verdict import episode_result
from wattwait.models.episodes.episode import Draws, Episode, stream
from wattwait.solvers.policies.player import Held

# The process reports its own peak, in kB.
PEAK_OF_SOLVE = """
import sys, wattwait as ww
assert ww.solve(ww.generate("massive-mimo"), solver="fixed", slots=int(sys.argv[1])).status == "solved"
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


class Threshold(ww.Policy):
    def act(self, network, observation):
        return network.p_max * (observation["queue"] > 0)


def best_of(runs, function, *arguments, clock=time.process_time, **keywords):
    """Return what a call returns, and its least seconds."""
    seconds = []
    for _ in range(runs):
        began = clock()
        answer = function(*arguments, **keywords)
        seconds.append(clock() - began)
    return answer, min(seconds)


def episode_alone(network, power, slots):
    referee = Referee(ww.Problem("mean", network), Episode(slots))
    referee.play(Held(power))
    return episode_result(referee, ww.Solution(None))


def numpy_loop(network, power, slots):
    """Return an episode's delay, energy, throughput and 99% delay, by a loop over the slots on arrays of links.

    It is spared what it can be: the success is worked out once, all is drawn at once, and there are no intervals.
    Its draws are the episode's own, so that the two can be compared.
    """
    shape = (slots, network.links)
    arrives = stream(network, Episode(slots), Draws.ARRIVALS).random(shape) < network.arrival
    success = network.success.value(network.sinr(power))
    gets_through = stream(network, Episode(slots), Draws.DELIVERIES).random(shape) < success

    backlog = np.zeros(network.links, dtype=int)
    arrived = np.zeros(network.links, dtype=int)
    backlog_sum = np.zeros(network.links, dtype=int)
    arrival_slot = np.zeros(shape, dtype=int)  # row n has the slot in which each link's packet n came
    count_by_delay = np.zeros(slots + 1, dtype=int)
    links = np.arange(network.links)
    for slot in range(slots):
        arrival_slot[arrived, links] = slot
        arrived += arrives[slot]
        backlog += arrives[slot]
        backlog_sum += backlog
        leaves = (backlog > 0) & gets_through[slot]
        oldest = arrival_slot[arrived - backlog, links]
        np.add.at(count_by_delay, slot + 1 - oldest[leaves], 1)
        backlog -= leaves

    bits = network.rate @ (arrived - backlog)
    share_within = np.cumsum(count_by_delay) / count_by_delay.sum()
    return {
        "delay": np.mean(backlog_sum / (network.rate * arrived)),
        "energy": slots * np.sum(network.inefficiency * power + network.p_circuit) / bits,
        "throughput": bits / slots,
        "delay_p99": np.searchsorted(share_within, 0.99) / network.rate[0],
    }


def fixed():
    slots = 1_000_000
    loop_slots = 50_000
    print(f"fixed on {slots:,} slots of 32 links, in s. The loop is scaled up from {loop_slots:,} slots.")
    print("arrival  ww.solve  episode alone  NumPy loop  loop / solve  loop / episode")
    for arrival in (0.1, 0.5):
        network = ww.generate("massive-mimo", arrival=arrival)
        power = ww.solve(network).power
        by_loop, loop = best_of(3, numpy_loop, network, power, loop_slots)
        loop *= slots / loop_slots
        ours = ww.solve(network, solver="fixed", slots=loop_slots)
        for name, value in by_loop.items():
            assert np.isclose(getattr(ours, name), value, rtol=1e-9, atol=0), name

        _, whole = best_of(3, ww.solve, network, solver="fixed", slots=slots)
        _, alone = best_of(3, episode_alone, network, power, slots)
        print(f"{arrival:7}  {whole:8.2f}  {alone:13.2f}  {loop:10.1f}  {loop / whole:12.1f}  {loop / alone:14.1f}")


def max_weight():
    slots = 100_000
    cases = {
        "massive-mimo[cells=2,users=4]": None,
        "d2d[users=2,pairs=6,fading=false]": 0.9,
    }
    for scenario, fading in cases.items():
        network = ww.generate(scenario)
        ww.solve(network, solver="max-weight", slots=100, fading=fading)  # so that nothing is left to load
        result, seconds = best_of(1, ww.solve, network, solver="max-weight", slots=slots, fading=fading)
        print(f"max-weight on {slots:,} slots of {scenario}, fading {fading}: {seconds:.1f} s, {result.status}")


def step():
    """Whole episodes are timed, with their reset, their draws and the measuring at their end."""
    slots = 10_000
    network = ww.generate("rayleigh", links=20, fading=False).replace(arrival=0.02)
    actions = np.random.default_rng(0).uniform(-0.2, 1.2, (slots, network.links)).clip(0, 1) * network.p_max

    def play(env):
        env.reset()
        for action in actions:
            env.step(action)

    for problem in ("mean", "sum-rate"):
        env = ww.Environment(network, problem=problem, slots=slots, fading=0.9, csi_delay=1)
        _, seconds = best_of(5, play, env)
        print(f"A step of the environment on {problem}, at 20 fading links: {1e6 * seconds / slots:.0f} µs")


def policy():
    """The cost of a slot is the difference between a long episode and a short one, which leaves out starting."""
    network = ww.generate("rayleigh", links=20, fading=False).replace(arrival=0.02)
    short = 1000
    long = 11_000
    calls = {
        "solve": lambda slots: ww.solve(network, solver=Threshold, slots=slots, fading=0.9),
        "compare": lambda slots: ww.compare(
            networks=network, problems="mean", solvers=Threshold, slots=slots, fading=0.9
        ),
    }
    for name, call in calls.items():
        # The workers of a study are other processes, so this is wall time.
        seconds = {slots: best_of(3, call, slots, clock=time.perf_counter)[1] for slots in (short, long)}
        per_slot = (seconds[long] - seconds[short]) / (long - short)
        print(f"A slot of a user's policy in {name}, at 20 fading links: {1e6 * per_slot:.0f} µs of wall time")


def memory():
    for slots in (10**5, 10**7):
        command = [sys.executable, "-c", PEAK_OF_SOLVE, str(slots)]
        peak = int(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
        print(f"fixed on {slots:,} slots of 32 links: a peak of {peak * 1024 / 1e6:.0f} MB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (fixed, max_weight, step, policy, memory)}
    for name in sys.argv[1:] or parts:
        parts[name]()
