"""Methods in which each link knows only what it measures and hears. `rounds` holds what they all report.

The paper's game is compiled code. `game` is its solver, `dynamics` plays its rounds, and `best_response` is one link's
move.

Every other method is an `Agent`, from `agent`, of which each link has one. `pricing` and `foschini_miljanic` are the
built-in agents. `agent_solver` makes a solver of an agent, with the options in `conditions`.

The `team` of all agents plays a round, in which `receivers` measures the SINRs, `replies` checks what the agents
return, and `signalling` carries their announcements. `hearing` turns the announced prices into those that the links
hear, from all receivers or only from their `neighbours`. The `simulator` repeats that until `stopping` says that the
run is over. In an episode, `solvers/players.py` plays one round in each slot instead.
"""
