"""The methods text, which can go into the user's paper, and its references.

`text.py` joins the paragraphs: on the `networks.py`, the `solvers.py`, the `judging.py` of their answers, the
`simulation.py` of agents, and the timing. `episodes.py` has those on how episodes were played and measured.
`credits.py` says whose each method is, and lists the works that are cited.
"""
