"""A network in time. An *episode* is a number of slots, in each of which the links send once. Start with `world`.

`episode` holds its settings. `channel` gives each slot's gains, which fade along the `paths` or follow a recording.
`queues` has the packets, and `totals` the sums that are kept of an episode. `measures` turns those sums into delay,
energy and throughput, with the `intervals` and the `tails` that they support. `targets` says in which slots the
targets bind.
"""
