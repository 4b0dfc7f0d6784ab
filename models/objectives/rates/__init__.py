"""Objectives in the links' rates r = log2(1 + γ), whatever the network's success function is."""
