"""The harness's own bound on the optimum, whatever solvers were asked for.

`reference` finds a point and a proof without branching. `search` narrows the gap between them by branch and bound, and
`following` shows that search to a user who waits for it. A `Bracket` holds the best point and bound that are known.
"""
