"""Every column of a run, in the order of results.csv. The store, the reports and docs/results.md follow from this.

The store has two tables of measures. `runs` has a row for each run. `refs` has a row for each network and problem,
which holds its reference: the harness's own point and bound.
"""

from typing import Literal, NamedTuple

from wattwait.models.bound_source import BoundSource

# These stand for units that depend on the row's problem.
COST = "the cost's"
VALUE = "the value's"
THROUGHPUT = "bit/s, or bit/s/Hz without queues"

# The tables that hold a column. A derived one is in neither, and is worked out when the store is read.
RUNS = ("runs",)
REFS = ("refs",)
BOTH = ("runs", "refs")
DERIVED = ()


class Column(NamedTuple):
    """One column: what it means to a reader, and how it is stored."""

    name: str
    meaning: str
    unit: str = ""
    label: str = ""
    """What an axis calls it, if the name will not do."""
    kind: Literal["number", "count", "flag", "text", "array"] = "number"
    tables: tuple[str, ...] = RUNS
    public: bool = True
    """Whether results.csv has it."""
    of_outage: bool = False
    """It measures the miss itself, or belongs to the network. So statistics keep it for a run with no valid answer."""
    since: int = 1
    """The format that added it."""
    backfill: str = "NULL"
    """Its value in a row of an older format, in SQL."""


IDENTITY = (
    Column("run_id", "Changes with anything that could change the run", kind="text", tables=DERIVED),
    Column("instance", "Its name, file, or scenario and seed, then any swept keys", kind="text", tables=DERIVED),
    Column("scenario", "The scenario, if one made the network", kind="text", tables=DERIVED),
    Column("seed", "The seed of the scenario, and of an episode's draws", kind="count", tables=DERIVED),
    Column("links", "K", label="links K", tables=DERIVED),
    Column("problem", "The problem's name", kind="text", tables=DERIVED),
    Column("solver", "The solver's label", kind="text", tables=DERIVED),
)
"""The columns that say which run a row is."""


def _interval_of(name: str, unit: str) -> tuple[Column, Column]:
    """Return the columns for the two ends of the interval around one of an episode's measures."""
    return (
        Column(f"{name}_low", f"Episodes: the lower end of a 95% interval for `{name}`", unit, since=7),
        Column(f"{name}_high", "Its upper end", unit, since=7),
    )


