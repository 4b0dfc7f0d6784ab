"""The page that sets the paper beside our results."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from wattwait.harness.storage.table import StoredStudy
from wattwait.reports import wording as say
from wattwait.reports.caveats import alerts, caveats
from wattwait.reports.exports import Exporter
from wattwait.reports.figures.table import draw_table
from wattwait.reports.methods import PAPER, methods
from wattwait.reports.paper.charts import paper_charts, rounds_table
from wattwait.reports.paper.claims import all_claims
from wattwait.reports.paper.samples import Samples
from wattwait.reports.paper.studies import FITTED_GAIN_DB
from wattwait.reports.paper.verdicts import FAILS, HOLDS, SIMILAR, UNCLEAR, Verdict, verdict
from wattwait.reports.view import make_view


def write_paper(studies: Mapping[str, StoredStudy], folder: Path) -> tuple[Path, list[Verdict]]:
    samples = Samples(studies)
    views = {name: make_view(results) for name, results in studies.items()}
    verdicts = [verdict(claim) for claim in all_claims(samples)]
    table, rounds = rounds_table(samples)
    exporter = Exporter(folder)
    exporter.tables([table])
    exporter.data("tables/table1.csv", rounds)
    exporter.figure("figures/table1", draw_table(table))
    rows = [(each.claim.subject, each.claim.statement, each.outcome) for each in verdicts]
    exporter.data("verdicts.csv", pd.DataFrame(rows, columns=["subject", "claim", "verdict"]))
    tally = Counter(each.outcome for each in verdicts)
    page = exporter.page(
        "report.html",
        "paper.html",
        paper=PAPER,
        tally=[tally[outcome] for outcome in (HOLDS, FAILS, UNCLEAR)],
        alerts=[alert for view in views.values() for alert in alerts(view)],
        caveats=[f"Study {name}: {caveat}" for name, view in views.items() for caveat in caveats(view)],
        pictures=exporter.charts(paper_charts(samples)),
        table=table,
        verdicts=verdicts,
        similar=say.percent(SIMILAR),
        assumed=next(iter(studies["mean"].manifest["scenarios"].values()))["options"],
        fitted_gain=FITTED_GAIN_DB,
        methods=methods(views["mean"]),
    )
    return page, verdicts
