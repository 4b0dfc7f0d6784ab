"""A run that is an episode.

A `Referee` holds the world, and judges each slot's powers. A `TimedPlayer` holds the solver, and gives those powers.
They share only observations and plain replies, so in a study they can be in different processes. `verdict` turns a
finished episode into a `Result`, and `bound` proves what no policy could have beaten on the same draws.
`environment` is a referee for a user's own loop. It gives each slot a `reward`, and can play a recorded `trace`.
"""