MEASURES = (
    Column("status", "How the run ended", kind="text", tables=BOTH),
    Column("message", "Why, if it is not plain", kind="text", tables=BOTH),
    Column("cost", "Lower is better: `value`, or 1 / `value` where most is best", COST, tables=BOTH),
    Column("cost_mean", "The cost by (26)", "J/bit", "cost by (26)"),
    Column("cost_max", "The cost by (27)", "J/bit", "cost by (27)"),
    Column("energy", "The network's energy per bit: (23), or as an episode measured it", "J/bit", tables=BOTH),
    Column(
        "delay",
        "The unweighted mean or largest delay, as the problem has it: (2), or as measured",
        "s/bit",
        tables=BOTH,
    ),
    Column("mean_power", "Over the links", "W"),
    Column("best_cost", "The best valid cost, the harness's own included", COST, tables=DERIVED, of_outage=True),
    Column("gap_to_best", "(cost − best) / abs(best)", "relative", tables=DERIVED),
    Column("lower_bound", "The best proven bound", COST, tables=DERIVED, of_outage=True),
    Column("gap", "(cost − bound) / bound: an upper limit", "relative", "proven gap", tables=DERIVED),
    Column("energy_ratio", "Over the best point's", tables=DERIVED),
    Column("delay_ratio", "Over the best point's", tables=DERIVED),
    Column("cost_floor", "The delay cost at S = 1; 0 for `shannon`", COST, tables=REFS, of_outage=True),
    Column("qos_met", "The share of links at their target: the network's, else the game's θ", of_outage=True),
    Column(
        "qos_dropped",
        "The share that gave θ up, even if they end above it. With `retry`, in the last round.",
        of_outage=True,
    ),
    Column("worst_success", "The lowest S", of_outage=True),
    Column("start", "The start that was really used", kind="text"),
    Column("start_cost", "Its cost", COST, "start's cost"),
    Column("iterations", "As the solver counts them", kind="count"),
    Column("kkt_residual", "The least 2-norm of the KKT conditions in log powers, over the cost"),
    Column("seconds", "All of the wall time, the start included", "s", "time"),
    Column("seconds_build", "The wall time of building the model", "s", "build time"),
    Column("seconds_solve", "The wall time of solving it", "s", "solve time"),
    Column("seconds_cpu", "All of the processor time", "s", "CPU time"),
    Column("peak_memory_mb", "How far the worker's memory rose during the run. Linux only.", "MB", "peak memory"),
    Column("self_reported", "The time is the `file` solver's option", kind="flag"),
    Column("regret", "The game: the largest relative difference between a link's cost and that of its best response"),
    Column("block_solves", "MBI: the blocks that it solved", kind="count"),
    Column("claimed_bound", "A bound from SCIP or your solver. It is not proven.", COST),
    Column("value", "By the row's problem", VALUE, since=2, backfill="cost"),
    Column("value_bound", "Proven: no valid answer has a better value", VALUE, tables=DERIVED, of_outage=True, since=2),
    Column("distributed", "True only for agents and the game", kind="flag", tables=DERIVED, since=3),
    Column("messages", "Agents and the game: the count of numbers announced", kind="count", since=3),
    Column(
        "tree_messages",
        "Agents and the game: the count of numbers that a spanning tree would carry to sum the totals",
        kind="count",
        since=6,
    ),
    Column("slots", "The length of the episode, if the run is one", kind="count", tables=DERIVED, since=7),
    Column("fading", "Episodes: the correlation between slots, if the gains fade", tables=DERIVED, since=7),
    Column("csi_delay", "Episodes: how many slots late the gains are seen", kind="count", tables=DERIVED, since=7),
    Column("delay_p99", "Episodes: the delay that 1% of packets exceed", "s/bit", "99% delay", since=7),
    Column("delay_p999", "Episodes: the delay that 0.1% of packets exceed", "s/bit", "99.9% delay", since=7),
    Column("formula_delay", "Episodes: (2) at the success that each link had", "s/bit", "delay by (2)", since=7),
    Column("throughput", "Episodes: what all links delivered, unweighted", THROUGHPUT, of_outage=True, since=7),
    *_interval_of("value", VALUE),
    *_interval_of("delay", "s/bit"),
    *_interval_of("energy", "J/bit"),
    *_interval_of("throughput", THROUGHPUT),
    *_interval_of("delay_p99", "s/bit"),
    *_interval_of("delay_p999", "s/bit"),
    Column("gains", "Agents and the game: how many the network has", kind="count", public=False, since=3),
    Column("best_value", "The best point's", VALUE, tables=DERIVED, public=False, of_outage=True),
    Column("best_energy", "The best point's", "J/bit", tables=DERIVED, public=False, of_outage=True),
    Column("best_delay", "The best point's", "s/bit", tables=DERIVED, public=False, of_outage=True),
    Column("least_link_cost", "The least of (6)", "J/bit", public=False),
    Column("most_link_cost", "The largest of (6)", "J/bit", public=False),
    Column("bound", "The bound that this run proved", COST, tables=BOTH, public=False),
    Column("allowance", "What the constraints' tolerances may take off that bound", COST, tables=BOTH, public=False),
    Column(
        "bound_source",
        "How the harness proved its own",
        kind="text",
        tables=REFS,
        public=False,
        since=4,
        backfill=f"CASE WHEN bound NOT NULL THEN '{BoundSource.CERTIFICATE}' END",
    ),
    Column("own_power", "The harness's own point", "W", kind="array", tables=REFS, public=False, since=6),
    Column("search_status", "How the harness's last search ended", kind="text", tables=REFS, public=False, since=4),
    Column("search_message", "Why it fell short", kind="text", tables=REFS, public=False, since=4),
    Column("search_gap", "The gap that it was asked for", "relative", tables=REFS, public=False, since=4),
    Column("search_seconds", "The time that it was allowed", "s", tables=REFS, public=False, since=4),
    Column("search_power", "The best point of any search", "W", kind="array", tables=REFS, public=False, since=4),
    Column("search_subject", "What was searched, at any time limit", kind="text", tables=REFS, public=False, since=4),
    Column(
        "slot_gap",
        "Episodes with full buffers: the gap between the bound and the best known powers of each slot",
        "relative",
        tables=REFS,
        public=False,
        since=7,
    ),
    Column("command_id", "The command that ran it, or checked it", kind="text", tables=BOTH, public=False, since=5),
    Column("power", "Each link's", "W", kind="array", public=False),
    Column("link_rate", "Each link's, on a problem without queues", "bit/s/Hz", kind="array", public=False, since=2),
    Column("dropped", "The links that gave θ up", kind="array", public=False),
    Column("trace", "Rows of seconds and cost", kind="array", public=False),
    Column("rounds", "Agents and the game: see `rounds.py`", kind="array", public=False, since=3),
    Column("tree_rounds", "`tree_messages` so far, after each round", kind="array", public=False, since=6),
    Column("tail", "Rows of a delay and the share of packets that waited longer", kind="array", public=False, since=7),
    Column("shortfall_db", "Of each link that is below its target SINR", "dB", kind="array", public=False, since=3),
)
"""The columns that say how it went."""

COLUMNS = {column.name: column for column in (*IDENTITY, *MEASURES)}
PUBLIC_MEASURES = [column.name for column in MEASURES if column.public]
STORED = {table: [column for column in MEASURES if table in column.tables] for table in BOTH}
"""The columns of each of the two tables."""
FORMAT = max(column.since for column in MEASURES)
"""The format number of the results folder."""
