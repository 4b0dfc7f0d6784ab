"""The results folder. It imports no solver, so that reports can use it.

`columns` says what is kept of a run, and `rounds` how the rounds of a distributed one are kept. `store` writes the
SQLite file, `migration` brings an older one up to date, and `table` reads it as a table, to which `derived` adds each
run's gaps. `folder` guards the folder and the other files in it.
`answers` guards the single file that a solve or a labelling writes.
"""
