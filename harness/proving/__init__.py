"""The harness's own bound on the optimum, whatever solvers were asked for.

`reference` finds a point and a proof without branching. For a user's objective, that point comes from `own_reference`.
`kept` holds a reference from one call to the next. `search` narrows the gap between point and bound by branch and
bound, and `following` shows that search to a user who waits for it. A `Bracket` holds the best point and bound that
are known, and `advice` says in words how far apart they are.
"""
