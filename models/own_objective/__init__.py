"""A user's own objective: what they write, and how it is evaluated.

The user subclasses the `Objective` of `objective`. `naming` names it and wraps it in the `OwnCriterion` of `criterion`,
which makes every call to its formulas. That gets exact derivatives from `dual`, and the line at fault from `blame`.

The user's units are unknown. So `scaling` finds units that suit a solver, and `tolerance` decides without any unit
whether a constraint is kept.
"""
