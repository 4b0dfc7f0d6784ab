"""What `test-solver` does. Start with `checks`.

`probes` runs the solver on a few small networks, and `checks` reads its faults from those runs. Agents must also be
distributed: `replay` runs each link again alone, against the `transcript` of what it was told and what it answered.
"""
