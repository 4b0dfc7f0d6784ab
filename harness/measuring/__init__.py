"""One run: warm up, run, judge and prove. Start with `measure`.

A `Supervisor` stands for the process in which the run takes place. `timing` runs the solver on the clock, `threads`
keeps it to one core, `rounds` follows a distributed one round by round, and `estimate` gives it imperfect gains.
`playing` takes the place of `timing` in an episode. `record` makes a study's row, and `identity` tells which code
made it.
"""
