"""What a problem minimises.

`base` says what an objective is, and `description` holds what a reader needs to know of one. Each objective has a file,
and `registry` lists them by name. The paper's two, `mean_delay` and `max_delay`, share `energy_delay`.

Three files work on any objective. `cost` evaluates it and its derivatives, `ranges` finds the SINRs at which it can
stay below a given cost, and `relevance` finds the network keys that matter to it.
"""
