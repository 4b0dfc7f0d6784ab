"""Running tasks in other processes, where their limits can be enforced.

A `pool` hands each `task` to a `job`, which takes it through the workers that it needs. The `own_worker` runs our own
code and judges every answer. A `user_worker` holds one user's solver, and `user_processes` decides when to replace it.
`cluster` places `batches` of tasks on other machines, each of which runs them through a pool.

`process` is a worker as seen from outside, and `serving` is its loop inside. The worker states its limits through
`limits`, `memory` measures what it holds, and its `keeper` ends all that it started.
"""
