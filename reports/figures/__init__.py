"""What each figure shows. A function here turns runs or facts into a `Chart`, which `drawing` then draws.

`registry.py` lists the figures, and `overview.py` makes the one on the first screen. The others share `charts.py`,
which names and styles a chart, `points.py`, which summarises runs as its points, and `references.py`, which says
what a gap or a share is measured against. Episodes have `queues.py` and `episode_sweeps.py`.
"""
