"""Writing report.html, and the files beside it."""

from collections.abc import Sequence
from pathlib import Path

from wattwait.reports.exports import Exporter
from wattwait.reports.figures.registry import figures_of
from wattwait.reports.intervals import FEWEST_DRAWS
from wattwait.reports.methods.credits import bibtex, citation_keys
from wattwait.reports.methods.text import methods
from wattwait.reports.run_list import run_list, units_of
from wattwait.reports.screen import first_screen
from wattwait.reports.tables.registry import all_tables
from wattwait.reports.typesetting.latex import latex_paragraphs
from wattwait.reports.typesetting.markdown import markdown_text
from wattwait.reports.view import View, is_proven
from wattwait.reports.wording.caveats import caveats
from wattwait.reports.wording.findings import VALIDATION, all_findings
from wattwait.reports.wording.steps import pooling
from wattwait.reports.wording.titles import problem_title


def write_report(view: View, folder: Path, plots: Sequence[str] = ()) -> Path:
    """Write the page with its figures, tables, methods and references, and return the page's path."""
    figures = figures_of(view, plots)
    tables = all_tables(view)
    paragraphs = methods(view)
    references = bibtex(view)

    exporter = Exporter(folder)
    exporter.tables(tables)
    exporter.text("methods.md", "\n\n".join(map(markdown_text, paragraphs)) + "\n")
    exporter.text("methods.tex", latex_paragraphs(paragraphs, citation_keys(view)))
    exporter.text("references.bib", references)
    pictures = {picture.chart: picture for picture in exporter.charts(figures.charts)}

    # The validation stands open beside its findings. The other tables and figures are folded away.
    open_tables = [table for table in tables if table.name.startswith(VALIDATION)]
    open_charts = [chart for chart in figures.charts if chart.name.startswith(VALIDATION)]
    folded_pictures = {}
    for name, charts in figures.by_problem.items():
        folded = [pictures[chart] for chart in charts if chart is not figures.lead and chart not in open_charts]
        if folded:
            folded_pictures[problem_title(view.problems[name])] = folded

    return exporter.page(
        "report.html",
        "report.html",
        screen=first_screen(view),
        lead=pictures[figures.lead] if figures.lead else None,
        sections=all_findings(view),
        pooling="" if view.has_episodes else pooling(view, view.counted, subject="Unless a finding names a step, it"),
        has_intervals=view.counted["draw"].nunique() >= FEWEST_DRAWS and not view.has_episodes,
        validation={
            "section": VALIDATION,
            "tables": open_tables,
            "pictures": [pictures[chart] for chart in open_charts],
        },
        caveats=caveats(view),
        tables=[table for table in tables if table not in open_tables],
        pictures=folded_pictures,
        runs=run_list(view),
        units=units_of(view),
        is_proven=is_proven(view.cases),
        has_episodes=view.has_episodes,
        has_only_queues=view.has_only_queues,
        methods=paragraphs,
        bibtex=references,
    )
