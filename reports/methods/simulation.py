"""What the methods text says of agents, and of how rounds and messages were counted."""

from collections.abc import Iterator
from typing import Any

from wattwait.reports.facts.game import games_in
from wattwait.reports.samples.rounds import round_samples
from wattwait.reports.samples.variants import impairments_of
from wattwait.reports.view import View
from wattwait.reports.wording.notes import signalling_note

_MEANINGS = {
    "active": "The option active is the chance that a link updates in a round.",
    "loss": "The loss is the chance that a link's announcement is lost, so that its last one stands.",
    "delay": "The delay is the number of rounds that an announcement takes to arrive.",
    "bits": "The option bits is the number of significant bits in each announced number, beside its sign and exponent.",
    "price_error_db": "The price error is the standard deviation, in dB, with which a link hears its price.",
    "neighbours": "The option neighbours is how many receivers a link hears: those that it harms most.",
    "sinr_error_db": "The SINR error is the standard deviation of each SINR measurement, in dB.",
    "order": "In sequential or random order, a round is K turns, each with a new measurement.",
}


def simulation(view: View) -> Iterator[str]:
    """Yield the sentences of the fourth paragraph. There are none unless a distributed method ran."""
    agents = view.counted[view.counted["is_agent"]]
    if not agents.empty:
        yield from _agents(view, agents)
    if round_samples(view):
        yield from _counting(view)


def _agents(view: View, agents: Any) -> Iterator[str]:
    yield "Agents were simulated, one for each link, and each was given only its own link's parameters."
    yield (
        "In a round each measures its SINR, may announce a price and some totals, hears the prices through its own "
        "cross gains and the totals summed, and sets its power."
    )
    if view.has_episodes:
        yield "They played one round in each slot, on the gains that they saw, and then sent at its powers."
    else:
        yield "A run ends once no power changes by more than the tolerance, relative to itself."
    yield signalling_note(view, agents)
    impairments = {key for solver in agents["solver"].unique() for key in impairments_of(view, solver)}
    yield from (meaning for key, meaning in _MEANINGS.items() if key in impairments)
    if not impairments:
        on_what = " on those gains" if view.has_episodes else ""
        yield f"All links updated at once, and measured their SINRs exactly{on_what}."
    if view.study["csi_error"]:
        yield "Agents measured the true network, and only their own α and φ were estimates."
        if len(agents) < len(view.counted):
            yield "Every other solver saw only the estimated network."
    if (agents["method"] == "pricing").any():
        yield "On costs that are not convex, such as the sum rate, interference pricing is only a local method."


def _counting(view: View) -> Iterator[str]:
    yield "A message is one number that a link announces, whether or not it arrives. Measuring an SINR is free."
    if (view.counted["tree_messages"].fillna(0) > 0).any():
        yield "To sum one total in one round, a spanning tree carries 2(K − 1) numbers."
    yield "A central solver is charged the network's non-zero gains, of which the links of one station share theirs."
    yield "A run reaches a gap in the first round from which it stays within it."
    yield "If a limit cuts a run off, a round in its last quarter counts only if the gap never rose in its second half."
    if games_in(view.counted):
        yield "The game announces nothing, and in each of its rounds every link has one turn."
