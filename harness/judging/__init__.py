"""From a solver's answer to a status, a cost and a gap.

`answers` makes plain numbers of whatever a solver returned, and `judge` turns them into a `Result`. Reports share
`gaps`, `phrases` and `request`, so those three import no solver.
"""
