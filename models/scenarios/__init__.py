"""Random networks from stated signal models.

A scenario turns a seed into a network: the direct gains α, the self-interference φ and the cross gains β. `base` holds
what all scenarios share. Each has a file, and `registry` lists them by name.

`deployment/` places the radios and gives the path gain between them. `signals` and `matched_filters` hold the pieces of
signal models that several scenarios use.

A scenario that draws small-scale fading has the option `fading`. Without it, a seed keeps its positions and shadowing,
and gives the means of α, φ, β and the noise over the fading.

A seed must keep its network from release to release, so never change the order in which a scenario draws its numbers.
"""
