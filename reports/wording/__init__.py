"""Facts become sentences. Nothing here computes a statistic.

`titles.py` names solvers and problems for a reader, and `options.py` and `steps.py` name what is swept. A `Finding` is
one claim with its evidence: `conclusion.py` has those of the first screen, `caveats.py` what weakens them, and
`findings.py` gathers the rest from `optimum.py`, `validation.py`, `game.py`, `agents.py` and `episodes.py`. `notes.py`
has the sentences that captions share. The text for a paper is in `../methods/`.
"""
