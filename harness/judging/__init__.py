"""From a solver's answer to a status, a cost and a gap.

`answers` makes plain numbers of whatever a solver returned. `judge` turns them into a `Result`, and has `misses` say
which constraints they miss. `result` also words one for a reader. Reports share `gaps`, `phrases` and `request`, so
those three import no solver.
"""
