"""What the methods text says of agents and of rounds."""

from collections.abc import Iterator

from wattwait.reports.distributed.assumptions import signalling_note
from wattwait.reports.distributed.sample import round_samples
from wattwait.reports.view import View

_MEANINGS = {
    "active": (1, "active is the chance that a link updates in a round"),
    "loss": (0, "loss is the chance that a link's announcement is lost, so that its last one stands"),
    "delay": (0, "delay is the rounds that an announcement takes to arrive"),
    "bits": (None, "bits is the significant bits of each announced number, apart from its sign and exponent"),
    "sinr_error_db": (0, "sinr_error_db is the standard deviation of each SINR measurement, in dB"),
    "order": ("synchronous", "with order sequential or random, a round is K turns, each with a new measurement"),
}
"""The value of each condition in a perfect world, and what it means otherwise."""


def simulation(view: View) -> Iterator[str]:
    agents = view.counted[view.counted["is_agent"]]
    if not agents.empty:
        yield (
            "Agents were simulated, one per link. In a round each measures its SINR, may announce a price and some "
            "totals, hears the prices through its own cross gains and the totals summed, and sets its power. It is "
            "given only its own link's parameters, and a run ends in the round after which no power changes by more "
            "than tol of itself."
        )
        if note := signalling_note(view, agents):
            yield note
        conditions = [view.entry_of(solver)["conditions"] for solver in agents["solver"].unique()]
        used = [text for key, (ideal, text) in _MEANINGS.items() if any(each[key] != ideal for each in conditions)]
        yield f"Here {'; '.join(used)}." if used else "All links updated at once, with exact signalling and SINRs."
        if view.results.manifest["study"]["csi_error"]:
            others = ", while every other solver saw only the estimated network" * (len(agents) < len(view.counted))
            yield f"Agents measured the true network, and only their own α and φ were estimates{others}."
        if (agents["method"] == "pricing").any():
            yield "On non-convex costs, such as the sum rate and the efficiencies, pricing is only a local method."
    if round_samples(view):
        yield (
            "A message is one number that a link announces, whether or not it arrives; SINR measurements are not "
            "counted. A central solver is charged the network's non-zero gains, with those of one station's links "
            "shared. A run reaches a gap in the first round from which it stays within it. If a run is cut off, "
            "that counts in its last quarter only if the gap never rose in its second half."
        )
        if view.games:
            yield "The game announces nothing, and in each of its rounds every link has one turn."
