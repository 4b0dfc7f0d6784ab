"""What a study shows. Each finding is computed once, here, as a frozen record of numbers and labels.

Nothing here knows English. `wording/` turns a fact into a sentence, and the tables and figures read the same facts.

| File | Answers |
|---|---|
| `standings.py` | Which solver is best, by how much, and in what time? |
| `optimum.py` | What is proven of the optimum, and what would prove more? |
| `validation.py` | How soon, and how exactly, do the centralized methods reach it? |
| `game.py`, `agents.py`, `misses.py` | How do the distributed methods fare? |
| `avoidable.py` | How much of the cost can no method avoid? |
| `episodes.py` | What bounds every policy, and does the paper's formula hold on real queues? |
| `weaknesses.py`, `fairness.py` | What is missing from the results, and what makes the comparison uneven? |
| `settings.py` | What exactly was run? |
"""
